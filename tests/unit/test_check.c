/* broe check, as a user sees it. */
#include <stdio.h>
#include <stdlib.h>

#include "support/command.h"
#include "util/duration.h"

#define MS BROE_MILLISECOND

#define BLOCKED(budget)                                                                            \
    "[resource bus]\n[server s]\nBudget=" budget "\nPeriod=10ms\nScheduler=fp\n"                   \
    "[task s.fast]\nPeriod=50ms\nDeadline=15ms\nWork=1ms\n[task "                                  \
    "s.slow]\nPeriod=1s\nWork=bus:3ms\n"

static void check(const char *text, const char *option, int status)
{
    command_run(ARGUMENTS("check", scratch_file("f.broe", text), "--json", option), status);
    assert_int_equal(json_is_true(json_object_get(outcome.json, "schedulable")), status == 0);
}

static json_t *entry(const char *list, size_t index, const char *field)
{
    return json_object_get(json_array_get(json_object_get(outcome.json, list), index), field);
}

TEST(a_failure_names_the_task_the_interval_the_resource_and_the_least_budget)
{
    check(BLOCKED("4ms"), "--target=ideal", 1);
    assert_true(json_is_false(entry("servers", 0, "schedulable")));
    assert_contains(
        outcome.out,
        "f.broe:6: task s.fast can miss its deadline: in an interval of 15ms the demand is 4ms "
        "(3ms of it blocking by s.slow on 'bus'), and the server is sure of only 1.2ms");
    assert_int_equal(task_field("s.fast", "slack_ns"), -7 * MS);
    /* 2(10 - Q) + 4 * 10 / Q = 15 */
    assert_int_equal(server_field("s", "least_budget_ns"), 5893544);
    check(BLOCKED("5.893544ms"), "--target=ideal", 0);
    check(BLOCKED("5.893543ms"), "--target=ideal", 1);
}

TEST(a_task_with_no_bound_has_null)
{
    check("[server s]\nBudget=1ms\nPeriod=2ms\nScheduler=fp\n[task s.busy]\nPriority=2\nWork=1ms\n"
          "[task s.t]\nPriority=1\nPeriod=1s\nWork=1ms\n",
          "--target=ideal", 1);
    assert_true(json_is_null(entry("tasks", 0, "response_bound_ns")));
    assert_true(json_is_null(entry("tasks", 1, "response_bound_ns")));
    assert_contains(outcome.out, "task busy is always ready");
}

#define PAIR(hold, cpu)                                                                            \
    "[resource r]\n[server a]\nBudget=1ms\nPeriod=3ms\nHolds=r:1us\nCPU=0\n"                       \
    "[server b]\nBudget=4ms\nPeriod=6ms\nHolds=r:" hold "\nCPU=" cpu "\n"

TEST(interfaces_compose_up_to_exactly_a_whole_cpu)
{
    check(PAIR("2ms", "0"), "--target=ideal", 0);
    check(PAIR("2.000001ms", "0"), "--target=ideal", 1);
    assert_contains(outcome.out, "server a does not fit on CPU 0: in an interval of 3ms");
    assert_contains(outcome.out, "server b can block it for 2ms on 'r'");
    assert_true(json_is_true(entry("servers", 0, "schedulable")));
    check(PAIR("999us", "1"), "--target=ideal", 0);
    check(PAIR("1ms", "1"), "--target=ideal", 1);
    assert_contains(outcome.out, "with the spin for other CPUs");
    assert_int_equal(server_field("a", "least_budget_ns"), MS + 1000);
}

TEST(a_components_interface_composes_as_the_component_does)
{
    command_run(ARGUMENTS("check", example("CAR", "abs.broe"), "--interface"), 0);
    assert_contains(outcome.out, "Holds=bus:100us");
    assert_null(strstr(outcome.out, "task"));

    const char *interface = scratch_file("interface.broe", outcome.out);

    command_run(ARGUMENTS("check", example("CAR", "engine.broe"), example("CAR", "abs.broe"),
                          "--cpu=0", "--json"),
                0);

    int64_t bound = task_field("engine.injection", "response_bound_ns");

    command_run(ARGUMENTS("check", example("CAR", "engine.broe"), interface, "--cpu=0", "--json"),
                0);
    assert_int_equal(task_field("engine.injection", "response_bound_ns"), bound);
}

#define HEAVY(name)                                                                                \
    "[server " name "]\nBudget=5ms\nPeriod=10ms\n[task " name ".t]\nPeriod=1s\nWork=1ms\n"

TEST(floating_servers_need_the_global_edf_test)
{
    check(HEAVY("a") HEAVY("b") HEAVY("c"), "--cpus=3", 0);
    assert_true(server_field("a", "reserved_runtime_ns") > 5 * MS);
    check(HEAVY("a") HEAVY("b") HEAVY("c"), "--cpus=2", 1);
    assert_true(json_is_true(entry("servers", 2, "admitted")));
    assert_contains(outcome.out, "global EDF on 2 CPUs");
    check(HEAVY("a") HEAVY("b"), "--cpus=1", 1);
    check(HEAVY("a") HEAVY("b"), "--target=ideal", 0);
}

TEST(the_table_says_what_is_promised_and_assumed)
{
    command_run(ARGUMENTS("check", example("CAR", "engine.broe"), example("CAR", "abs.broe"),
                          example("CAR", "infotainment.broe"), "--cpus=2", "--cpu=1"),
                0);
    assert_contains(outcome.out, "Schedulable on the linux target with 2 CPUs");
    assert_contains(outcome.out, "Promised: no budget runs out");
    assert_contains(outcome.out, "latency 60us");
    assert_contains(outcome.out, "built in, until");
    command_run(ARGUMENTS("check", example("SYSTEMS", "overrun.broe"), "--compare"), 0);
    assert_contains(outcome.out, "yes               no              yes");
}

/* Each task takes exactly a quarter of the share; `excess` nanoseconds go on top of one. */
static void check_at_the_limit(const char *scheduler, const char *budget, int64_t parts, int excess,
                               int status)
{
    static const int64_t primes[] = {1000003, 999983, 2000003, 100000000003};
    char text[1024];
    FILE *out = fmemopen(text, sizeof text, "w");

    fprintf(out, "[server s]\nBudget=%s\nPeriod=1ms\nScheduler=%s\n", budget, scheduler);
    for (size_t i = 0; i < COUNT(primes); i++)
        fprintf(out, "[task s.t%zu]\nPeriod=%ldns\nWork=%ldns\n", i, (long)(parts * primes[i]),
                (long)primes[i] + (i ? 0 : excess));
    fclose(out);
    check(text, "--target=ideal", status);
}

TEST(coprime_periods_at_the_limit_neither_overflow_nor_hang)
{
    check_at_the_limit("edf", "1ms", 4, 0, 0);
    check_at_the_limit("edf", "1ms", 4, 1, 1);
    check_at_the_limit("fp", "1ms", 4, 0, 1);
    check_at_the_limit("edf", "500us", 8, 0, 1);
    check_at_the_limit("edf", "500us", 8, -1, 0);
    check("[server s]\nBudget=1ns\nPeriod=1000000s\n[task s.a]\nPeriod=1ns\nWork=1000000s\n"
          "[task s.b]\nPeriod=1000000s\nDeadline=1ns\nWork=1ns\n",
          "--target=ideal", 1);
}

static void export(const char *text, const char *target, int status)
{
    command_run(ARGUMENTS("check", scratch_file("f.broe", text), "--interface", "--target", target),
                status);
    if (status)
        assert_string_equal(outcome.out, "");
}

#define HOLDER(sections, urgent, work)                                                             \
    "[resource a]\n[resource b]\n[resource s.m]\n"                                                 \
    "[server s]\nBudget=6ms\nPeriod=20ms\nCPU=0\nScheduler=fp\nSections=" sections "\n"            \
    "[task s.urgent]\nPeriod=100ms\nWork=" urgent "\n[task s.t]\nPeriod=1s\nWork=" work "\n"

TEST(nested_global_sections_have_no_interface)
{
    export(HOLDER("non-preemptive", "1ms", "a:(100us m:(b:100us))"), "ideal", 2);
    assert_contains(outcome.err, "f.broe:15: task s.t locks 'b' inside another global section");
    assert_contains(outcome.err, "hand over the full file");
    export(HOLDER("preemptive", "b:100us", "a:100us"), "ideal", 2);
    assert_contains(outcome.err, "task s.urgent can preempt this section on 'a'");
    export(HOLDER("preemptive", "a:100us", "a:100us"), "ideal", 0);
    export(HOLDER("non-preemptive", "b:100us", "m:(a:100us b:100us)"), "ideal", 0);
}

TEST(an_interface_covers_the_overheads_inside_a_section)
{
    const char *text = HOLDER("preemptive", "1ms", "a:(100us m:100us)");

    export(text, "ideal", 0);
    assert_contains(outcome.out, "Holds=a:1.2ms\n");
    export(text, "linux", 0);
    assert_contains(outcome.out, "Holds=a:1.255ms\n");
}

#define NEIGHBOUR(cpu) "[server n]\nBudget=1ms\nPeriod=20ms\nHolds=a:100us\nCPU=" cpu "\n"

TEST(an_interface_that_would_not_be_admitted_is_not_printed)
{
    const char *text = HOLDER("preemptive", "7ms", "a:100us") NEIGHBOUR("1");

    check(text, "--target=ideal", 0);
    export(text, "ideal", 2);
    assert_contains(outcome.err, "f.broe:4: the interface of server s would not be admitted");
}

TEST(an_interface_that_fails_says_what_it_assumes)
{
    const char *text = "[resource a]\n[server s]\nBudget=4ms\nPeriod=10ms\nScheduler=fp\n"
                       "Sections=preemptive\n[task s.u]\nPeriod=5ms\nDeadline=30ms\nWork=1.5ms\n"
                       "[task s.t]\nPeriod=1s\nWork=a:1.2ms\n";

    check(text, "--target=ideal", 0);
    export(text, "ideal", 1);
    assert_contains(outcome.err, "assumes a faster neighbour");
}

TEST(a_load_that_prints_like_the_share_is_just_over_it)
{
    check("[server s]\nBudget=1ms\nPeriod=1ms\n[task s.a]\nPeriod=1000000007ns\nWork=500000003ns\n"
          "[task s.b]\nPeriod=999999937ns\nWork=499999969ns\n",
          "--target=ideal", 1);
    assert_contains(outcome.out, "is just over 100% of a CPU, and the server gives 100%");
}

TEST(a_fixed_priority_load_of_exactly_the_share_has_a_tight_bound)
{
    check("[resource r]\n[server s]\nBudget=8ms\nPeriod=10ms\nScheduler=fp\n"
          "[task s.a]\nPeriod=60ms\nDeadline=101ms\nPriority=2\nWork=19ms r:1ms\n"
          "[task s.b]\nPeriod=30ms\nDeadline=81ms\nPriority=1\nWork=14ms\n",
          "--target=ideal", 0);
    assert_int_equal(task_field("s.b", "response_bound_ns"), 59 * MS);
}

static void check_with_overheads(const char *text, int status)
{
    setenv("BROE_OVERHEADS", scratch_file("overheads", text), true);
    command_start(ARGUMENTS("check", "--json",
                            scratch_file("s.broe", "[server s]\nBudget=2ms\nPeriod=10ms\n")),
                  NULL);
    setenv("BROE_OVERHEADS", "", true);
    command_expect(status);
}

#define OVERHEADS(margin)                                                                          \
    "Format=1\nMargin=" margin "\nLatency=60us\nActivation=30us\nSection=20us\nJob=15us\n"

TEST(stored_overheads_of_format_1_size_the_reservation)
{
    check_with_overheads(OVERHEADS("100us"), 0);

    int64_t runtime = server_field("s", "reserved_runtime_ns");

    check_with_overheads("# A comment\n" OVERHEADS("500us"), 0);
    assert_in_range(server_field("s", "reserved_runtime_ns") - runtime, 390000, 410000);
    check_with_overheads(OVERHEADS("1s"), 2);
    assert_contains(outcome.err, "overheads:2: ");
    check_with_overheads(OVERHEADS("100us") "Job=1us\n", 2);
    assert_contains(outcome.err, "given once");
    check_with_overheads("Format=1\nMargin=100us\n", 2);
    assert_contains(outcome.err, "is missing");
    check_with_overheads("Format=2\n", 2);
    assert_contains(outcome.err, "broe doctor --calibrate");
}

#define BRISK(section)                                                                             \
    "[resource bus]\n[server a]\nBudget=605us\nPeriod=2.8ms\nCPU=1\n"                              \
    "[task a.t]\nPeriod=5ms\nWork=250us bus:" section "\n"
#define BYSTANDER                                                                                  \
    "[server b]\nBudget=252.07us\nPeriod=3.31ms\nCPU=1\n[task b.t]\nPeriod=10ms\nWork=500us\n"

TEST(a_server_keeps_the_size_that_its_tasks_need_when_its_blocking_ends)
{
    check(BRISK("300us") BYSTANDER, "--target=linux", 0);

    int64_t runtime = server_field("b", "reserved_runtime_ns");

    check(BRISK("150us") BYSTANDER, "--target=linux", 0);
    check(BYSTANDER, "--target=linux", 0);
    assert_int_equal(server_field("b", "blocking_ns"), 0);
    assert_true(server_field("b", "sized_for_blocking_ns") > 0);
    assert_true(server_field("b", "reserved_runtime_ns") <= runtime);
    runtime = server_field("b", "reserved_runtime_ns");
    export(BYSTANDER, "linux", 0);
    check(outcome.out, "--target=linux", 0);
    assert_int_equal(server_field("b", "reserved_runtime_ns"), runtime);
}

#define GRID(keys, task_keys)                                                                      \
    "[server s]\nBudget=104us\nPeriod=1ms\n" keys "[task s.t]\nWork=100us\n" task_keys

TEST(only_an_aligned_server_serves_a_task_of_its_own_period)
{
    check(GRID("", "Period=1ms\n"), "--target=linux", 1);
    check(GRID("Aligned=yes\n", "Period=1ms\n"), "--target=linux", 0);
    check(GRID("Aligned=yes\n", "Period=1ms\nOffset=2ms\n"), "--target=linux", 0);
    check(GRID("Aligned=yes\n", "Period=1ms\nOffset=100us\n"), "--target=linux", 1);
    check(GRID("Aligned=yes\n", "Period=1ms\nOffset=100us\nDeadline=1.9ms\n"), "--target=linux", 0);
}

TEST(a_key_that_cannot_apply_is_refused_with_its_remedy)
{
    check(GRID("Aligned=yes\n", "Period=1ms\nArrival=sporadic\n"), "--target=linux", 2);
    assert_contains(outcome.err, "f.broe:4: task s.t is sporadic");
    check(GRID("", "Late=drop\n"), "--target=linux", 2);
    assert_contains(outcome.err, "only a periodic task");
    check(GRID("", "[resource s.r]\nCeiling=cpu\n"), "--target=linux", 2);
    assert_contains(outcome.err, "remove Ceiling=");
    check(GRID("Reclaim=yes\n", ""), "--cpus=2", 1);
    assert_contains(outcome.out, "pin it with CPU=");
}

#define LEANING(blocking)                                                                          \
    "[server s]\nBudget=1ms\nPeriod=4ms\nCPU=0\nBlocking=" blocking "\n"                           \
    "[task s.t]\nPeriod=7.4ms\nWork=1.3ms\n"

TEST(a_server_that_leans_on_long_blocking_passes_and_is_named)
{
    check(LEANING("2.5ms"), "--target=linux", 0);
    assert_true(json_is_true(json_object_get(server_entry("s"), "leans_on_blocking")));
    check(LEANING("0s"), "--target=linux", 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(
            a_failure_names_the_task_the_interval_the_resource_and_the_least_budget, end_command),
        cmocka_unit_test_teardown(a_task_with_no_bound_has_null, end_command),
        cmocka_unit_test_teardown(interfaces_compose_up_to_exactly_a_whole_cpu, end_command),
        cmocka_unit_test_teardown(a_components_interface_composes_as_the_component_does,
                                  end_command),
        cmocka_unit_test_teardown(floating_servers_need_the_global_edf_test, end_command),
        cmocka_unit_test_teardown(the_table_says_what_is_promised_and_assumed, end_command),
        cmocka_unit_test_teardown(coprime_periods_at_the_limit_neither_overflow_nor_hang,
                                  end_command),
        cmocka_unit_test_teardown(nested_global_sections_have_no_interface, end_command),
        cmocka_unit_test_teardown(an_interface_covers_the_overheads_inside_a_section, end_command),
        cmocka_unit_test_teardown(an_interface_that_would_not_be_admitted_is_not_printed,
                                  end_command),
        cmocka_unit_test_teardown(an_interface_that_fails_says_what_it_assumes, end_command),
        cmocka_unit_test_teardown(a_load_that_prints_like_the_share_is_just_over_it, end_command),
        cmocka_unit_test_teardown(a_fixed_priority_load_of_exactly_the_share_has_a_tight_bound,
                                  end_command),
        cmocka_unit_test_teardown(stored_overheads_of_format_1_size_the_reservation, end_command),
        cmocka_unit_test_teardown(
            a_server_keeps_the_size_that_its_tasks_need_when_its_blocking_ends, end_command),
        cmocka_unit_test_teardown(only_an_aligned_server_serves_a_task_of_its_own_period,
                                  end_command),
        cmocka_unit_test_teardown(a_key_that_cannot_apply_is_refused_with_its_remedy, end_command),
        cmocka_unit_test_teardown(a_server_that_leans_on_long_blocking_passes_and_is_named,
                                  end_command),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
