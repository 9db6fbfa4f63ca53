/* broe simulate and broe audit, as a user sees them. */
#include <stdlib.h>

#include "support/command.h"
#include "util/duration.h"

#define MS BROE_MILLISECOND

static void simulate(const char *name, const char *protocol)
{
    command_run(ARGUMENTS("simulate", example("SYSTEMS", name), "--for=100ms", "--target=ideal",
                          "--json", "--protocol", protocol, "--trace", scratch_path("trace")),
                0);
}

static void audit(int status)
{
    command_run(ARGUMENTS("audit", scratch_path("trace")), status);
}

TEST(an_early_failed_check_comes_out_as_worked)
{
    simulate("recharge-early.broe", "broe");
    assert_int_equal(task_field("a.job", "max_response_ns"), 11 * MS);
    assert_int_equal(server_field("a", "recharges"), 1);
    assert_int_equal(server_field("a", "max_delay_ns"), 3 * MS);
    assert_int_equal(server_field("a", "used_ns"), 8 * MS);
    assert_contains(
        contents(scratch_path("trace")),
        "{\"t_ns\":6000000,\"event\":\"replenish\",\"server\":\"a\",\"deadline_ns\":16000000,");
}

TEST(a_late_failed_check_comes_out_as_worked)
{
    simulate("recharge-late.broe", "broe");
    assert_int_equal(task_field("a.job", "max_response_ns"), 12 * MS);
    assert_contains(
        contents(scratch_path("trace")),
        "{\"t_ns\":7000000,\"event\":\"replenish\",\"server\":\"a\",\"deadline_ns\":16000000,");
}

TEST(on_linux_a_stuck_holder_bars_a_bystander_for_the_analysed_blocking_only)
{
    const char *file =
        scratch_file("stuck.broe", "[resource r]\n[server holder]\nBudget=80ms\nPeriod=200ms\n"
                                   "[task holder.t]\nWork=r:100us\nActual=r:forever\n"
                                   "[server user]\nBudget=1ms\nPeriod=5ms\n"
                                   "[task user.waiter]\nPeriod=1s\nOffset=7ms\nWork=r:50us\n"
                                   "[task user.other]\nPeriod=20ms\nWork=200us\n"
                                   "[server bystander]\nBudget=2ms\nPeriod=10ms\n"
                                   "[task bystander.t]\nPeriod=20ms\nWork=500us\n");

    command_run(ARGUMENTS("simulate", file, "--cpu", "1", "--for", "2s", "--json"), 0);
    assert_int_equal(task_field("bystander.t", "misses"), 0);
    assert_int_equal(task_field("user.other", "misses"), 0);
    assert_int_equal(task_field("user.waiter", "jobs"), 0);
    assert_int_equal(server_field("holder", "failed_budget_checks"),
                     server_field("holder", "recharges"));
}

TEST(on_linux_a_late_failed_check_counts_from_the_wake_up)
{
    command_run(
        ARGUMENTS(
            "simulate",
            scratch_file(
                "f.broe",
                "[resource r]\n[server a]\nBudget=2ms\nPeriod=20ms\n[task a.t]\nWork=r:1ms\n"),
            "--for=100ms", "--json", "--trace", scratch_path("trace")),
        0);

    int64_t period = server_field("a", "reserved_period_ns");
    const char *recharge = strstr(contents(scratch_path("trace")), "\"recharge\"");
    json_t *line = json_loads(strchr(recharge, '\n') + 1, JSON_DISABLE_EOF_CHECK, NULL);

    assert_string_equal(json_string_value(json_object_get(line, "event")), "replenish");
    assert_int_equal(json_integer_value(json_object_get(line, "deadline_ns")),
                     json_integer_value(json_object_get(line, "t_ns")) + period);
    json_decref(line);
}

TEST(only_without_the_check_does_a_holder_run_out)
{
    simulate("holder.broe", "broe");
    audit(0);
    simulate("holder.broe", "none");
    assert_true(server_field("logger", "exhausted_in_section") > 0 &&
                task_field("control.loop", "misses") > 0);
    audit(1);
    assert_contains(outcome.out,
                    "7.5ms  holder-out-of-budget logger: its budget ran out while it held 'bus'");
    assert_contains(outcome.out,
                    "20ms  deadline             control.loop: the job released at 10ms");
}

TEST(only_an_overrun_delays_an_unrelated_server)
{
    simulate("overrun.broe", "broe");
    audit(0);
    simulate("overrun.broe", "overrun-payback");
    assert_int_equal(server_field("audio", "max_delay_ns"), 13500000);
    audit(1);
    assert_contains(outcome.out,
                    "15ms  delay                audio: its service fell 13.5ms behind");
}

TEST(only_a_replenishment_without_suspension_breaks_the_delay)
{
    simulate("suspension.broe", "broe");
    audit(0);
    simulate("suspension.broe", "no-suspension");
    assert_int_equal(server_field("eager", "max_delay_ns"), 20 * MS);
    audit(1);
    assert_contains(outcome.out, "bandwidth            eager");
    assert_contains(outcome.out, "delay                eager");
}

TEST(sirap_waits_for_the_regular_budget_and_an_overrun_is_repaid)
{
    simulate("recharge-early.broe", "sirap");
    assert_int_equal(task_field("a.job", "max_response_ns"), 15 * MS);
    simulate("recharge-early.broe", "overrun-payback");
    assert_int_equal(task_field("a.job", "max_response_ns"), 12 * MS);
    assert_contains(contents(scratch_path("trace")),
                    "\"deadline_ns\":20000000,\"remaining_ns\":4000000");
}

static char *vary(const char *seed)
{
    command_run(ARGUMENTS("simulate", example("SYSTEMS", "inversion.broe"), "--for=2s", "--json",
                          "--vary-work=50", "--vary-arrivals=20%", "--cpus=2", "--seed", seed),
                0);
    return strdup(outcome.out);
}

TEST(a_seed_gives_the_same_run_every_time)
{
    char *runs[] = {vary("1"), vary("1"), vary("2")};

    assert_string_equal(runs[0], runs[1]);
    assert_string_not_equal(runs[0], runs[2]);
    assert_in_range(task_field("control.loop", "jobs"), 170, 199);
    for (size_t i = 0; i < COUNT(runs); i++)
        free(runs[i]);
}

TEST(overruns_hurt_only_those_who_share_with_the_culprit)
{
    const char *file = example("SYSTEMS", "overrun.broe");

    command_run(ARGUMENTS("simulate", file, "--for=5s", "--target=ideal", "--fail-on-miss"), 0);
    assert_contains(outcome.out, "Simulated 5s for the ideal target");
    command_run(ARGUMENTS("simulate", file, "--for=5s", "--target=ideal", "--fail-on-miss",
                          "--overrun=30", "--overrun-factor=20", "--json"),
                1);
    assert_true(server_field("left", "exhausted_in_section") > 0);
    assert_in_range(server_field("left", "used_ns"), 0, 1253 * MS);
    assert_in_range(server_field("audio", "max_delay_ns"), 0, 10 * MS);
}

TEST(the_protocols_stand_side_by_side)
{
    command_run(ARGUMENTS("simulate", example("SYSTEMS", "holder.broe"), "--for=100ms", "--compare",
                          "--json"),
                0);
    assert_int_equal(json_array_size(json_object_get(outcome.json, "protocols")), 4);
    command_run(
        ARGUMENTS("simulate", example("SYSTEMS", "holder.broe"), "--for=100ms", "--compare"), 0);
    assert_contains(outcome.out, "none     overrun-payback               sirap");
}

TEST(an_audit_finds_two_holders_and_says_what_it_could_not_audit)
{
    scratch_file(
        "trace",
        "{\"t_ns\":1,\"event\":\"lock\",\"server\":\"a\",\"task\":\"a.t\",\"resource\":\"r\"}\r\n\n"
        "{\"t_ns\":2,\"event\":\"from-a-later-release\",\"server\":\"a\"}\n"
        "{\"t_ns\":5,\"event\":\"lock\",\"server\":\"b\",\"task\":\"b.t\",\"resource\":\"r\"}\n{"
        "\"t_ns\":6,\"ev");
    audit(1);
    assert_contains(outcome.out, "5ns  mutual-exclusion     b.t: it took 'r' while a.t held it");
    assert_contains(outcome.out, "cut short");
    assert_contains(outcome.out, "does not give every server's budget");
    scratch_file("trace", "{\"t_ns\":0,\"event\":\"server\",\"server\":\"a\",\"format\":2}\n");
    audit(2);
    assert_contains(outcome.err, "trace:1: this trace is of a later format");
}

#define OVERLOADED(late)                                                                           \
    "[server s]\nBudget=5ms\nPeriod=5ms\nScheduler=fp\n"                                           \
    "[task s.hog]\nPeriod=1s\nPriority=2\nWork=5.5ms\n"                                            \
    "[task s.loop]\nPeriod=1ms\nPriority=1\nWork=900us\nLate=" late "\n"

TEST(a_task_that_drops_its_late_jobs_is_soon_on_time_again)
{
    const char *trace = scratch_path("trace");

    command_run(ARGUMENTS("simulate", scratch_file("f.broe", OVERLOADED("run")), "--target=ideal",
                          "--for=100ms", "--json"),
                0);
    assert_int_equal(task_field("s.loop", "misses"), 54);
    assert_int_equal(task_field("s.loop", "dropped"), 0);
    command_run(ARGUMENTS("simulate", scratch_file("f.broe", OVERLOADED("drop")), "--target=ideal",
                          "--for=100ms", "--json", "--trace", trace),
                0);
    assert_int_equal(task_field("s.loop", "dropped"), 5);
    assert_int_equal(task_field("s.loop", "misses"), 9);
    assert_int_equal(task_field("s.loop", "jobs"), 95);
    command_run(ARGUMENTS("audit", trace), 1);
    assert_contains(outcome.out, "the first of 5 dropped");
    command_run(ARGUMENTS("plot", trace, "-o", scratch_path("f.svg")), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(an_early_failed_check_comes_out_as_worked, end_command),
        cmocka_unit_test_teardown(a_late_failed_check_comes_out_as_worked, end_command),
        cmocka_unit_test_teardown(
            on_linux_a_stuck_holder_bars_a_bystander_for_the_analysed_blocking_only, end_command),
        cmocka_unit_test_teardown(on_linux_a_late_failed_check_counts_from_the_wake_up,
                                  end_command),
        cmocka_unit_test_teardown(only_without_the_check_does_a_holder_run_out, end_command),
        cmocka_unit_test_teardown(only_an_overrun_delays_an_unrelated_server, end_command),
        cmocka_unit_test_teardown(only_a_replenishment_without_suspension_breaks_the_delay,
                                  end_command),
        cmocka_unit_test_teardown(sirap_waits_for_the_regular_budget_and_an_overrun_is_repaid,
                                  end_command),
        cmocka_unit_test_teardown(a_seed_gives_the_same_run_every_time, end_command),
        cmocka_unit_test_teardown(overruns_hurt_only_those_who_share_with_the_culprit, end_command),
        cmocka_unit_test_teardown(the_protocols_stand_side_by_side, end_command),
        cmocka_unit_test_teardown(an_audit_finds_two_holders_and_says_what_it_could_not_audit,
                                  end_command),
        cmocka_unit_test_teardown(a_task_that_drops_its_late_jobs_is_soon_on_time_again,
                                  end_command),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
