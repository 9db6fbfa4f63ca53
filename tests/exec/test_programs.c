/* Programs from Debian, unmodified, against the kernel's accounting of their time. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "launch.h"
#include "linux/system/machine.h"
#include "linux/system/sys.h"

#define SHARE 0.4
#define DATA_SIZE (3 << 20)

static const char workload[] =
    "{\"tasks\": {"
    "\"fast\": {\"policy\": \"SCHED_FIFO\", \"priority\": 30, \"lock\": \"m\", \"runtime\": 200,"
    " \"unlock\": \"m\", \"timer\": {\"ref\": \"a\", \"period\": 20000, \"mode\": \"absolute\"}},"
    "\"slow\": {\"policy\": \"SCHED_FIFO\", \"priority\": 20, \"lock\": \"m\", \"runtime\": 1000,"
    " \"unlock\": \"m\", \"timer\": {\"ref\": \"b\", \"period\": 50000, \"mode\": \"absolute\"}},"
    "\"greedy\": {\"policy\": \"SCHED_RR\", \"priority\": 10, \"runtime\": 10000}},"
    "\"global\": {\"duration\": 2, \"calibration\": 50, \"pi_enabled\": true, \"log_size\": 1}}";

static const char script[] =
    "import queue, threading, time\n"
    "jobs, sums = queue.Queue(4), []\n"
    "def work():\n"
    "    while (n := jobs.get()) is not None:\n"
    "        sums.append(sum(range(n)) == n * (n - 1) // 2)\n"
    "threads = [threading.Thread(target=work) for _ in range(4)]\n"
    "for thread in threads: thread.start()\n"
    "count, until = 0, time.monotonic() + float(__import__('sys').argv[1])\n"
    "while time.monotonic() < until:\n"
    "    jobs.put(100000 + count)\n"
    "    count += 1\n"
    "for thread in threads: jobs.put(None)\n"
    "for thread in threads: thread.join()\n"
    "print(count > 4 and sums == [True] * count)\n";

static pid_t started[3];

/* Shares of a CPU: the whole process's over its life, and its reservation thread's. */
struct shares {
    double process, reserved;
};

static void enter_scratch(void)
{
    if (chdir(scratch_path("")) != 0)
        _exit(126);
}

static int64_t time_of_children(void)
{
    struct rusage usage;

    getrusage(RUSAGE_CHILDREN, &usage);
    return (usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * BROE_SECOND +
           (usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) * BROE_MICROSECOND;
}

static struct shares run_program(const char *const *arguments)
{
    int64_t began = broe_clock();
    int64_t before = time_of_children();
    int64_t reserved = 0;
    char path[64];
    char text[128];

    snprintf(path, sizeof path, "/proc/%d/schedstat",
             await_reservation(command_start(arguments, enter_scratch)));
    for (; broe_read_file(path, text, sizeof text); usleep(10000))
        reserved = strtoll(text, NULL, 10);
    command_expect(0);

    double life = (double)(broe_clock() - began);
    struct shares shares = {(double)(time_of_children() - before) / life, (double)reserved / life};

    print_message("%.1f%% of a CPU, and %.1f%% in the reservation\n", 100 * shares.process,
                  100 * shares.reserved);
    assert_true(shares.reserved > 0 && shares.reserved <= 1.1 * SHARE);
    return shares;
}

/* A busy program must fill its share, with little outside it. */
static void assert_held(struct shares shares)
{
    assert_true(shares.reserved >= 0.75 * SHARE);
    assert_true(shares.process <= 1.2 * SHARE);
}

static size_t count_in(const char *text, const char *part)
{
    size_t count = 0;

    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}

TEST(cyclictest_runs_its_four_threads)
{
    struct shares shares =
        run_program(EXEC("cyclictest", "-t4", "-p80", "-i5000", "-d0", "-l400", "-q"));

    assert_int_equal(count_in(outcome.out, " P:80 I:5000 C:"), 4);
    assert_contains(outcome.out, "C:    400 ");
    assert_true(shares.process <= SHARE);
}

TEST(rt_app_keeps_its_periods_beside_a_greedy_thread)
{
    assert_held(run_program(EXEC("rt-app", scratch_file("workload.json", workload))));
    assert_in_range(count_in(contents(scratch_path("rt-app-fast-0.log")), " 20000 "), 90, 130);
    assert_in_range(count_in(contents(scratch_path("rt-app-slow-1.log")), " 50000 "), 36, 52);
    assert_contains(contents(scratch_path("rt-app-greedy-2.log")), "SCHED_RR priority : 10");
}

static const char *make_data(void)
{
    static char data[DATA_SIZE];
    uint64_t seed = 1;

    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (char)('a' + broe_random(&seed, 0, 3));
    return scratch_bytes("data", data, sizeof data);
}

static pid_t start_other(size_t slot, const char *const *arguments)
{
    started[slot] = fork();
    if (started[slot] == 0) {
        enter_scratch();
        dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
        alarm(120);
        execvp(arguments[0], (char *const *)arguments);
        _exit(127);
    }
    return started[slot];
}

static int finish_other(size_t slot, int signal)
{
    int status = -1;

    kill(started[slot], signal);
    waitpid(started[slot], &status, 0);
    started[slot] = 0;
    return status;
}

static int end_others(void **state)
{
    for (size_t slot = 0; slot < COUNT(started); slot++)
        if (started[slot])
            finish_other(slot, SIGTERM);
    return end_command(state);
}

TEST(xz_compresses_on_four_threads_within_its_share_and_exceeds_it_without)
{
    assert_held(run_program(
        EXEC("--all-threads", "xz", "-T4", "-3", "--block-size=256K", "-kf", make_data())));
    start_other(0, ARGUMENTS("sh", "-c", "xz -dc data.xz | cmp - data"));
    assert_int_equal(finish_other(0, 0), 0);

    int64_t began = broe_clock();
    int64_t before = time_of_children();

    /* At a real-time priority, or a busy machine would hold it to as little as broe does. */
    start_other(
        0, ARGUMENTS("chrt", "--rr", "1", "xz", "-T4", "-3", "--block-size=256K", "-kf", "data"));
    assert_int_equal(finish_other(0, 0), 0);
    assert_true((double)(time_of_children() - before) >
                1.2 * SHARE * (double)(broe_clock() - began));
}

TEST(python_threads_share_a_queue)
{
    assert_held(run_program(EXEC("--all-threads", "/usr/bin/python3", "-c", script, "2")));
    assert_string_equal(outcome.out, "True\n");
}

TEST(two_programs_keep_their_shares_under_load)
{
    static const double promised[] = {0.2, 0.4};
    pid_t threads[2];
    int64_t used[2];

    start_other(2, ARGUMENTS("stress-ng", "--cpu", "0", "--cache", "1", "--timeout", "60", "-q"));
    threads[0] = await_reservation(
        start_other(0, ARGUMENTS(built("BROE"), "exec", "--budget=2ms", "--period=10ms",
                                 "--all-threads", "/usr/bin/python3", "-c", script, "60")));
    threads[1] = await_reservation(start_other(
        1, ARGUMENTS(built("BROE"), "exec", "--budget=8ms", "--period=20ms", "--all-threads", "xz",
                     "-T4", "--block-size=1M", "-c", "/dev/urandom")));
    for (int tries = 0; kernel_runtime(threads[0]) < 200 * BROE_MILLISECOND; tries++, usleep(10000))
        assert_true(tries < 3000);

    int64_t window = -broe_clock();

    for (int i = 0; i < 2; i++)
        used[i] = -kernel_runtime(threads[i]);
    sleep(3);
    for (int i = 0; i < 2; i++)
        used[i] += kernel_runtime(threads[i]);
    window += broe_clock();
    for (int i = 0; i < 2; i++) {
        double share = (double)used[i] / (double)window;

        print_message("%.1f%%, of a promised %.0f%%\n", 100 * share, 100 * promised[i]);
        assert_true(share >= 0.95 * promised[i] && share <= 1.1 * promised[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(cyclictest_runs_its_four_threads, end_others),
        cmocka_unit_test_teardown(rt_app_keeps_its_periods_beside_a_greedy_thread, end_others),
        cmocka_unit_test_teardown(
            xz_compresses_on_four_threads_within_its_share_and_exceeds_it_without, end_others),
        cmocka_unit_test_teardown(python_threads_share_a_queue, end_others),
        cmocka_unit_test_teardown(two_programs_keep_their_shares_under_load, end_others),
    };

    prepare_launches();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
