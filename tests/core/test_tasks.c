/* Scheduling inside a server. Here the server has the whole CPU, unless a test says otherwise. */
#include "support/test.h"
#include "world.h"

#define TIMING(...) ((struct world_timing){__VA_ARGS__})

static struct world *world;
static struct world_server *server;

static void begin(enum broe_policy policy, unsigned faults)
{
    world = world_new(faults);
    server = world_server(world, 500, 500, policy);
}

static struct world_task *add(struct world_timing timing, const char *script)
{
    return world_task(world, server, timing, script);
}

static void expect(const char *timeline)
{
    world_run_until(world, (int64_t)strlen(timeline));
    assert_string_equal(world->timeline, timeline);
}

static void add_rivals(enum broe_policy policy)
{
    begin(policy, 0);
    add(TIMING(.period = 100, .deadline = 6), "5");
    add(TIMING(.period = 100, .deadline = 4, .offset = 3), "1");
    add(TIMING(.period = 100, .deadline = 2, .offset = 1), "1");
}

TEST(edf_runs_the_earliest_absolute_deadline)
{
    add_rivals(BROE_POLICY_EDF);
    expect("ACAAAAB.");
}

TEST(fixed_priority_is_deadline_monotonic_by_default)
{
    add_rivals(BROE_POLICY_FP);
    expect("ACABAAA.");
}

TEST(a_larger_priority_is_more_urgent_and_equals_go_in_order)
{
    begin(BROE_POLICY_FP, 0);
    add(TIMING(.period = 100, .priority = 1), "3");
    add(TIMING(.period = 50, .priority = 1, .offset = 2), "1");
    add(TIMING(.period = 20, .priority = 1, .offset = 1), "1");
    add(TIMING(.period = 900, .priority = 2, .offset = 1), "2");
    expect("ADDAACB.");
}

TEST(always_ready_tasks_take_turns_in_the_background)
{
    begin(BROE_POLICY_EDF, 0);
    add(TIMING(0), "2");
    add(TIMING(.offset = 1), "2");
    add(TIMING(.period = 400, .offset = 3), "1");
    expect("AABCBAABBAA");
}

TEST(a_late_job_is_kept_and_the_next_stays_on_the_grid)
{
    begin(BROE_POLICY_FP, 0);

    struct world_task *task = add(TIMING(.period = 4, .priority = 1), "2");

    add(TIMING(.period = 100, .priority = 2, .offset = 1), "8");
    expect("ABBBBBBBBAAAAAAAAA..AA");
    for (int tcb = 0; tcb < 6; tcb++)
        assert_int_equal(task->released_at[tcb], 4 * tcb);
}

TEST(sporadic_arrivals_queue_and_keep_their_separation)
{
    begin(BROE_POLICY_EDF, 0);

    struct world_task *task = add(TIMING(.period = 4, .sporadic = true), "1");

    world_run_until(world, 2);
    for (int i = 0; i < 3; i++)
        world_arrive(world, task);
    world_run_until(world, 17);
    world_arrive(world, task);
    expect("..A...A...A......A.....");
}

static void add_local_inversion(enum broe_policy policy, unsigned faults)
{
    begin(policy, faults);
    add(TIMING(.period = 100), "x(4) 1");
    add(TIMING(.period = 20, .offset = 1), "1 x(1)");
    add(TIMING(.period = 50, .offset = 2), "3");
    add(TIMING(.period = 100, .deadline = 5, .offset = 2), "1");
}

TEST(a_local_ceiling_blocks_up_to_its_level_and_no_further)
{
    for (enum broe_policy policy = BROE_POLICY_EDF; policy <= BROE_POLICY_FP; policy++) {
        add_local_inversion(policy, 0);
        expect("AADAABBCCCA.");
        assert_int_equal(world->found_taken, 0);
        add_local_inversion(policy, WORLD_NO_LOCAL_CEILINGS);
        expect("ABDCCCAAABA.");
    }
}

static void add_opposite_nesting(unsigned faults)
{
    begin(BROE_POLICY_EDF, faults);
    add(TIMING(.period = 100), "x(2 y(1))");
    add(TIMING(.period = 50, .offset = 1), "y(1 x(1))");
}

TEST(ceilings_prevent_deadlock_between_opposite_nestings)
{
    add_opposite_nesting(0);
    expect("AAABB.");
    add_opposite_nesting(WORLD_NO_LOCAL_CEILINGS);
    expect("ABA...");
}

static void add_global_section(bool preemptive)
{
    begin(BROE_POLICY_EDF, 0);
    server->preemptive_sections = preemptive;
    add(TIMING(.period = 100), "a(3)");
    add(TIMING(.period = 20, .offset = 1), "1");
}

TEST(a_global_section_is_preempted_only_if_sections_are_preemptive)
{
    add_global_section(false);
    expect("AAAB.");
    add_global_section(true);
    expect("ABAA.");
}

TEST(a_task_that_preempts_a_global_section_makes_no_check_of_its_own)
{
    world = world_new(0);
    server = world_server(world, 5, 20, BROE_POLICY_EDF);
    server->preemptive_sections = true;
    add(TIMING(.period = 100), "a(4)");
    add(TIMING(.period = 50, .offset = 3), "b(1)");
    world_prepare(world);
    server->uses[0].holding_time = 5;
    server->uses[1].holding_time = 3;
    expect("AAABA.");
    assert_int_equal(server->failed_checks, 0);
}

TEST(a_blocked_holder_lets_others_run_and_a_timed_waiter_gives_up)
{
    begin(BROE_POLICY_EDF, 0);

    struct world_task *holder = add(TIMING(.period = 100), "x(2)");
    struct world_task *waiter = add(TIMING(.period = 50, .offset = 1), "1 x(1)");

    world_run_until(world, 1);
    broe_tcb_block(&holder->tcb, BROE_BLOCKED_BY_PORT);
    world_run_until(world, 3);
    assert_int_equal(world->found_taken, 1);

    broe_time limit = broe_time_add(world->cpu.now, 2);

    broe_tcb_stop_waiting(&waiter->tcb);
    broe_tcb_await(&waiter->tcb, server->uses[5].resource, &limit);
    world_run_until(world, 5);
    assert_int_equal(world->found_taken, 1);
    world_run_until(world, 6);
    assert_int_equal(world->found_taken, 2);
    broe_tcb_unblock(&holder->tcb, BROE_BLOCKED_BY_PORT);
    broe_cpu_notice(&world->cpu, &holder->tcb);
    expect("AB....AB.");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(edf_runs_the_earliest_absolute_deadline),
        cmocka_unit_test(fixed_priority_is_deadline_monotonic_by_default),
        cmocka_unit_test(a_larger_priority_is_more_urgent_and_equals_go_in_order),
        cmocka_unit_test(always_ready_tasks_take_turns_in_the_background),
        cmocka_unit_test(a_late_job_is_kept_and_the_next_stays_on_the_grid),
        cmocka_unit_test(sporadic_arrivals_queue_and_keep_their_separation),
        cmocka_unit_test(a_local_ceiling_blocks_up_to_its_level_and_no_further),
        cmocka_unit_test(ceilings_prevent_deadlock_between_opposite_nestings),
        cmocka_unit_test(a_global_section_is_preempted_only_if_sections_are_preemptive),
        cmocka_unit_test(a_task_that_preempts_a_global_section_makes_no_check_of_its_own),
        cmocka_unit_test(a_blocked_holder_lets_others_run_and_a_timed_waiter_gives_up),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
