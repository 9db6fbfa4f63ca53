/* Aligned servers. In a timeline each letter is a tick of that task. */
#include "support/test.h"
#include "world.h"

static struct world_server *aligned(struct world *world, int64_t budget, int64_t period)
{
    struct world_server *server = world_server(world, budget, period, BROE_POLICY_EDF);

    server->scb.local.grid = (struct broe_grid){(broe_span)period, world->cpu.now};
    return server;
}

static void assert_timeline(struct world *world, const char *expected)
{
    world_run_until(world, (int64_t)strlen(expected));
    assert_string_equal(world->timeline, expected);
}

TEST(the_next_point_is_found_from_either_side_at_every_size)
{
    uint64_t seed = 2;

    for (int i = 0; i < 100000; i++) {
        int64_t most = BROE_SPAN_MAX / 2 >> broe_random(&seed, 0, BROE_TICK_BITS - 4);
        int64_t period = broe_random(&seed, 1, most);
        int64_t ahead = broe_random(&seed, -(BROE_SPAN_MAX / 2), BROE_SPAN_MAX / 2) >> i % 24;
        broe_time origin = (broe_time)broe_random(&seed, -1000, 1000);
        struct broe_grid grid = {(broe_span)period, origin};
        broe_time time = origin + (broe_time)ahead;

        assert_int_equal(broe_time_since(broe_grid_next(&grid, time), time),
                         (period - ahead % period) % period);
    }
}

TEST(a_job_off_the_grid_waits_for_the_next_point)
{
    struct world *world = world_new(0);

    world_task(world, aligned(world, 2, 5), (struct world_timing){.period = 7}, "2");
    assert_timeline(world, "AA........AA...AA........AA");
}

TEST(a_failed_check_waits_for_the_next_point_and_not_for_the_replenishment_time)
{
    struct world *world = world_new(0);
    struct world_task *task =
        world_task(world, aligned(world, 5, 10), (struct world_timing){.period = 20}, "3 a(3)");

    assert_timeline(world, "AAA.......AAA.......AAA");
    assert_int_equal(task->server->failed_checks, 1);
}

/* Its busy task takes what the loop leaves, which in a plain server moves the budgets. */
static int64_t longest_response(bool is_aligned)
{
    struct world *world = world_new(0);
    struct world_server *server =
        is_aligned ? aligned(world, 4, 10) : world_server(world, 4, 10, BROE_POLICY_EDF);
    struct world_task *loop = world_task(world, server, (struct world_timing){.period = 10}, "2");
    int64_t longest = 0;

    world_task(world, server, (struct world_timing){0}, "1 a(2)");
    world_run_until(world, 500);
    for (int job = 0; job < loop->completed; job++)
        if (loop->completed_at[job] - loop->released_at[job] > longest)
            longest = loop->completed_at[job] - loop->released_at[job];
    return longest;
}

TEST(each_release_finds_a_whole_budget_only_in_an_aligned_server)
{
    assert_int_equal(longest_response(true), 2);
    assert_true(longest_response(false) > 2);
}

TEST(the_grid_stays_right_while_a_server_idles_beyond_half_the_range)
{
    struct world *world = world_new(0);
    int64_t period = BROE_TICK_BITS == 32 ? 1000003 : 7;
    struct world_task *task = world_task(world, aligned(world, 2, period),
                                         (struct world_timing){.period = 1000 * period}, "1");

    world_run_until(world, 9500 * period);
    assert_int_equal(task->completed, 10);
    assert_int_equal(task->completed_at[9], 9000 * period + 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_next_point_is_found_from_either_side_at_every_size),
        cmocka_unit_test(a_job_off_the_grid_waits_for_the_next_point),
        cmocka_unit_test(
            a_failed_check_waits_for_the_next_point_and_not_for_the_replenishment_time),
        cmocka_unit_test(each_release_finds_a_whole_budget_only_in_an_aligned_server),
        cmocka_unit_test(the_grid_stays_right_while_a_server_idles_beyond_half_the_range),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
