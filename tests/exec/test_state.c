/* What a thread has of its own stays its own as a task: each program runs plainly, and under
 * `exec`. */
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "launch.h"

#define AS_PLAINLY(output, ...)                                                                    \
    as_plainly(ARGUMENTS("plain", __VA_ARGS__), PLAIN(__VA_ARGS__), output)

static void as_plainly(const char *const *plainly, const char *const *arguments, const char *output)
{
    const char *path = scratch_file("plainly", "");
    posix_spawn_file_actions_t actions;
    int status = -1;
    pid_t process;

    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, path, O_WRONLY, 0);
    assert_int_equal(
        posix_spawn(&process, built("PLAIN"), &actions, NULL, (char *const *)plainly, environ), 0);
    posix_spawn_file_actions_destroy(&actions);
    waitpid(process, &status, 0);
    assert_int_equal(status, 0);
    assert_string_equal(contents(path), output);
    expect_output(arguments, output);
}

TEST(a_fault_handler_can_be_suspended_while_another_task_faults)
{
    static const char *const options[] = {"", "w", "f", "wf", "j", "wj", "l", "wlf"};

    for (size_t i = 0; i < COUNT(options); i++)
        AS_PLAINLY("F", "faults", options[i]);
}

TEST(handlers_of_two_tasks_do_not_share_a_stack)
{
    static const char *const options[] = {"ns", "nsw", "s", "swf", "swj", "swl"};

    for (size_t i = 0; i < COUNT(options); i++)
        AS_PLAINLY("F", "faults", options[i]);
}

TEST(floating_point_flags_are_a_threads_own_and_are_inherited)
{
    AS_PLAINLY("X", "float-flags");
}

TEST(calls_and_signals_go_on_when_the_signal_queue_is_full)
{
    AS_PLAINLY("Q", "full-queue");
}

TEST(a_programs_filter_holds_for_the_threads_that_it_is_meant_for)
{
    static const char *const installers[] = {"normal", "real-time"};

    for (size_t i = 0; i < COUNT(installers); i++) {
        AS_PLAINLY("NNN", "filter", "all", installers[i]);
        AS_PLAINLY("NNN", "filter", "alone", installers[i]);
        AS_PLAINLY("Nyy", "filter", "own", installers[i]);
    }
}

TEST(a_filter_that_would_stop_the_runtime_is_refused_with_the_call)
{
    expect_output(PLAIN("stifling-filter"), "R");
    assert_contains(outcome.err, "forbids timer_settime");
}

/* tests/guest/machine reads a real one. */
TEST(a_clock_by_descriptor_gets_the_kernels_answer)
{
    AS_PLAINLY("II", "device-clock", "/dev/null");
    expect_output(EXEC("--devices", "/dev/null", built("PLAIN"), "device-clock", "/dev/null"),
                  "II");
}

TEST(a_budget_too_small_to_make_progress_is_refused)
{
    command_run(ARGUMENTS("exec", "--budget=500ns", "--period=10ms", "true"), 1);
    assert_contains(outcome.err, "too small to make progress");
    command_run(ARGUMENTS("exec", "--budget=15us", "--period=1ms", "chrt", "-f", "50", "true"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_fault_handler_can_be_suspended_while_another_task_faults,
                                  end_command),
        cmocka_unit_test_teardown(handlers_of_two_tasks_do_not_share_a_stack, end_command),
        cmocka_unit_test_teardown(floating_point_flags_are_a_threads_own_and_are_inherited,
                                  end_command),
        cmocka_unit_test_teardown(calls_and_signals_go_on_when_the_signal_queue_is_full,
                                  end_command),
        cmocka_unit_test_teardown(a_programs_filter_holds_for_the_threads_that_it_is_meant_for,
                                  end_command),
        cmocka_unit_test_teardown(a_filter_that_would_stop_the_runtime_is_refused_with_the_call,
                                  end_command),
        cmocka_unit_test_teardown(a_clock_by_descriptor_gets_the_kernels_answer, end_command),
        cmocka_unit_test_teardown(a_budget_too_small_to_make_progress_is_refused, end_command),
    };

    prepare_launches();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
