/* What `broe run` gives a system, and what it says of it. */
#include <pty.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "linux/system/sys.h"
#include "support/cast.h"

#define MS BROE_MILLISECOND

static void assert_share(int64_t used, int64_t window, int64_t percent)
{
    assert_in_range(used, window * percent * 95 / 10000, window * percent * 110 / 10000);
}

static void assert_shares(const char *placement)
{
    pid_t processes[2], threads[2];
    int64_t used[2];

    command_start(
        ARGUMENTS("run", example("SYSTEMS", "shares.broe"), "--for", "4s", "--json", placement),
        NULL);
    await_deadline_threads(processes, threads, 2);
    assert_int_not_equal(processes[0], processes[1]);
    while (kernel_runtime(threads[0]) < 20 * MS)
        usleep(10000);

    int64_t window = -broe_clock();

    for (int i = 0; i < 2; i++)
        used[i] = -kernel_runtime(threads[i]);
    usleep(3000000);
    for (int i = 0; i < 2; i++)
        used[i] += kernel_runtime(threads[i]);
    window += broe_clock();
    command_expect(0);
    assert_share(broe_min(used[0], used[1]), window, 20);
    assert_share(broe_max(used[0], used[1]), window, 40);
    assert_share(server_field("small", "used_ns"), 4000 * MS, 20);
    assert_share(server_field("large", "used_ns"), 4000 * MS, 40);
}

TEST(busy_floating_components_get_their_shares_on_deadline_threads)
{
    assert_shares(NULL);
}

TEST(busy_pinned_components_get_their_shares_on_deadline_threads)
{
    require_partitions();
    assert_shares("--cpu=1");
}

static void run_inversion(const char *protocol, const char *placement)
{
    command_run(ARGUMENTS("run", example("SYSTEMS", "inversion.broe"), "--for", "3s", "--json",
                          "--trace", scratch_path("trace"), "--protocol", protocol, placement),
                0);
}

static void assert_protected(void)
{
    assert_true(server_field("logger", "recharges") >= 10);
    assert_int_equal(server_field("logger", "exhausted_in_section"), 0);
    assert_int_equal(server_field("control", "exhausted_in_section"), 0);
}

static void assert_unprotected(void)
{
    assert_int_equal(server_field("logger", "recharges"), 0);
    assert_true(server_field("logger", "exhausted_in_section") >= 5);
    assert_true(task_field("control.loop", "misses") >= 30);
}

TEST(floating_holders_keep_their_budget_only_with_the_check)
{
    run_inversion("broe", NULL);
    assert_protected();
    run_inversion("none", NULL);
    assert_unprotected();
}

struct trace_summary {
    int64_t failed_checks, completions, ceiling_waits, intrusions, ends;
};

static bool is(const json_t *line, const char *field, const char *value)
{
    return strcmp(json_string_value(json_object_get(line, field)), value) == 0;
}

/*
 * An intrusion is another server starting to run early in a section of the logger. Later than its
 * holding time, the other may rightly have given up waiting for a holder that the host stalled.
 */
static struct trace_summary read_trace(void)
{
    struct trace_summary summary = {0};
    FILE *file = fopen(scratch_path("trace"), "r");
    int64_t last = 0, guarded_until = 0;
    char text[1024];

    while (fgets(text, sizeof text, file)) {
        json_t *line = json_loads(text, 0, NULL);
        int64_t time = json_integer_value(json_object_get(line, "t_ns"));

        assert_true(json_is_integer(json_object_get(line, "t_ns")) && time >= last);
        assert_true(json_is_string(json_object_get(line, "server")));
        if (is(line, "event", "replenish"))
            assert_true(json_is_integer(json_object_get(line, "deadline_ns")));
        if (is(line, "server", "logger") && is(line, "event", "lock"))
            guarded_until = time + MS / 2;
        if (is(line, "server", "logger") &&
            (is(line, "event", "unlock") || is(line, "event", "exhaust")))
            guarded_until = 0;
        summary.intrusions +=
            !is(line, "server", "logger") && is(line, "event", "run") && time < guarded_until;
        summary.failed_checks += is(line, "server", "logger") && is(line, "event", "recharge");
        summary.completions += is(line, "server", "control") && is(line, "event", "complete");
        summary.ceiling_waits += is(line, "event", "blocked");
        summary.ends += is(line, "event", "end");
        last = time;
        json_decref(line);
    }
    fclose(file);
    return summary;
}

TEST(pinned_holders_keep_their_budget_and_their_cpu_only_with_the_protocol)
{
    require_partitions();
    run_inversion("broe", "--cpu=1");
    assert_protected();

    struct trace_summary summary = read_trace();

    assert_int_equal(summary.failed_checks, server_field("logger", "recharges"));
    assert_int_equal(summary.completions, task_field("control.loop", "jobs"));
    assert_int_equal(summary.ends, 3);
    assert_true(summary.ceiling_waits > 0);
    assert_int_equal(summary.intrusions, 0);
    run_inversion("none", "--cpu=1");
    assert_unprotected();
    assert_true(read_trace().intrusions > 0);
}

static int64_t count_violations(const char *kind)
{
    json_t *violations = json_object_get(outcome.json, "violations");
    int64_t count = 0;

    for (size_t i = 0; i < json_array_size(violations); i++)
        count += is(json_array_get(violations, i), "kind", kind);
    return count;
}

TEST(an_audit_of_a_real_trace_finds_what_the_run_counted)
{
    require_partitions();
    run_inversion("none", "--cpu=1");

    int64_t holders = 0;
    int64_t late = task_field("control.loop", "misses");

    for (const char *const *name = ARGUMENTS("control", "logger"); *name; name++)
        holders +=
            server_field(*name, "exhausted_in_section") + server_field(*name, "stalled_in_section");
    command_run(ARGUMENTS("audit", scratch_path("trace"), "--json"), 1);
    assert_int_equal(count_violations("holder-out-of-budget"), holders);
    /* Of the jobs that are still queued at the end, a trace shows only the first. */
    assert_in_range(count_violations("deadline"), late - 40, late);
    assert_true(count_violations("delay") > 0);
    assert_int_equal(count_violations("mutual-exclusion"), 0);
    command_run(ARGUMENTS("plot", scratch_path("trace"), "-o", scratch_path("run.svg")), 0);
    assert_contains(contents(scratch_path("run.svg")), "Run on linux, protocol none");
}

TEST(preemptive_and_nested_sections_and_sporadic_tasks_run)
{
    const char *file = scratch_file(
        "mixed.broe", "[resource r]\n[resource q]\n[resource s.m]\n"
                      "[server s]\nBudget=6ms\nPeriod=15ms\nScheduler=fp\nSections=preemptive\n"
                      "[task s.low]\nWork=r:(1ms m:(100us q:100us))\n"
                      "[task s.high]\nPeriod=3ms\nDeadline=1s\nArrival=sporadic\nWork=100us\n");

    command_run(ARGUMENTS("run", file, "--for", "1s", "--json"), 0);
    assert_true(server_field("s", "recharges") > 10 && server_field("s", "preemptions") > 10);
    assert_int_equal(server_field("s", "exhausted_in_section"), 0);
    assert_int_equal(server_field("s", "violations"), 0);
    assert_in_range(task_field("s.high", "jobs"), 50, 334);
}

TEST(unfinished_jobs_are_misses_and_fail_the_run_only_on_request)
{
    const char *file = scratch_file("late.broe", "[server s]\nBudget=1ms\nPeriod=10ms\n[task s.t]\n"
                                                 "Period=30ms\nWork=1ms\nActual=forever\n");

    command_run(ARGUMENTS("run", file, "--for", "200ms"), 0);
    command_run(ARGUMENTS("run", file, "--for", "200ms", "--json", "--fail-on-miss"), 1);
    assert_int_equal(task_field("s.t", "jobs"), 0);
    assert_int_equal(task_field("s.t", "misses"), 6);
}

TEST(a_declared_task_that_never_comes_misses_and_a_server_that_stops_does_not)
{
    const char *file = cast((struct part[]){{"stop-early", FLOATING}, {"linger", FLOATING}}, 2,
                            "[task s1.absent]\nPeriod=100ms\nWork=1ms\n");

    command_run(ARGUMENTS("run", file, "--for", "1s", "--json"), 0);
    assert_int_equal(task_field("s0.t", "misses"), 0);
    assert_int_equal(task_field("s1.absent", "misses"), 10);
}

TEST(the_car_runs_as_real_programs_and_the_rogue_keeps_to_its_share)
{
    command_run(ARGUMENTS("run", example("CAR", "engine.broe"), example("CAR", "abs.broe"),
                          example("CAR", "infotainment.broe"), "--for", "3s", "--json"),
                0);
    assert_contains(outcome.err, "limited by the ABS, 0 torn");
    assert_contains(outcome.err, "slips caught, 0 torn");
    assert_in_range(task_field("engine.injection", "jobs"), 55, 60);
    assert_in_range(task_field("abs.wheel", "jobs"), 70, 75);
    assert_share(server_field("infotainment", "used_ns"), 3000 * MS, 20);
}

static int terminal, keyboard;

static void use_the_terminal(void)
{
    dup2(terminal, STDERR_FILENO);
}

TEST(progress_shows_on_a_terminal_and_the_table_follows)
{
    const char *const *arguments =
        ARGUMENTS("run", example("SYSTEMS", "shares.broe"), "--for", "500ms");
    char shown[4096] = "";

    assert_int_equal(openpty(&keyboard, &terminal, NULL, NULL, NULL), 0);
    command_start(arguments, use_the_terminal);
    command_expect(0);
    close(terminal);
    assert_true(read(keyboard, shown, sizeof shown - 1) > 0);
    close(keyboard);
    assert_contains(shown, "s of 500ms: ");
    assert_contains(outcome.out, "small.busy");
    assert_contains(outcome.out, "Stalls of the host itself: ");
    command_run(arguments, 0);
    assert_string_equal(outcome.err, "");
}

TEST(a_trace_that_cannot_be_written_fails_the_run_and_keeps_the_report)
{
    command_run(ARGUMENTS("run", example("SYSTEMS", "shares.broe"), "--for", "100ms", "--trace",
                          "/dev/full"),
                3);
    assert_contains(outcome.err, "cannot write the trace");
    assert_contains(outcome.out, "small.busy");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(busy_floating_components_get_their_shares_on_deadline_threads,
                                  end_command),
        cmocka_unit_test_teardown(busy_pinned_components_get_their_shares_on_deadline_threads,
                                  end_command),
        cmocka_unit_test_teardown(floating_holders_keep_their_budget_only_with_the_check,
                                  end_command),
        cmocka_unit_test_teardown(
            pinned_holders_keep_their_budget_and_their_cpu_only_with_the_protocol, end_command),
        cmocka_unit_test_teardown(an_audit_of_a_real_trace_finds_what_the_run_counted, end_command),
        cmocka_unit_test_teardown(preemptive_and_nested_sections_and_sporadic_tasks_run,
                                  end_command),
        cmocka_unit_test_teardown(unfinished_jobs_are_misses_and_fail_the_run_only_on_request,
                                  end_command),
        cmocka_unit_test_teardown(
            a_declared_task_that_never_comes_misses_and_a_server_that_stops_does_not, end_command),
        cmocka_unit_test_teardown(the_car_runs_as_real_programs_and_the_rogue_keeps_to_its_share,
                                  end_command),
        cmocka_unit_test_teardown(progress_shows_on_a_terminal_and_the_table_follows, end_command),
        cmocka_unit_test_teardown(a_trace_that_cannot_be_written_fails_the_run_and_keeps_the_report,
                                  end_command),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
