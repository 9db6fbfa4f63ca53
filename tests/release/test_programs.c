/*
 * The programs of an earlier build, in the folder OTHER, with those of the build in TODAY. The
 * tests that have "layouts" in their names need nothing but what any build has.
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "daemon/rig.h"

#define OLD "OTHER"
#define NEW "TODAY"

static void use(const char *variable, const char *build, const char *path)
{
    setenv(variable, example(build, path), true);
}

/* The supervisor and the command may be of different builds. */
static void use_tools(const char *supervisor, const char *command)
{
    use("BROED", supervisor, "daemon/broed");
    use("BROE", command, "tools/broe");
}

static struct client *start(const char *build, const char *server, const char *role)
{
    use("CLIENT", build, "tests/daemon/client");

    struct client *client = client_start(server, role, OWNER);

    client_expect(client, "running");
    return client;
}

static void expect_recovery(const struct client *waiter)
{
    client_expect(waiter, "owner died");
    client_expect(waiter, "owner died");
    client_expect(waiter, "locked");
}

static void admit_holder_and_waiter(void)
{
    require_partitions();
    daemon_start();
    admit("holder", USER_OF_A("holder", PINNED));
    admit("waiter", USER_OF_A("waiter", PINNED));
}

/* The daemon must find a task's record behind that of a declared one. */
#define WITH_A_TASK(name, place) USER_OF_A(name, place) "[task " name ".absent]\nWork=1ms\n"

static void await_jobs(const char *task)
{
    for (ask_status(); task_field(task, "jobs") < 3; ask_status())
        usleep(10000);
    assert_in_range(task_field(task, "max_response_ns"), 1, 100000000000);
}

static void share_a_lock(const char *holds, const char *waits)
{
    struct client *holder = start(holds, "holder", "hold");

    client_expect(holder, "holding");

    struct client *waiter = start(waits, "waiter", "contend");

    client_expect(waiter, "timed out");
    client_end(holder, SIGKILL);
    expect_recovery(waiter);
    await_jobs("waiter.t");
    client_end(waiter, SIGKILL);
}

TEST(both_layouts_share_a_lock_under_the_new_daemon)
{
    use_tools(NEW, NEW);
    admit_holder_and_waiter();
    share_a_lock(OLD, NEW);
    share_a_lock(NEW, OLD);
}

TEST(both_layouts_share_a_lock_under_the_old_daemon)
{
    use_tools(OLD, NEW);
    admit_holder_and_waiter();
    share_a_lock(NEW, OLD);
}

/* The new daemon has only the old one's state to go by. Then it is restarted under both kinds. */
TEST(both_layouts_run_on_through_an_upgrade_and_a_restart)
{
    use_tools(OLD, OLD);
    admit_holder_and_waiter();
    admit("late", WITH_A_TASK("late", PINNED));

    struct client *holder = start(OLD, "holder", "hold");

    client_expect(holder, "holding");

    struct client *waiter = start(OLD, "waiter", "contend");

    client_expect(waiter, "timed out");
    daemon_end(SIGTERM);
    use_tools(NEW, OLD);
    daemon_start();

    struct client *late = start(NEW, "late", "contend");

    client_expect(late, "timed out");
    daemon_end(SIGKILL);
    daemon_start();
    ask_status();
    assert_int_equal(server_field("holder", "pid"), holder->process);
    assert_int_equal(server_field("late", "pid"), late->process);
    await_jobs("late.t");
    client_end(late, SIGKILL);
    client_end(holder, SIGKILL);
    expect_recovery(waiter);
    command_run(ARGUMENTS("stop", "waiter"), 0);
    assert_int_equal(client_end(waiter, 0), 0);
}

static const char *cast_of_both(const char *role)
{
    static const char *const builds[] = {OLD, NEW, OLD};
    const char *path = scratch_path("both.broe");
    FILE *file = fopen(path, "we");

    fputs("[resource a]\n", file);
    for (size_t i = 0; i < COUNT(builds); i++)
        fprintf(file,
                "[server s%zu]\nBudget=2ms\nPeriod=%zums\nHolds=a:50us\nCPU=%d\nExec=\"%s\" %s\n",
                i, 11 + 2 * i, i > 0, example(builds[i], "tests/actor"), role);
    fclose(file);
    return path;
}

TEST(both_layouts_keep_a_counter_exact_on_two_cpus)
{
    require_partitions();
    use_tools(NEW, NEW);
    command_run(ARGUMENTS("run", cast_of_both("count"), "--for", "100s"), 0);
    assert_contains(outcome.err, "lost 0 of 300000");
}

/* An actor that does not know its role does one job, whose response is every percentile. */
TEST(a_run_reads_the_statistics_and_events_of_both_layouts)
{
    require_partitions();
    use_tools(NEW, NEW);
    command_run(ARGUMENTS("run", cast_of_both("one-job"), "--for", "100s", "--json", "--trace",
                          scratch_path("trace")),
                0);
    for (const char *const *task = ARGUMENTS("s0.t", "s1.t", "s2.t"); *task; task++) {
        assert_int_equal(task_field(*task, "jobs"), 1);
        assert_int_equal(task_field(*task, "p99_response_ns"),
                         task_field(*task, "max_response_ns"));
    }
    command_start(ARGUMENTS("audit", scratch_path("trace"), "--json"), NULL);
    command_finish();
    assert_true(json_is_true(json_object_get(outcome.json, "whole")));
    assert_null(strstr(outcome.out, "mutual-exclusion"));
    assert_contains(contents(scratch_path("trace")), "\"complete\",\"server\":\"s0\"");
}

TEST(an_old_program_runs_on_the_new_library)
{
    char path[64];

    require_root();
    use_tools(NEW, NEW);
    daemon_start();
    admit("s", WITH_A_TASK("s", ""));
    use("CLIENT", OLD, "shared-client");
    use("LD_LIBRARY_PATH", NEW, "lib");

    struct client *client = client_start("s", "contend", 0);

    client_expect(client, "running");
    client_expect(client, "locked");
    snprintf(path, sizeof path, "/proc/%d/maps", client->process);
    assert_contains(contents(path), example(NEW, "lib/libbroe.so"));
    await_jobs("s.t");
    command_run(ARGUMENTS("stop", "s"), 0);
    assert_int_equal(client_end(client, 0), 0);
}

TEST(the_old_car_runs_on_either_library_under_either_command)
{
    for (int i = 1; i < 4; i++) {
        use_tools(NEW, i & 1 ? NEW : OLD);
        use("LD_LIBRARY_PATH", i & 2 ? NEW : OLD, "lib");
        command_run(ARGUMENTS("run", example(OLD, "examples/car/engine.broe"),
                              example(OLD, "examples/car/abs.broe"), "--for", "1s", "--json"),
                    0);
        assert_contains(outcome.err, "slips caught, 0 torn");
        assert_in_range(task_field("abs.road", "jobs"), 1, 4);
        assert_int_equal(task_field("abs.road", "p99_response_ns"),
                         task_field("abs.road", "max_response_ns"));
    }
}

TEST(the_old_command_works_with_the_new_daemon)
{
    use_tools(NEW, OLD);
    daemon_start();
    admit("s", USER_OF_A("s", ""));
    command_run(ARGUMENTS("exec", "--server", "s", "--all-threads", "echo", "opened"), 0);
    assert_string_equal(outcome.out, "opened\n");
    command_run(ARGUMENTS("exec", "--budget=1ms", "--period=10ms", "--all-threads", "echo", "made"),
                0);
    assert_string_equal(outcome.out, "made\n");
    command_run(ARGUMENTS("start", component_file("bad", "[server bad]\nBudget=2\n")), 2);
    command_run(ARGUMENTS("stop", "nobody"), 2);
    assert_contains(outcome.err, "has no component or server 'nobody'");

    struct client *client = start(OLD, "s", "contend");

    client_expect(client, "locked");
    admit("s", "[resource a]\n[server s]\nBudget=8ms\nPeriod=20ms\nHolds=a:200us\nUsers=60001\n");
    command_run(ARGUMENTS("status"), 0);
    assert_contains(outcome.out, "40.0%");
    await_jobs("s.t");
    command_run(ARGUMENTS("stop", "s"), 0);
    assert_int_equal(client_end(client, 0), 0);
}

static int end_test(void **state)
{
    unsetenv("LD_LIBRARY_PATH");
    use_tools(NEW, NEW);
    return end_daemon(state);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(both_layouts_share_a_lock_under_the_new_daemon, end_test),
        cmocka_unit_test_teardown(both_layouts_share_a_lock_under_the_old_daemon, end_test),
        cmocka_unit_test_teardown(both_layouts_run_on_through_an_upgrade_and_a_restart, end_test),
        cmocka_unit_test_teardown(both_layouts_keep_a_counter_exact_on_two_cpus, end_test),
        cmocka_unit_test_teardown(a_run_reads_the_statistics_and_events_of_both_layouts, end_test),
        cmocka_unit_test_teardown(an_old_program_runs_on_the_new_library, end_test),
        cmocka_unit_test_teardown(the_old_car_runs_on_either_library_under_either_command,
                                  end_test),
        cmocka_unit_test_teardown(the_old_command_works_with_the_new_daemon, end_test),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
