#include <stdlib.h>

#include "abi/ring.h"
#include "support/test.h"
#include "trace/disturbance.h"
#include "trace/percentile.h"
#include "trace/tally.h"
#include "trace/writer.h"

TEST(a_percentile_is_never_low_and_at_most_a_bucket_high)
{
    static struct broe_task_tally tally;

    for (int64_t unit = 1; unit < 100000000; unit *= 7) {
        memset(&tally, 0, sizeof tally);
        assert_int_equal(broe_tally_percentile(&tally, 990), 0);
        for (int64_t job = 1; job <= 1000; job++)
            broe_tally_job(&tally, job * unit, 900 * unit);
        assert_in_range(broe_tally_percentile(&tally, 500), 500 * unit, 516 * unit);
        assert_in_range(broe_tally_percentile(&tally, 990), 990 * unit, 1000 * unit);
        assert_int_equal(tally.max_response, 1000 * unit);
        assert_int_equal(tally.late, 100);
    }
}

TEST(unfinished_jobs_miss_once_their_deadline_has_passed)
{
    static struct broe_task_tally tally = {.late = 1, .open_release = 100, .open_jobs = UINT64_MAX};

    assert_int_equal(broe_tally_misses(&tally, 10, 4, 103), 1);
    assert_int_equal(broe_tally_misses(&tally, 10, 4, 104), 2);
    assert_int_equal(broe_tally_misses(&tally, 10, 4, 135), 5);
    assert_int_equal(broe_tally_misses(&tally, 10, 0, 135), 1);
    tally.open_jobs = 2;
    assert_int_equal(broe_tally_misses(&tally, 10, 4, 135), 3);
}

TEST(the_delay_builds_up_while_service_is_below_the_share)
{
    struct broe_server_tally tally = {0};

    for (int period = 0; period < 5; period++)
        broe_tally_service(&tally, 8, 2, 2, 10);
    assert_int_equal(tally.max_delay, 8);
    for (int period = 0; period < 5; period++)
        broe_tally_service(&tally, 8, 1, 2, 10);
    assert_int_equal(tally.max_delay, 24);
}

TEST(a_full_ring_counts_what_it_loses_and_keeps_the_rest_in_order)
{
    struct broe_ring *ring = aligned_alloc(64, broe_ring_size(8));
    struct broe_event event;

    memset(ring, 0, broe_ring_size(8));
    for (int64_t time = 0; time < 10; time++)
        broe_ring_put(ring, 8, &(struct broe_event){.time = time});
    for (int64_t time = 0; time < 8; time++)
        assert_true(broe_ring_take(ring, 8, &event) && event.time == time);
    assert_false(broe_ring_take(ring, 8, &event));
    assert_int_equal(ring->lost, 2);
    free(ring);
}

/* Stored traces are read by this format, so these lines may gain fields and never lose one. */
TEST(trace_lines_keep_their_format)
{
    struct broe_trace_task task = {"s.t", 10, 8};
    char *text = NULL;
    size_t size = 0;
    struct broe_trace_writer writer = {.file = open_memstream(&text, &size), .start = 100};

    broe_trace_describe_server(&writer, &(struct broe_trace_server){"s", 1, 4, 2, 5, -1, true},
                               &(struct broe_trace_origin){"linux", "linux", "broe"});
    broe_trace_describe_task(&writer, "s", &task);
    broe_trace_write(&writer, &(struct broe_event){105, 109, 1, 2, BROE_EVENT_REPLENISH}, "s", NULL,
                     NULL);
    broe_trace_write(&writer, &(struct broe_event){103, 103, 1, 2, BROE_EVENT_RELEASE}, "s", &task,
                     NULL);
    broe_trace_write(&writer, &(struct broe_event){106, 0, 1, 2, BROE_EVENT_LOCK}, "s", &task,
                     "bus");
    broe_trace_end(&writer, "s", 120, 3, 0);
    fclose(writer.file);
    assert_string_equal(
        text,
        "{\"t_ns\":0,\"event\":\"server\",\"server\":\"s\",\"format\":1,\"source\":\"linux\","
        "\"target\":\"linux\",\"protocol\":\"broe\",\"budget_ns\":1,\"period_ns\":4,\"reserved_"
        "runtime_ns\":2,"
        "\"reserved_period_ns\":5,\"cpu\":null,\"delay_guaranteed\":true}\n"
        "{\"t_ns\":0,\"event\":\"task\",\"server\":\"s\",\"task\":\"s.t\",\"period_ns\":10,"
        "\"relative_deadline_ns\":8}\n"
        "{\"t_ns\":5,\"event\":\"replenish\",\"server\":\"s\",\"deadline_ns\":9,"
        "\"remaining_ns\":1,\"used_ns\":2}\n"
        "{\"t_ns\":5,\"event\":\"release\",\"server\":\"s\",\"task\":\"s.t\",\"release_ns\":3,"
        "\"deadline_ns\":11}\n"
        "{\"t_ns\":6,\"event\":\"lock\",\"server\":\"s\",\"task\":\"s.t\",\"resource\":\"bus\","
        "\"remaining_ns\":1,\"used_ns\":2}\n"
        "{\"t_ns\":20,\"event\":\"end\",\"server\":\"s\",\"used_ns\":3,\"lost_events\":0}\n");
    free(text);
}

TEST(a_miss_is_near_a_stall_while_it_queues_behind_one_that_was)
{
    struct broe_disturbance disturbance = {100, 200};
    struct broe_backlog backlog = {0};

    assert_false(broe_miss_is_near_stall(&disturbance, &backlog, 0, 10, 15));
    assert_true(broe_miss_is_near_stall(&disturbance, &backlog, 190, 200, 215));
    assert_true(broe_miss_is_near_stall(&disturbance, &backlog, 210, 220, 222));
    assert_false(broe_miss_is_near_stall(&disturbance, &backlog, 230, 240, 300));

    /* A backlog that was there before is the system's own. */
    disturbance = (struct broe_disturbance){250, 260};
    assert_true(broe_miss_is_near_stall(&disturbance, &backlog, 250, 260, 320));
    assert_false(broe_miss_is_near_stall(&disturbance, &backlog, 270, 280, 340));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_percentile_is_never_low_and_at_most_a_bucket_high),
        cmocka_unit_test(unfinished_jobs_miss_once_their_deadline_has_passed),
        cmocka_unit_test(the_delay_builds_up_while_service_is_below_the_share),
        cmocka_unit_test(a_full_ring_counts_what_it_loses_and_keeps_the_rest_in_order),
        cmocka_unit_test(trace_lines_keep_their_format),
        cmocka_unit_test(a_miss_is_near_a_stall_while_it_queues_behind_one_that_was),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
