/* Global locks between real processes. */
#include "support/cast.h"

static void play(const struct part *parts, size_t count)
{
    command_run(ARGUMENTS("run", cast(parts, count, ""), "--for", "100s", "--json"), 0);
}

static void count_on(int first, int second, int third, const char *role)
{
    play((struct part[]){{role, first}, {role, second}, {role, third}}, 3);
    assert_contains(outcome.err, " of 300000");
}

TEST(a_counter_is_exact_on_one_cpu)
{
    require_partitions();
    count_on(1, 1, 1, "count");
    assert_contains(outcome.err, "lost 0 of");
    count_on(1, 1, 1, "count-unlocked");
    assert_null(strstr(outcome.err, "lost 0 of"));
}

TEST(a_counter_is_exact_on_two_cpus)
{
    require_partitions();
    count_on(0, 1, 1, "count");
    assert_contains(outcome.err, "lost 0 of");
    count_on(FLOATING, 1, FLOATING, "count");
    assert_contains(outcome.err, "lost 0 of");
    count_on(0, 1, 1, "count-unlocked");
    assert_null(strstr(outcome.err, "lost 0 of"));
}

TEST(a_counter_is_exact_between_floating_servers)
{
    count_on(FLOATING, FLOATING, FLOATING, "count");
    assert_contains(outcome.err, "lost 0 of");
    assert_true(server_field("s0", "recharges") > 0);
}

TEST(a_free_lock_takes_no_system_call_until_the_budget_is_short)
{
    require_partitions();
    play((struct part[]){{"count-system-calls", 1, "a:1ms"}}, 1);
    assert_contains(outcome.err, "system calls: 0\n");
    play((struct part[]){{"count-system-calls", FLOATING, "a:1ms"}, {"none", FLOATING}}, 2);
    assert_contains(outcome.err, "system calls: 0\n");
}

TEST(blocking_in_a_section_is_counted_and_hangs_nobody)
{
    require_partitions();
    for (int cpu = FLOATING; cpu <= 1; cpu++) {
        play((struct part[]){{"sleep-in-section", cpu}, {"outwait", cpu < 0 ? cpu : 1}}, 2);
        assert_contains(outcome.err, "outwaited");
        assert_true(server_field("s0", "violations") > 0);
        assert_int_equal(server_field("s1", "violations"), 0);
    }
}

TEST(undeclared_opposite_nesting_is_refused_and_hangs_nobody)
{
    play((struct part[]){{"nest-forwards", FLOATING, "a:50us b:50us"},
                         {"nest-backwards", FLOATING, "a:50us b:50us"}},
         2);
    assert_contains(outcome.err, "deadlock refused");
}

TEST(a_holder_that_never_unlocks_gets_no_more_than_its_reservation)
{
    const char *file =
        scratch_file("stuck.broe",
                     "[resource r]\n"
                     "[server stuck]\nBudget=2ms\nPeriod=20ms\n"
                     "[task stuck.t]\nWork=r:100us\nActual=r:forever\n"
                     "[server user]\nBudget=1ms\nPeriod=5ms\n"
                     "[task user.locks]\nPeriod=50ms\nOffset=200ms\nWork=r:50us\n"
                     "[task user.other]\nPeriod=20ms\nDeadline=1s\nWork=100us\n"
                     "[server bystander]\nBudget=3ms\nPeriod=10ms\n[task bystander.t]\nWork=1ms\n");

    require_partitions();
    command_run(ARGUMENTS("run", file, "--for", "2s", "--cpu", "1", "--json"), 0);
    assert_true(server_field("stuck", "exhausted_in_section") > 50);
    assert_in_range(server_field("stuck", "used_ns"), 0, 240000000);
    assert_true(server_field("bystander", "used_ns") > 570000000);
    assert_int_equal(task_field("user.locks", "jobs"), 0);
    assert_int_equal(task_field("user.locks", "misses"), 36);
    assert_true(task_field("user.other", "jobs") > 90);
}

TEST(a_hold_that_the_scheduler_learns_of_late_still_keeps_other_tasks_out)
{
    play((struct part[]){{"hold-often", FLOATING}}, 1);
    assert_contains(outcome.err, "intrusions: 0\n");
    assert_int_equal(server_field("s0", "exhausted_in_section"), 0);
    play((struct part[]){{"hold-nothing", FLOATING}}, 1);
    assert_contains(outcome.err, "intrusions: ");
    assert_null(strstr(outcome.err, "intrusions: 0\n"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_counter_is_exact_on_one_cpu, end_command),
        cmocka_unit_test_teardown(a_counter_is_exact_on_two_cpus, end_command),
        cmocka_unit_test_teardown(a_counter_is_exact_between_floating_servers, end_command),
        cmocka_unit_test_teardown(a_free_lock_takes_no_system_call_until_the_budget_is_short,
                                  end_command),
        cmocka_unit_test_teardown(blocking_in_a_section_is_counted_and_hangs_nobody, end_command),
        cmocka_unit_test_teardown(undeclared_opposite_nesting_is_refused_and_hangs_nobody,
                                  end_command),
        cmocka_unit_test_teardown(a_holder_that_never_unlocks_gets_no_more_than_its_reservation,
                                  end_command),
        cmocka_unit_test_teardown(
            a_hold_that_the_scheduler_learns_of_late_still_keeps_other_tasks_out, end_command),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
