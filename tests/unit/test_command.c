/* What the command refuses before it starts anything, and so with no privilege. */
#include <stdio.h>
#include <unistd.h>

#include "linux/system/machine.h"
#include "support/command.h"

#define SERVER "[server s]\nBudget=1ms\nPeriod=4ms\n"

static void assert_refused(const char *const *arguments, int status, const char *cause)
{
    command_run(arguments, status);
    assert_contains(outcome.err, cause);
    assert_string_equal(outcome.out, "");
}

static void assert_file_refused(const char *text, int status, const char *cause)
{
    const char *trace = scratch_path("trace");

    assert_refused(ARGUMENTS("run", scratch_file("f.broe", text), "--for=100s", "--cpu=0", "--json",
                             "--trace", trace),
                   status, cause);
    assert_int_not_equal(access(trace, F_OK), 0);
}

TEST(a_bad_system_gets_its_cause_and_its_line)
{
    assert_file_refused(SERVER "what\n", 2, "f.broe:4: cannot read 'what'");
    assert_file_refused("[server s]\nBudget=5ms\nPeriod=4ms\n", 2,
                        "f.broe:2: the budget of server s");
    assert_file_refused(SERVER "[resource r]\n[task s.t]\nWork=r:2ms\n", 2,
                        "f.broe:6: the holding time");
    assert_file_refused(SERVER "[server t]\nBudget=8ms\nPeriod=10ms\n", 1,
                        "f.broe:5: server t does not fit");
    assert_file_refused("[server s]\nBudget=1s\nPeriod=100s\n", 3,
                        "f.broe:3: server s needs a period");
    assert_file_refused(SERVER "Exec=./missing\n", 2, "f.broe:4: no program './missing'");
}

TEST(bad_usage_says_what_to_do)
{
    const char *file = scratch_file("f.broe", SERVER);

    assert_refused(ARGUMENTS("walk"), 2, "'walk' is not a command");
    assert_refused(ARGUMENTS("run", "--for", "1s"), 2, "needs a component file");
    assert_refused(ARGUMENTS("run", file), 2, "add --for");
    assert_refused(ARGUMENTS("run", file, "--for"), 2, "--for needs a value");
    assert_refused(ARGUMENTS("run", file, "--for", "5"), 2, "needs a unit");
    assert_refused(ARGUMENTS("run", file, "--for", "0s"), 2, "is zero");
    assert_refused(ARGUMENTS("run", file, "--for=1s", "--fast"), 2, "--fast is not known");
    assert_refused(ARGUMENTS("run", file, "--for=1s", "--cpu", "x"), 2, "whole number");
    assert_refused(ARGUMENTS("run", file, "--for=1s", "--cpu", "1023"), 3,
                   "CPU 1023 is not online");
    assert_refused(ARGUMENTS("run", file, "--for=1s", "--protocol", "sirap"), 2,
                   "use broe or none");
    assert_refused(ARGUMENTS("check", file, "--target", "avr"), 2, "use linux, ideal or cortex-m");
    assert_refused(ARGUMENTS("check", file, "--tar", "ideal"), 2, "write --target");
    assert_refused(ARGUMENTS("check", file, "--protocol", "none"), 2, "guarantees nothing");
    assert_refused(ARGUMENTS("check", file, "--protocol=sirap", "--target=linux"), 2,
                   "--target ideal");
    assert_refused(ARGUMENTS("check", file, "--cpu=2", "--cpus=2"), 2, "beyond --cpus 2");
    assert_refused(ARGUMENTS("simulate", file, "--for=1s", "--vary-work=101"), 2, "from 0 to 100");
    assert_refused(ARGUMENTS("plot", file), 2, "add -o");
    assert_refused(ARGUMENTS("plot", file, "-o", "a.png"), 2, "use .svg or .html");
    assert_refused(ARGUMENTS("audit", file), 2, "f.broe:1: a line of a trace is");
    assert_refused(ARGUMENTS("run", file, "--for=1s", "--trace", scratch_path("no/trace")), 2,
                   "cannot write the trace");
    assert_refused(ARGUMENTS("doctor", "now"), 2, "takes no 'now'");
}

TEST(a_trace_never_overwrites_a_component_file)
{
    const char *file = scratch_file("f.broe", SERVER);
    char text[64];

    assert_refused(ARGUMENTS("run", file, "--for=1s", "--trace", file), 2, "would overwrite");
    broe_read_file(file, text, sizeof text);
    assert_string_equal(text, SERVER);
}

TEST(help_and_the_version_go_to_standard_output)
{
    command_run(ARGUMENTS("--help"), 0);
    assert_contains(outcome.out, "doctor");
    command_run(ARGUMENTS("run", "--help"), 0);
    assert_contains(outcome.out, "--fail-on-miss");
    command_run(ARGUMENTS("--version"), 0);
    assert_contains(outcome.out, "broe 0.");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_bad_system_gets_its_cause_and_its_line, end_command),
        cmocka_unit_test_teardown(bad_usage_says_what_to_do, end_command),
        cmocka_unit_test_teardown(a_trace_never_overwrites_a_component_file, end_command),
        cmocka_unit_test_teardown(help_and_the_version_go_to_standard_output, end_command),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
