/* The server rules, and SRP between servers. In a timeline each letter is a tick of that task. */
#include "support/test.h"
#include "world.h"

#define ONCE_AT(time) ((struct world_timing){.period = 1000, .offset = (time)})
#define ALWAYS ((struct world_timing){0})

static struct world_task *alone(struct world *world, int64_t budget, int64_t period,
                                struct world_timing timing, const char *script)
{
    return world_task(world, world_server(world, budget, period, BROE_POLICY_EDF), timing, script);
}

static void assert_timeline(struct world *world, const char *expected)
{
    world_run_until(world, (int64_t)strlen(expected));
    assert_string_equal(world->timeline, expected);
}

static void assert_budget(const struct world_task *task, int index, int64_t time, int64_t deadline)
{
    assert_true(index < task->server->replenish_count);
    assert_int_equal(task->server->replenished_at[index], time);
    assert_int_equal(task->server->deadlines[index], deadline);
}

TEST(work_after_the_replenishment_time_gets_a_budget_at_once)
{
    struct world *world = world_new(0);
    struct world_task *task = alone(world, 5, 10, (struct world_timing){.period = 7}, "2");

    assert_timeline(world, "AA.....AA.");
    assert_budget(task, 0, 0, 10);
    assert_budget(task, 1, 7, 17);
}

TEST(work_before_the_replenishment_time_waits_for_it)
{
    struct world *world = world_new(0);
    struct world_task *task = alone(world, 5, 10, (struct world_timing){.period = 4}, "3");

    assert_timeline(world, "AAA...AAA");
    assert_budget(task, 1, 6, 16);
}

TEST(the_replenishment_time_is_rounded_up)
{
    struct world *world = world_new(0);
    struct world_task *task = alone(world, 3, 10, (struct world_timing){.period = 2}, "1");

    assert_timeline(world, "A...A");
    assert_budget(task, 1, 4, 14);
}

TEST(roundings_of_the_replenishment_time_do_not_add_up)
{
    struct world *world = world_new(0);

    alone(world, 3, 10, ALWAYS, "a(1)");
    world_prepare(world);
    world->servers->uses[0].holding_time = 3;
    assert_timeline(world, "A...A..A..A...A..A..A");
}

TEST(the_replenishment_time_is_exact_at_every_size)
{
    uint64_t seed = 1;

    for (int i = 0; i < 200000; i++) {
        int64_t most = BROE_SPAN_MAX >> broe_random(&seed, 0, BROE_TICK_BITS - 3);
        broe_span period = (broe_span)broe_random(&seed, 1, most);
        broe_span budget = (broe_span)broe_random(&seed, 1, period);
        broe_span used = i % 4 ? (broe_span)broe_random(&seed, 0, budget) : 0;
        broe_wide_ticks worth = (broe_wide_ticks)(budget - used) * period / budget;
        struct broe_cbs cbs;

        broe_cbs_init(&cbs, budget, period, 0);
        broe_cbs_replenish(&cbs, (broe_time)seed);
        broe_cbs_charge(&cbs, used);
        assert_int_equal(broe_cbs_replenish_time(&cbs), cbs.deadline - (broe_ticks)worth);
    }
}

TEST(an_exhausted_server_waits_for_its_deadline_on_an_idle_cpu)
{
    struct world *world = world_new(0);
    struct world_task *task = alone(world, 2, 5, ALWAYS, "100");

    assert_timeline(world, "AA...AA...AA");
    assert_budget(task, 1, 5, 10);
    assert_budget(task, 2, 10, 15);
}

TEST(a_job_that_ends_with_the_budget_completes_then)
{
    struct world *world = world_new(0);
    struct world_task *task = alone(world, 3, 10, ONCE_AT(0), "a(3)");

    assert_timeline(world, "AAA.........");
    assert_int_equal(task->completed_at[0], 3);
    assert_int_equal(task->server->exhausted_in_section, 0);
}

TEST(the_server_with_the_earliest_deadline_runs)
{
    struct world *world = world_new(0);

    alone(world, 6, 12, ONCE_AT(0), "6");
    alone(world, 2, 5, ONCE_AT(1), "2");
    alone(world, 1, 9, ONCE_AT(4), "1");
    assert_timeline(world, "ABBAAAAAC.");
}

TEST(a_budget_that_just_covers_the_holding_time_takes_the_lock)
{
    struct world *world = world_new(0);
    struct world_task *task = alone(world, 5, 10, ONCE_AT(0), "2 a(3)");

    assert_timeline(world, "AAAAA.");
    assert_int_equal(task->server->failed_checks, 0);
}

TEST(early_failed_check_suspends_until_the_replenishment_time)
{
    struct world *world = world_new(0);
    struct world_task *task = alone(world, 5, 10, ONCE_AT(0), "3 a(3) 2");

    assert_timeline(world, "AAA...AAAAA.");
    assert_budget(task, 1, 6, 16);
    assert_int_equal(task->completed_at[0], 11);
    assert_int_equal(task->server->failed_checks, 1);
}

TEST(late_failed_check_counts_from_the_replenishment_time)
{
    struct world *world = world_new(0);
    struct world_task *task = alone(world, 5, 10, ONCE_AT(0), "3 a(3) 2");

    alone(world, 4, 8, ONCE_AT(0), "4");
    assert_timeline(world, "BBBBAAAAAAAA.");
    assert_budget(task, 1, 7, 16);
    assert_int_equal(task->completed_at[0], 12);
}

static struct world *holder_and_victim(unsigned faults)
{
    struct world *world = world_new(faults);

    alone(world, 4, 20, ONCE_AT(0), "2 a(3)");
    alone(world, 1, 5, ONCE_AT(5), "a(1)");
    return world;
}

TEST(without_the_check_a_holder_runs_out_and_keeps_others_waiting)
{
    struct world *world = holder_and_victim(0);

    assert_timeline(world, "AA...B....AAA.");
    assert_int_equal(world->servers[0].exhausted_in_section, 0);
    world = holder_and_victim(WORLD_NO_CHECK);
    assert_timeline(world, "AAAA................AB.");
    assert_int_equal(world->servers[0].exhausted_in_section, 1);
}

TEST(a_holder_out_of_budget_does_not_stop_a_bystander)
{
    struct world *world = holder_and_victim(WORLD_NO_CHECK);

    alone(world, 2, 10, ONCE_AT(6), "2");
    assert_timeline(world, "AAAA..CC............AB.");
}

TEST(the_check_comes_before_the_ceiling_and_is_repeated_after_a_fresh_pick)
{
    struct world *world = world_new(0);
    struct world_task *task = alone(world, 5, 10, ONCE_AT(0), "3 a(3)");

    world_task(world, task->server, (struct world_timing){.period = 100, .offset = 4}, "3");
    alone(world, 1, 20, ONCE_AT(3), "a(1)");
    assert_timeline(world, "AAAC..BBB...AAA.");
    assert_int_equal(task->server->failed_checks, 2);
}

TEST(a_nested_section_is_covered_by_the_outer_check)
{
    struct world *world = world_new(0);
    struct world_task *task = alone(world, 5, 10, ONCE_AT(0), "a(3 b(1))");

    world_prepare(world);
    task->server->uses[1].holding_time = 4;
    assert_timeline(world, "AAAA.");
    assert_int_equal(task->server->failed_checks, 0);
}

TEST(a_local_section_needs_no_budget_and_a_global_one_inside_it_does)
{
    struct world *world = world_new(0);
    struct world_task *task = alone(world, 4, 8, ONCE_AT(0), "2 x(1 a(2) 3)");

    assert_timeline(world, "AAA...AAAA....A.");
    assert_int_equal(task->server->failed_checks, 1);
    assert_int_equal(task->server->exhausted_in_section, 0);
}

static struct world *inversion(unsigned faults)
{
    struct world *world = world_new(faults);

    alone(world, 5, 50, ONCE_AT(0), "a(4) 1");
    alone(world, 2, 10, ONCE_AT(1), "1 a(1)");
    alone(world, 6, 20, ONCE_AT(2), "6");
    return world;
}

TEST(the_holder_runs_in_place_of_a_server_that_its_ceiling_blocks)
{
    struct world *world = inversion(0);

    assert_timeline(world, "AAAABBCCCCCCA.");
    assert_int_equal(world->found_taken, 0);
    assert_timeline(inversion(WORLD_NO_GLOBAL_CEILINGS), "ABCCCCCCAAABA.");
}

TEST(a_server_above_the_ceiling_preempts_the_holder)
{
    struct world *world = inversion(0);

    alone(world, 1, 5, ONCE_AT(2), "1");
    assert_timeline(world, "AADAABBCCCCCCA.");
}

TEST(a_server_above_the_ceiling_waits_while_an_earlier_deadline_is_blocked)
{
    struct world *world = inversion(0);

    alone(world, 1, 9, ONCE_AT(3), "1");
    assert_timeline(world, "AAAABBDCCCCCCA.");
}

TEST(a_server_resumes_from_suspension_only_above_the_ceiling)
{
    struct world *world = world_new(0);

    alone(world, 2, 6, ONCE_AT(0), "3 a(1)");
    alone(world, 6, 60, ONCE_AT(0), "a(6)");
    assert_timeline(world, "AABBBBBBAA.");
}

TEST(the_ceiling_falls_to_the_outer_one_when_a_nested_section_ends)
{
    struct world *world = world_new(0);

    alone(world, 6, 60, ONCE_AT(0), "a(1 b(2) 2)");
    alone(world, 1, 5, ONCE_AT(2), "b(1)");
    alone(world, 1, 10, ONCE_AT(2), "a(1)");
    assert_timeline(world, "AAABAAC.");
}

TEST(a_section_shared_across_cpus_is_checked_with_its_spin_and_never_preempted)
{
    struct world *world = world_new(0);
    struct world_task *task = alone(world, 5, 10, ONCE_AT(0), "2 a(2)");

    alone(world, 1, 3, ONCE_AT(5), "1");
    world_prepare(world);
    task->server->uses[0].holding_time += 2;
    task->server->uses[0].global_ceiling = BROE_LEVEL_TOP;
    assert_timeline(world, "AA..AAB.");
}

static int64_t longest_gap(unsigned faults, int64_t rival_arrives)
{
    struct world *world = world_new(faults);
    struct world_task *task = alone(world, 4, 8, ALWAYS, "a(2) 1");
    int64_t longest = 0;

    alone(world, rival_arrives / 2, rival_arrives, ONCE_AT(rival_arrives), "500");
    world_run_until(world, 2 * rival_arrives);
    for (int64_t tick = 0, gap = 0; tick < world->now; tick++) {
        gap = task->server->ran[tick] ? 0 : gap + 1;
        longest = gap > longest ? gap : longest;
    }
    return longest;
}

TEST(the_suspension_is_what_bounds_the_delay)
{
    assert_in_range(longest_gap(0, 40), 1, 8);
    assert_in_range(longest_gap(0, 400), 1, 8);
    assert_int_equal(longest_gap(WORLD_NO_SUSPENSION, 40), 20);
    assert_int_equal(longest_gap(WORLD_NO_SUSPENSION, 400), 200);
}

/* Three quarters of the 32-bit range: the old deadline then seems to lie ahead. */
static bool serves_after_a_long_idleness(unsigned faults)
{
    struct world *world = world_new(faults);
    struct world_task *task =
        alone(world, 2, 10, (struct world_timing){.period = 10, .sporadic = true}, "2");

    world_run_until(world, 1);
    world_arrive(world, task);
    world_run_until(world, INT64_C(3) << 30);
    world_arrive(world, task);
    world_run_until(world, world->now + 2);
    return task->completed == 2;
}

TEST(ageing_keeps_an_idle_server_valid_beyond_half_the_range)
{
    assert_true(serves_after_a_long_idleness(0));
    assert_int_equal(serves_after_a_long_idleness(WORLD_NO_AGEING), BROE_TICK_BITS == 64);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(work_after_the_replenishment_time_gets_a_budget_at_once),
        cmocka_unit_test(work_before_the_replenishment_time_waits_for_it),
        cmocka_unit_test(the_replenishment_time_is_rounded_up),
        cmocka_unit_test(roundings_of_the_replenishment_time_do_not_add_up),
        cmocka_unit_test(the_replenishment_time_is_exact_at_every_size),
        cmocka_unit_test(an_exhausted_server_waits_for_its_deadline_on_an_idle_cpu),
        cmocka_unit_test(a_job_that_ends_with_the_budget_completes_then),
        cmocka_unit_test(the_server_with_the_earliest_deadline_runs),
        cmocka_unit_test(a_budget_that_just_covers_the_holding_time_takes_the_lock),
        cmocka_unit_test(early_failed_check_suspends_until_the_replenishment_time),
        cmocka_unit_test(late_failed_check_counts_from_the_replenishment_time),
        cmocka_unit_test(without_the_check_a_holder_runs_out_and_keeps_others_waiting),
        cmocka_unit_test(a_holder_out_of_budget_does_not_stop_a_bystander),
        cmocka_unit_test(the_check_comes_before_the_ceiling_and_is_repeated_after_a_fresh_pick),
        cmocka_unit_test(a_nested_section_is_covered_by_the_outer_check),
        cmocka_unit_test(a_local_section_needs_no_budget_and_a_global_one_inside_it_does),
        cmocka_unit_test(the_holder_runs_in_place_of_a_server_that_its_ceiling_blocks),
        cmocka_unit_test(a_server_above_the_ceiling_preempts_the_holder),
        cmocka_unit_test(a_server_above_the_ceiling_waits_while_an_earlier_deadline_is_blocked),
        cmocka_unit_test(a_server_resumes_from_suspension_only_above_the_ceiling),
        cmocka_unit_test(the_ceiling_falls_to_the_outer_one_when_a_nested_section_ends),
        cmocka_unit_test(a_section_shared_across_cpus_is_checked_with_its_spin_and_never_preempted),
        cmocka_unit_test(the_suspension_is_what_bounds_the_delay),
        cmocka_unit_test(ageing_keeps_an_idle_server_valid_beyond_half_the_range),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
