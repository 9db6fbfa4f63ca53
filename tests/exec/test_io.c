/* An unmodified program's I/O, and its work outside the server. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "launch.h"

#define DEFAULT_ROUNDS "500"

/* As a container's profile does. */
static void forbid_io_uring(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };

    if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT(rules), rules}) != 0)
        _exit(EXIT_FAILURE);
}

static const char *rounds(void)
{
    const char *wanted = getenv("BROE_TEST_ROUNDS");

    return wanted ? wanted : DEFAULT_ROUNDS;
}

static void write_to_file(void)
{
    if (!freopen(scratch_path("lines"), "w", stdout))
        _exit(EXIT_FAILURE);
}

static void run_plainly(void)
{
    write_to_file();
    execl(built("PLAIN"), "plain", "differential", "1", rounds(), (char *)NULL);
}

static void run_without_io_uring(void)
{
    write_to_file();
    forbid_io_uring();
}

static FILE *lines_of(void (*prepare)(void))
{
    unlink(scratch_path("lines"));
    command_start(PLAIN("differential", "1", rounds()), prepare);
    command_expect(0);
    return fopen(scratch_path("lines"), "r");
}

static void assert_same_lines(FILE *expected, FILE *found)
{
    char wanted[256];
    long count = 0;

    rewind(expected);
    for (char line[256]; fgets(wanted, sizeof wanted, expected); count++) {
        assert_non_null(fgets(line, sizeof line, found));
        assert_string_equal(line, wanted);
    }
    assert_int_equal(count, strtol(rounds(), NULL, 10));
    fclose(found);
}

TEST(blocking_calls_end_as_they_do_for_plain_threads)
{
    require_root();

    FILE *expected = lines_of(run_plainly);

    assert_same_lines(expected, lines_of(write_to_file));
    assert_same_lines(expected, lines_of(run_without_io_uring));
    fclose(expected);
}

TEST(doctor_says_how_a_server_hears_of_descriptors)
{
    require_root();
    command_run(ARGUMENTS("doctor"), 0);
    assert_contains(outcome.out, "io_uring tells a server of descriptors");
    command_start(ARGUMENTS("doctor"), forbid_io_uring);
    command_expect(0);
    assert_contains(outcome.out, "no io_uring (Operation not permitted), so a busy server polls");
}

TEST(work_outside_the_server_is_named)
{
    command_run(PLAIN("work-outside", "thread"), 0);
    assert_contains(outcome.err, "threads with no real-time policy of plain have used");
    command_run(EXEC("--all-threads", built("PLAIN"), "work-outside", "thread"), 0);
    assert_string_equal(outcome.err, "");
    command_run(PLAIN("work-outside", "child"), 0);
    assert_contains(outcome.err, "child processes of plain have used");
    /* The child is still running, and so is the program. */
    command_start(PLAIN("work-outside", "endless-child"), NULL);
    command_await("child processes of plain have used");
}

TEST(the_runtime_keeps_its_descriptors_from_an_ordinary_thread)
{
    expect_output(PLAIN("close-everything"), "R");
}

TEST(a_device_is_declared_by_an_option_and_a_wrong_one_is_refused)
{
    expect_output(PLAIN("ask-device"), "relayed");
    expect_output(EXEC("--devices=/dev/zero,/dev/ptmx", built("PLAIN"), "ask-device"), "in place");
    command_run(EXEC("--devices=/dev/absent", built("PLAIN"), "ask-device"), 2);
    assert_contains(outcome.err, "cannot find the device /dev/absent");
    command_run(EXEC("--devices=/proc/version", built("PLAIN"), "ask-device"), 2);
    assert_contains(outcome.err, "is no character device");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(blocking_calls_end_as_they_do_for_plain_threads, end_command),
        cmocka_unit_test_teardown(doctor_says_how_a_server_hears_of_descriptors, end_command),
        cmocka_unit_test_teardown(work_outside_the_server_is_named, end_command),
        cmocka_unit_test_teardown(the_runtime_keeps_its_descriptors_from_an_ordinary_thread,
                                  end_command),
        cmocka_unit_test_teardown(a_device_is_declared_by_an_option_and_a_wrong_one_is_refused,
                                  end_command),
    };

    prepare_launches();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
