/* What a program finds under `broe exec`. */
#include <elf.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "launch.h"
#include "linux/system/machine.h"
#include "linux/system/sys.h"
#include "supervisor/partition.h"
#include "util/random.h"

TEST(every_usual_call_takes_a_thread_into_the_server_and_out)
{
    expect_output(PLAIN("every-call"), "0/0/out 1/10/in 1/11/in 1/12/in 0/0/out 0/0/out 2/13/in ");
    assert_contains(outcome.err, "refused SCHED_DEADLINE");
}

TEST(all_threads_takes_those_with_no_policy_too)
{
    expect_output(EXEC("--all-threads", built("PLAIN"), "every-call"),
                  "0/0/in 1/10/in 1/11/in 1/12/in 0/0/in 0/0/in 2/13/in ");
}

TEST(another_thread_can_promote_one_that_blocks_every_signal)
{
    expect_output(PLAIN("promote", "running"), "1/21/in ");
    expect_output(PLAIN("promote", "sleeping"), "1/21/in ");
    expect_output(PLAIN("promote", "waiting"), "1/21/in ");
}

static void start_as_fifo(void)
{
    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){5});
}

TEST(a_policy_from_before_the_start_is_taken_over)
{
    command_start(PLAIN("report"), start_as_fifo);
    command_expect(0);
    assert_string_equal(outcome.out, "1/5/in ");
}

TEST(waiters_are_woken_by_priority_and_then_by_arrival)
{
    expect_output(PLAIN("order", "semaphore", "bdaCec"), "edCcba");
    expect_output(PLAIN("order", "mutex", "bdaCec"), "edCcba");
    expect_output(PLAIN("order", "inheriting-mutex", "bdaCec"), "edCcba");
    expect_output(PLAIN("order", "condition", "bdaCec"), "edCcba");
}

TEST(priority_is_inherited_along_a_chain_only_if_the_mutexes_ask)
{
    expect_output(PLAIN("inversion", "inherit"), "lcHML");
    expect_output(PLAIN("inversion", "protect"), "lHMcL");
    expect_output(PLAIN("inversion", "none"), "MlcHL");
}

/* A mutex that inherits across processes is relayed, which shows what the count would be. */
TEST(waits_between_tasks_never_wake_their_home_threads)
{
    command_run(PLAIN("every-wait", "inherit"), 0);
    assert_in_range(strtol(outcome.out, NULL, 10), 0, 10);
    command_run(PLAIN("every-wait", "shared-inherit"), 0);
    assert_true(strtol(outcome.out, NULL, 10) > 500);
}

TEST(timed_waits_end_no_sooner_than_asked)
{
    expect_output(PLAIN("timeouts"), "T");
}

TEST(a_yield_gives_way_to_equals)
{
    expect_output(PLAIN("yields", "ab"), "ababab");
}

TEST(equals_take_turns_except_under_fifo)
{
    expect_output(PLAIN("slices", "2"), "yy");
    expect_output(EXEC("--all-threads", built("PLAIN"), "slices", "0"), "yy");
    expect_output(PLAIN("slices", "1"), "ny");
}

TEST(tasks_share_locks_with_threads_and_processes_outside)
{
    expect_output(PLAIN("mixed", "none"), "12000\n");
    expect_output(PLAIN("mixed", "inherit"), "12000\n");
    expect_output(PLAIN("mixed", "shared-inherit"), "12000\n");
    expect_output(PLAIN("across-processes"), "P");
    expect_output(PLAIN("crowd"), "C");
}

TEST(each_thread_has_its_own_cpu_clock)
{
    long worker = 0, waiter = 0, process = 0;

    command_run(PLAIN("clocks"), 0);
    assert_int_equal(sscanf(outcome.out, "%ld %ld %ld", &worker, &waiter, &process), 3);
    assert_true(worker >= 60);
    assert_true(process >= worker * 9 / 10);
    assert_true(waiter < worker / 2);
}

TEST(a_task_is_cancelled_in_every_kind_of_wait)
{
    expect_output(PLAIN("cancel", "smcpa"), "smcpa");
}

TEST(ended_threads_make_room_and_one_too_many_is_refused)
{
    expect_output(PLAIN("many"), "256\n");
    assert_contains(outcome.err, "limit of 256 threads");
}

TEST(the_process_ends_with_its_last_thread)
{
    expect_output(PLAIN("main-exits"), "last");
}

TEST(signals_interrupt_or_restart_waits_and_a_jump_stays_in_the_server)
{
    expect_output(PLAIN("signals"), "J");
}

static void close_the_rest(void)
{
    close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC);
}

TEST(the_program_may_take_every_signal_and_descriptor)
{
    command_start(PLAIN("take-everything"), close_the_rest);
    command_expect(0);
    assert_string_equal(outcome.out, "FFFR");
}

TEST(children_run_outside_and_are_refused_a_real_time_policy)
{
    expect_output(PLAIN("children", built("PLAIN"), "report"), "0/0/out R");
    assert_contains(outcome.err, "give this child process a 'broe exec' of its own");
}

TEST(an_exec_keeps_the_server_and_the_policy_even_with_an_empty_environment)
{
    expect_output(PLAIN("replace", built("PLAIN"), "report"), "2/30/in ");
    expect_output(PLAIN("replace", built("STATIC"), "report"), "Operation not permitted");
    assert_contains(outcome.err, "statically linked");
}

TEST(a_thread_leaves_whole_while_another_contends_for_the_shims_lock)
{
    expect_output(PLAIN("come-and-go"), "0/0/out ");
}

TEST(default_attributes_count_and_a_ceiling_returns_a_thread_to_its_own_priority)
{
    expect_output(PLAIN("by-default"), "1/60/in 1/10/in ");
}

TEST(a_preempted_task_keeps_no_ordinary_thread_from_the_policies)
{
    expect_output(PLAIN("watchdog"), "W");
}

TEST(the_shim_does_not_call_the_loader_after_the_start)
{
    expect_output(PLAIN("lookups"), "D");
}

TEST(no_way_out_of_the_server_is_silent)
{
    require_root();
    command_run(PLAIN("background"), 0);
    assert_contains(outcome.err, "run it in the foreground");
    expect_output(PLAIN("spawn-real-time", built("PLAIN"), "report"), "0/0/out ");
    assert_contains(outcome.err, "refused a real-time policy");
    expect_output(PLAIN("replace-as-two-users", built("PLAIN"), "report"),
                  "Operation not permitted");
    assert_contains(outcome.err, "not its real one");
}

static void read_from_file(void)
{
    dup2(open(scratch_file("in", "typed\n"), O_RDONLY | O_CLOEXEC), STDIN_FILENO);
}

TEST(arguments_streams_process_id_and_exit_status_are_the_programs_own)
{
    char expected[64];
    pid_t process = command_start(EXEC("--all-threads", "sh", "-c",
                                       "read line; echo $$ $line \"[$0][$1]\"; echo e >&2; exit 42",
                                       "--help", " "),
                                  read_from_file);

    command_expect(42);
    snprintf(expected, sizeof expected, "%d typed [--help][ ]\n", process);
    assert_string_equal(outcome.out, expected);
    assert_string_equal(outcome.err, "e\n");
    command_run(EXEC("--all-threads", "sh", "-c", "kill -USR1 $$"), 128 + SIGUSR1);
}

/* The supervisor removes its partition after the command has ended, and so while the next starts.
 */
TEST(pinned_commands_in_a_row_are_never_refused)
{
    uint64_t seed = 1;

    require_partitions();
    for (int round = 0; round < 20; round++) {
        command_run(EXEC("--cpu=1", "true"), 0);

        pid_t process = command_start(EXEC("--cpu=1", "--all-threads", "sleep", "100"), NULL);

        broe_pause_for(broe_random(&seed, 0, 150 * BROE_MILLISECOND));
        kill(process, SIGKILL);
        command_expect(128 + SIGKILL);
    }
    command_run(EXEC("--cpu=1", "true"), 0);
    while (wait(NULL) > 0)
        continue;
    assert_int_equal(broe_partitions_inspect(), BROE_LEFTOVERS_NONE);
}

TEST(a_pinned_program_that_is_killed_leaves_no_partition)
{
    cpu_set_t allowed;

    require_partitions();
    while (wait(NULL) > 0)
        continue;

    pid_t process = command_start(EXEC("--cpu=1", "--all-threads", "sleep", "100"), NULL);

    assert_int_equal(sched_getaffinity(await_reservation(process), sizeof allowed, &allowed), 0);
    assert_true(CPU_COUNT(&allowed) == 1 && CPU_ISSET(1, &allowed));
    kill(process, SIGKILL);
    command_expect(128 + SIGKILL);
    expect_output(EXEC("--cpu=1", built("PLAIN"), "replace", built("PLAIN"), "report"), "2/30/in ");
    while (wait(NULL) > 0)
        continue;
    assert_int_equal(broe_partitions_inspect(), BROE_LEFTOVERS_NONE);
}

static void expect_refusal(const char *const *arguments, int status, const char *reason)
{
    command_run(arguments, status);
    assert_contains(outcome.err, reason);
    assert_string_equal(outcome.out, "");
}

/* A copy of the plain program with `size` bytes changed, at the first `mark` plus `offset`. */
static const char *altered(const char *mark, size_t offset, const void *bytes, size_t size,
                           mode_t mode)
{
    static char image[1 << 20];
    int file = open(built("PLAIN"), O_RDONLY);
    ssize_t length = read(file, image, sizeof image);

    close(file);
    assert_in_range(length, 1, sizeof image - 1);
    memcpy((char *)memmem(image, length, mark, strlen(mark)) + offset, bytes, size);
    unlink(scratch_path("altered"));

    const char *path = scratch_bytes("altered", image, length);

    chmod(path, mode);
    return path;
}

TEST(a_program_that_cannot_be_held_is_refused_with_the_reason)
{
    char script[4096];

    expect_refusal(EXEC(built("STATIC"), "report"), 2, "statically linked");
    snprintf(script, sizeof script, "#! %s report\n", built("STATIC"));
    chmod(scratch_file("script", script), 0700);
    expect_refusal(EXEC(scratch_path("script")), 2, "statically linked");
    expect_refusal(EXEC(altered(ELFMAG, 0, "", 0, 04755), "report"), 2, "setuid");
    expect_refusal(EXEC(altered(ELFMAG, EI_CLASS, "\1", 1, 0755), "report"), 2, "word size");
    expect_refusal(EXEC(altered("/ld-linux", 4, "musl-", 5, 0755), "report"), 2, "glibc");
    expect_refusal(EXEC(altered("GNU", 0, "Go\0", 4, 0755), "report"), 2, "Go program");
    expect_refusal(EXEC(example("CAR", "abs")), 2, "uses libbroe itself");
    expect_refusal(EXEC(built("BROE"), "--version"), 2, "uses libbroe itself");
    expect_refusal(EXEC("no-such-program"), 2, "on the PATH");
}

static void drop_privilege(void)
{
    if (setresuid(60001, 60001, 60001) != 0)
        _exit(126);
}

TEST(a_server_that_cannot_be_had_is_refused_before_the_program_runs)
{
    expect_refusal(ARGUMENTS("exec", "--budget=1ms", "echo"), 2, "--period");
    expect_refusal(ARGUMENTS("exec", "--budget=2ms", "--period=1ms", "echo"), 2, "longer than");
    expect_refusal(ARGUMENTS("exec", "--budget=1ms", "--period=2ms"), 2, "needs a program");
    expect_refusal(EXEC("--server=a", "echo"), 2, "leave those options out");
    expect_refusal(ARGUMENTS("exec", "--budget=1ms", "--period=1ms", "echo"), 1, "period");
    expect_refusal(EXEC("--cpu=1000", "echo"), 3, "not online");
    expect_refusal(ARGUMENTS("exec", "--server=a", "echo"), 3, "no daemon answers");
    require_root();
    command_start(EXEC("echo"), drop_privilege);
    command_expect(3);
    assert_contains(outcome.err, "CAP_SYS_NICE");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(every_usual_call_takes_a_thread_into_the_server_and_out,
                                  end_command),
        cmocka_unit_test_teardown(all_threads_takes_those_with_no_policy_too, end_command),
        cmocka_unit_test_teardown(another_thread_can_promote_one_that_blocks_every_signal,
                                  end_command),
        cmocka_unit_test_teardown(a_policy_from_before_the_start_is_taken_over, end_command),
        cmocka_unit_test_teardown(waiters_are_woken_by_priority_and_then_by_arrival, end_command),
        cmocka_unit_test_teardown(priority_is_inherited_along_a_chain_only_if_the_mutexes_ask,
                                  end_command),
        cmocka_unit_test_teardown(waits_between_tasks_never_wake_their_home_threads, end_command),
        cmocka_unit_test_teardown(timed_waits_end_no_sooner_than_asked, end_command),
        cmocka_unit_test_teardown(a_yield_gives_way_to_equals, end_command),
        cmocka_unit_test_teardown(equals_take_turns_except_under_fifo, end_command),
        cmocka_unit_test_teardown(tasks_share_locks_with_threads_and_processes_outside,
                                  end_command),
        cmocka_unit_test_teardown(each_thread_has_its_own_cpu_clock, end_command),
        cmocka_unit_test_teardown(a_task_is_cancelled_in_every_kind_of_wait, end_command),
        cmocka_unit_test_teardown(ended_threads_make_room_and_one_too_many_is_refused, end_command),
        cmocka_unit_test_teardown(the_process_ends_with_its_last_thread, end_command),
        cmocka_unit_test_teardown(signals_interrupt_or_restart_waits_and_a_jump_stays_in_the_server,
                                  end_command),
        cmocka_unit_test_teardown(the_program_may_take_every_signal_and_descriptor, end_command),
        cmocka_unit_test_teardown(children_run_outside_and_are_refused_a_real_time_policy,
                                  end_command),
        cmocka_unit_test_teardown(
            an_exec_keeps_the_server_and_the_policy_even_with_an_empty_environment, end_command),
        cmocka_unit_test_teardown(a_thread_leaves_whole_while_another_contends_for_the_shims_lock,
                                  end_command),
        cmocka_unit_test_teardown(
            default_attributes_count_and_a_ceiling_returns_a_thread_to_its_own_priority,
            end_command),
        cmocka_unit_test_teardown(a_preempted_task_keeps_no_ordinary_thread_from_the_policies,
                                  end_command),
        cmocka_unit_test_teardown(the_shim_does_not_call_the_loader_after_the_start, end_command),
        cmocka_unit_test_teardown(no_way_out_of_the_server_is_silent, end_command),
        cmocka_unit_test_teardown(arguments_streams_process_id_and_exit_status_are_the_programs_own,
                                  end_command),
        cmocka_unit_test_teardown(pinned_commands_in_a_row_are_never_refused, end_command),
        cmocka_unit_test_teardown(a_pinned_program_that_is_killed_leaves_no_partition, end_command),
        cmocka_unit_test_teardown(a_program_that_cannot_be_held_is_refused_with_the_reason,
                                  end_command),
        cmocka_unit_test_teardown(a_server_that_cannot_be_had_is_refused_before_the_program_runs,
                                  end_command),
    };

    prepare_launches();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
