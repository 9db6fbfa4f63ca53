/* However a run ends, the machine is left as it was. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "linux/system/machine.h"
#include "supervisor/health.h"
#include "supervisor/partition.h"
#include "support/cast.h"

#define BUSY(name)                                                                                 \
    "[server " name "]\nBudget=4ms\nPeriod=20ms\nCPU=1\n[task " name ".t]\nWork=a:100us\n"

struct machine {
    char root_settings[2][256];
    size_t cpusets, shared_files;
};

static struct machine before;

static size_t count_files(const char *pattern)
{
    glob_t found;
    size_t total = glob(pattern, 0, NULL, &found) == 0 ? found.gl_pathc : 0;

    globfree(&found);
    return total;
}

static struct machine look(void)
{
    struct machine machine = {.shared_files = count_files("/dev/shm/*")};
    struct broe_cpusets cpusets;
    char pattern[64];

    assert_true(broe_cpusets_open(&cpusets));
    broe_cpuset_get(&cpusets, NULL, "cpuset.sched_load_balance", machine.root_settings[0], 256);
    broe_cpuset_get(&cpusets, NULL, "cgroup.subtree_control", machine.root_settings[1], 256);
    snprintf(pattern, sizeof pattern, "/proc/self/fd/%d/broe*", cpusets.root);
    machine.cpusets = count_files(pattern);
    broe_cpusets_close(&cpusets);
    return machine;
}

/* The shared memory has no name, so it lasts only while a process does. */
static void assert_nothing_is_left(void)
{
    struct machine after = look();
    struct broe_error error;

    assert_true(waitpid(-1, NULL, WNOHANG) == -1 && errno == ECHILD);
    assert_int_equal(after.cpusets, 0);
    assert_int_equal(after.shared_files, before.shared_files);
    assert_string_equal(after.root_settings[0], before.root_settings[0]);
    assert_string_equal(after.root_settings[1], before.root_settings[1]);
    assert_int_equal(broe_health_check(&error), BROE_HEALTH_GOOD);
}

static const char *busy_pair(void)
{
    return cast(NULL, 0, BUSY("x") BUSY("y"));
}

static void begin(void)
{
    require_partitions();
    before = look();
}

/* Returns once a program has done a job, beside a busy server. */
static pid_t start_pair(pid_t processes[2])
{
    const char *file = cast((struct part[]){{"work", 1}}, 1, BUSY("x"));
    pid_t supervisor = command_start(ARGUMENTS("run", file, "--for", "100s", "--json"), NULL);
    pid_t threads[2];

    await_deadline_threads(processes, threads, 2);
    command_await("a job is done");
    assert_true(look().cpusets > 0);
    return supervisor;
}

TEST(a_normal_end_leaves_nothing)
{
    begin();
    command_run(ARGUMENTS("run", busy_pair(), "--for", "200ms"), 0);
    assert_nothing_is_left();
}

TEST(an_interrupt_leaves_nothing_and_still_reports)
{
    static const int signals[] = {SIGINT, SIGTERM};
    pid_t processes[2];

    begin();
    for (size_t i = 0; i < COUNT(signals); i++) {
        kill(start_pair(processes), signals[i]);
        command_expect(128 + signals[i]);
        assert_true(task_field("s0.t", "jobs") > 0);
        assert_nothing_is_left();
    }
}

TEST(an_interrupt_at_any_point_of_the_start_leaves_nothing)
{
    begin();
    for (useconds_t delay = 1000; delay < 200000; delay *= 2) {
        pid_t supervisor = command_start(ARGUMENTS("run", busy_pair(), "--for", "100s"), NULL);

        usleep(delay);
        kill(supervisor, SIGINT);
        command_expect(128 + SIGINT);
        assert_nothing_is_left();
    }
}

TEST(a_component_that_crashes_with_a_lock_leaves_nothing)
{
    begin();
    command_run(
        ARGUMENTS("run", cast((struct part[]){{"crash", 1}}, 1, BUSY("x")), "--for", "100s"), 4);
    assert_contains(outcome.err, "server s0 died of signal 9");
    assert_contains(outcome.out, "x.t");
    assert_nothing_is_left();
}

TEST(a_program_that_will_not_end_is_ended)
{
    begin();
    command_run(ARGUMENTS("run", cast((struct part[]){{"linger", 1}}, 1, ""), "--for", "100ms"), 0);
    assert_contains(outcome.err, "its program runs on");
    assert_nothing_is_left();
}

TEST(a_program_that_never_opens_its_server_leaves_nothing)
{
    begin();
    command_run(
        ARGUMENTS("run", cast(NULL, 0, "[server p]\nBudget=1ms\nPeriod=9ms\nExec=true\n" BUSY("x")),
                  "--for", "100s"),
        4);
    assert_contains(outcome.err, "without calling broe_server_open()");
    assert_nothing_is_left();
}

static void kill_a_run(void)
{
    pid_t processes[2];

    kill(start_pair(processes), SIGKILL);
    command_expect(128 + SIGKILL);
    for (int i = 0; i < 2; i++)
        assert_int_equal(waitpid(processes[i], NULL, 0), processes[i]);
    assert_true(look().cpusets > 0);
}

TEST(the_doctor_mends_what_a_killed_run_left)
{
    begin();
    kill_a_run();
    command_run(ARGUMENTS("doctor"), 0);
    assert_contains(outcome.out, "mended   leftovers");
    assert_nothing_is_left();
}

TEST(the_next_run_mends_what_a_killed_run_left)
{
    begin();
    kill_a_run();
    command_run(
        ARGUMENTS("run", cast(NULL, 0, "[server p]\nBudget=1ms\nPeriod=9ms\n"), "--for", "10ms"),
        0);
    assert_nothing_is_left();
}

TEST(a_program_behind_a_wrapper_dies_with_a_killed_run)
{
    char text[4096];

    begin();
    snprintf(text, sizeof text,
             "[server w]\nBudget=1ms\nPeriod=9ms\nHolds=a:1us\nExec=sh -c \"%s linger; true\"\n",
             built("ACTOR"));

    pid_t supervisor = command_start(ARGUMENTS("run", cast(NULL, 0, text), "--for", "100s"), NULL);

    while (broe_machine_usage().threads == 0)
        usleep(10000);
    kill(supervisor, SIGKILL);
    command_expect(128 + SIGKILL);
    while (wait(NULL) > 0)
        continue;
    assert_nothing_is_left();
}

TEST(an_interrupt_ends_a_run_whose_trace_nobody_reads)
{
    const char *path = scratch_path("fifo");
    int waiting = 0;

    begin();
    assert_int_equal(mkfifo(path, 0600), 0);

    int reader = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    pid_t supervisor =
        command_start(ARGUMENTS("run", busy_pair(), "--for", "100s", "--trace", path), NULL);

    while (ioctl(reader, FIONREAD, &waiting) == 0 && waiting < fcntl(reader, F_GETPIPE_SZ) / 2)
        usleep(10000);
    usleep(500000);
    kill(supervisor, SIGINT);
    command_expect(3);
    close(reader);
    assert_contains(outcome.err, "cannot write the trace");
    assert_nothing_is_left();
}

TEST(the_partitions_of_a_live_run_are_left_alone)
{
    struct broe_partitions partitions;
    struct broe_error error;
    pid_t processes[2];
    cpu_set_t cpus;

    begin();

    pid_t supervisor = start_pair(processes);

    CPU_ZERO(&cpus);
    CPU_SET(1, &cpus);
    assert_true(broe_partitions_mend(&error));
    assert_false(broe_partitions_make(&partitions, &cpus, &error));
    assert_contains(error.text, "another broe supervisor");
    assert_true(look().cpusets > 0);
    kill(supervisor, SIGINT);
    command_expect(128 + SIGINT);
    assert_nothing_is_left();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_normal_end_leaves_nothing, end_command),
        cmocka_unit_test_teardown(an_interrupt_leaves_nothing_and_still_reports, end_command),
        cmocka_unit_test_teardown(an_interrupt_at_any_point_of_the_start_leaves_nothing,
                                  end_command),
        cmocka_unit_test_teardown(a_component_that_crashes_with_a_lock_leaves_nothing, end_command),
        cmocka_unit_test_teardown(a_program_that_will_not_end_is_ended, end_command),
        cmocka_unit_test_teardown(a_program_that_never_opens_its_server_leaves_nothing,
                                  end_command),
        cmocka_unit_test_teardown(the_doctor_mends_what_a_killed_run_left, end_command),
        cmocka_unit_test_teardown(the_next_run_mends_what_a_killed_run_left, end_command),
        cmocka_unit_test_teardown(a_program_behind_a_wrapper_dies_with_a_killed_run, end_command),
        cmocka_unit_test_teardown(an_interrupt_ends_a_run_whose_trace_nobody_reads, end_command),
        cmocka_unit_test_teardown(the_partitions_of_a_live_run_are_left_alone, end_command),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
