/* Dropping late jobs, and reclaiming idle bandwidth. */
#include <errno.h>

#include "support/command.h"
#include "support/stage.h"
#include "util/duration.h"

#define MS BROE_MILLISECOND

static int64_t dropped, missed, jobs;

static void stall_once(void)
{
    for (jobs = 0; jobs < 10 && broe_task_wait() == 0; jobs++)
        for (broe_ns until = broe_now() + (jobs == 2 ? 105 * MS : 0); broe_now() < until;)
            continue;
    dropped = broe_task_dropped();
    missed = broe_task_misses();
}

TEST(a_task_that_drops_late_jobs_is_told_how_many)
{
    struct broe_task_params sporadic = SPORADIC(.period = MS);

    stage_open(BROE_MS(8), BROE_MS(10), 0);
    stage_spawn("runs", PARAMS(.period = 10 * MS), stall_once);
    stage_join();
    assert_int_equal(dropped, 0);
    assert_true(missed >= 8);

    broe_ns began = broe_now();

    stage_spawn("drops", PARAMS(.period = 10 * MS, .flags = BROE_TASK_DROP_LATE), stall_once);
    stage_join();
    assert_in_range(dropped, 9, (broe_now() - began) / (10 * MS) - jobs + 1);
    assert_true(missed > dropped);
    assert_int_equal(broe_task_dropped(), -EPERM);
    sporadic.flags |= BROE_TASK_DROP_LATE;
    assert_int_equal(broe_task_attach(server, "sporadic", &sporadic), -EINVAL);
}

TEST(a_declared_task_drops_its_late_jobs_and_the_report_counts_them)
{
    const char *file =
        scratch_file("f.broe", "[server s]\nBudget=5ms\nPeriod=10ms\nScheduler=fp\n"
                               "[task s.hog]\nPeriod=10s\nPriority=2\nWork=50ms\n"
                               "[task s.t]\nPeriod=10ms\nPriority=1\nWork=1ms\nLate=drop\n");

    command_run(ARGUMENTS("run", file, "--for=500ms", "--json"), 0);
    assert_true(task_field("s.t", "dropped") >= 7);
    assert_true(task_field("s.t", "misses") >= task_field("s.t", "dropped"));
    assert_true(task_field("s.t", "jobs") + task_field("s.t", "dropped") <= 51);
}

#define GREEDY(reclaim)                                                                            \
    "[resource r]\n[server greedy]\nBudget=2ms\nPeriod=20ms\nReclaim=" reclaim "\n"                \
    "[task greedy.t]\nWork=300us r:100us\n"                                                        \
    "[server other]\nBudget=9ms\nPeriod=30ms\n[task other.t]\nWork=1ms r:100us\n"

TEST(a_server_that_reclaims_gets_more_than_its_share_at_no_cost_to_another)
{
    require_partitions();
    command_run(
        ARGUMENTS("run", scratch_file("f.broe", GREEDY("no")), "--for=2s", "--cpu=1", "--json"), 0);
    assert_true(server_field("greedy", "used_ns") < 270 * MS);
    command_run(ARGUMENTS("run", scratch_file("f.broe", GREEDY("yes")), "--for=2s", "--cpu=1",
                          "--json", "--trace", scratch_path("trace")),
                0);
    assert_true(server_field("greedy", "used_ns") > 350 * MS);
    assert_true(server_field("other", "used_ns") > 570 * MS);
    assert_int_equal(server_field("greedy", "exhausted_in_section"), 0);
    command_start(ARGUMENTS("audit", scratch_path("trace"), "--json"), NULL);
    command_finish();

    json_t *violations = json_object_get(outcome.json, "violations");

    assert_non_null(violations);
    for (size_t i = 0; i < json_array_size(violations); i++) {
        const json_t *found = json_array_get(violations, i);

        assert_false(strcmp(json_string_value(json_object_get(found, "server")), "greedy") == 0 &&
                     strcmp(json_string_value(json_object_get(found, "kind")), "bandwidth") == 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_task_that_drops_late_jobs_is_told_how_many, end_server),
        cmocka_unit_test_teardown(a_declared_task_drops_its_late_jobs_and_the_report_counts_them,
                                  end_command),
        cmocka_unit_test_teardown(
            a_server_that_reclaims_gets_more_than_its_share_at_no_cost_to_another, end_command),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
