/* A client or the daemon goes wrong, and an innocent component keeps its share. */
#include <errno.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/rig.h"
#include "linux/system/machine.h"
#include "linux/system/sys.h"
#include "util/random.h"

#define RESTARTS 1000
#define INTERRUPTIONS 100000

static struct client *holder, *waiter;

/* Their periods are shorter than the innocent's, so that the lock's ceiling bars it.
 */
static void begin_with_holder(const char *place)
{
    char text[512];

    begin_with_innocent(place);
    snprintf(text, sizeof text, USER_OF_A("holder", "%s"), place);
    admit("holder", text);
    snprintf(text, sizeof text, USER_OF_A("waiter", "%s"), place);
    admit("waiter", text);
    holder = client_start("holder", "hold", OWNER);
    client_expect(holder, "running");
    client_expect(holder, "holding");
    waiter = client_start("waiter", "contend", OWNER);
    client_expect(waiter, "running");
    client_expect(waiter, "timed out");
}

static void expect_recovery(void)
{
    client_expect(waiter, "owner died");
    client_expect(waiter, "owner died");
    client_expect(waiter, "locked");
}

static void kill_a_holder(const char *place)
{
    begin_with_holder(place);
    client_end(holder, SIGKILL);
    expect_recovery();
    daemon_await("died holding a lock of server holder");
    assert_innocent_kept_its_share();
}

TEST(a_pinned_holder_is_killed)
{
    kill_a_holder(PINNED);
}

TEST(a_floating_holder_is_killed)
{
    kill_a_holder("");
}

/* This is also the test above with its mechanism off: with no daemon, nobody frees the lock. */
TEST(a_holder_is_killed_while_the_daemon_is_away)
{
    begin_with_holder(PINNED);
    daemon_end(SIGKILL);
    client_end(holder, SIGKILL);
    assert_true(client_is_silent(waiter, 1000));
    daemon_start();
    expect_recovery();
    assert_innocent_kept_its_share();
}

TEST(a_holder_loops_for_ever)
{
    begin_with_holder(PINNED);
    daemon_await("server holder has held 'a' for over");
    ask_status();

    assert_true(share_of((pid_t)server_field("holder", "tid")) <= 1.1 * reserved_share("holder"));
    ask_status();
    assert_true(json_integer_value(lock_field("holder", "stuck_for_ns")) > 0);
    assert_true(client_is_silent(waiter, 0));
    assert_innocent_kept_its_share();
}

/* Several times, because only a stop within its slice leaves its ceiling up. */
TEST(a_holder_is_stopped)
{
    begin_with_holder(PINNED);
    for (int i = 0; i < 8; i++) {
        kill(holder->process, SIGCONT);
        usleep(1000 + 300 * (useconds_t)i);
        kill(holder->process, SIGSTOP);
        assert_true(client_is_silent(waiter, 250));
    }
    daemon_await("server holder has held 'a' for over");
    assert_innocent_kept_its_share();
    client_end(holder, SIGKILL);
    expect_recovery();
}

TEST(a_waiter_that_is_stopped_in_the_queue_loses_its_place)
{
    begin_with_innocent("");
    admit("stopped", USER_OF_A("stopped", ""));
    admit("waiter", USER_OF_A("waiter", ""));
    client_expect(client_start("stopped", "queue", OWNER), "queued");
    waiter = client_start("waiter", "contend", OWNER);
    client_expect(waiter, "running");
    daemon_await("server stopped stood still in the queue for 'a'");
    if (!strstr(client_read_line(waiter), "locked"))
        client_expect(waiter, "locked");
    assert_innocent_kept_its_share();
}

TEST(a_holder_exceeds_its_holding_time)
{
    begin_with_innocent(PINNED);
    admit("holder", USER_OF_A("holder", PINNED));
    client_expect(client_start("holder", "overrun", OWNER), "running");
    daemon_await("server holder has exceeded its holding time on 'a'");
    assert_innocent_kept_its_share();
    ask_status();
    assert_true(json_integer_value(lock_field("holder", "overruns")) > 0);
    assert_true(json_integer_value(lock_field("holder", "longest_hold_ns")) >= 900000);
}

TEST(a_client_scribbles_over_its_memory)
{
    begin_with_innocent(PINNED);
    admit("rogue", USER_OF_A("rogue", PINNED));
    admit("neighbour", USER_OF_A("neighbour", PINNED));

    struct client *rogue = client_start("rogue", "scribble", OWNER);

    /* Its own memory, its CPU's ceiling table, and its one lock. */
    client_expect(rogue, "scribbling over 3");
    for (int i = 0; i < 100; i++) {
        ask_status();
        usleep(10000);
    }
    admit("newcomer", USER_OF_A("newcomer", PINNED));
    daemon_end(SIGKILL);
    daemon_start();
    ask_status();
    assert_int_equal(server_field("rogue", "pid"), rogue->process);
    assert_innocent_kept_its_share();
    client_end(rogue, SIGKILL);
    command_run(ARGUMENTS("stop", "rogue"), 0);
}

TEST(the_daemon_is_killed_and_upgraded)
{
    static const int signals[] = {SIGKILL, SIGTERM};

    begin_with_holder(PINNED);
    admit("unopened", USER_OF_A("unopened", PINNED));
    for (size_t i = 0; i < COUNT(signals); i++) {
        daemon_end(signals[i]);
        assert_true(client_is_silent(waiter, 500));
        daemon_start();
        ask_status();
        assert_int_equal(server_field("holder", "pid"), holder->process);
        assert_int_equal(server_field("waiter", "pid"), waiter->process);
        assert_true(json_is_true(json_object_get(
            json_array_get(json_object_get(outcome.json, "partitions"), 0), "valid")));
    }

    /* A newcomer meets the same lock, and the daemon watches the holder again. */
    struct client *late = client_start("unopened", "contend", OWNER);

    client_expect(late, "running");
    client_expect(late, "timed out");
    client_end(late, SIGKILL);
    client_end(holder, SIGKILL);
    expect_recovery();
    assert_innocent_kept_its_share();
}

/* The daemon sends itself SIGURG, and any of its threads may get that at any instant. */
TEST(a_signal_to_the_daemon_is_not_taken_for_a_holders_death)
{
    uint64_t seed = 1;
    pid_t threads[MOST_THREADS];

    begin_with_holder("");
    for (size_t i = 0, count = list_threads(daemon_process, threads); i < INTERRUPTIONS; i++) {
        int64_t next = broe_clock() + broe_random(&seed, 0, 30 * BROE_MICROSECOND);

        assert_int_equal(tgkill(daemon_process, threads[i % count], SIGURG), 0);
        while (broe_clock() < next)
            continue;
    }
    assert_true(client_is_silent(waiter, 100));
    ask_status();
    assert_int_equal(server_field("holder", "pid"), holder->process);
    assert_int_equal(server_field("waiter", "pid"), waiter->process);
    client_end(holder, SIGKILL);
    expect_recovery();
}

struct footprint {
    size_t descriptors, mappings;
    long data_pages;
    int64_t bandwidth;
};

static struct footprint footprint(void)
{
    struct footprint footprint = {0};
    char path[64];
    glob_t found;

    /* The daemon has closed the first of these connections by the time it answers the second. */
    ask_status();
    ask_status();
    snprintf(path, sizeof path, "/proc/%d/fd/*", daemon_process);
    assert_int_equal(glob(path, 0, NULL, &found), 0);
    footprint.descriptors = found.gl_pathc;
    globfree(&found);
    snprintf(path, sizeof path, "/proc/%d/smaps_rollup", daemon_process);
    footprint.data_pages = strtol(strstr(contents(path), "Anonymous:") + 10, NULL, 10) / 4;
    snprintf(path, sizeof path, "/proc/%d/maps", daemon_process);
    for (const char *at = contents(path); (at = strstr(at, "memfd:")); at++)
        footprint.mappings++;
    footprint.bandwidth = broe_machine_usage().bandwidth;
    return footprint;
}

/* On a busy machine, restarts in a row use up a user's share of the daemon's time. */
static struct client *start_within_quota(const char *role)
{
    for (int tries = 0; tries < 100; tries++) {
        struct client *client = client_start("big", role, OWNER);
        const char *line = client_read_line(client);

        if (!strstr(line, "too much of the daemon's time")) {
            assert_contains(line, "running");
            return client;
        }
        client_end(client, 0);
        broe_pause_for(100 * BROE_MILLISECOND);
    }
    fail_msg("the user's share of the daemon's time does not come back");
    return NULL;
}

/* Every other one is killed. Two of the server do not fit, so one that was kept would show. */
static void restart(int times)
{
    for (int i = 0; i < times; i++) {
        struct client *client = start_within_quota(i % 2 ? "busy" : "once");

        assert_int_equal(client_end(client, i % 2 ? SIGKILL : 0), i % 2 ? 128 + SIGKILL : 0);
    }
}

/* It dies early in its period, and the kernel keeps its bandwidth until that is nearly over. */
TEST(a_client_restarts_before_the_kernel_has_freed_its_bandwidth)
{
    begin_with_innocent(PINNED);
    admit("big", "[server big]\nBudget=100ms\nPeriod=250ms\n" PINNED);
    for (int i = 0; i < 4; i++) {
        struct client *client = client_start("big", "vanish", 0);

        client_expect(client, "running");
        assert_int_equal(client_end(client, 0), 0);
    }
    assert_innocent_kept_its_share();
}

TEST(a_user_gets_no_more_budget_by_restarting)
{
    int64_t ended = 0;

    begin_with_innocent("");
    admit("s", "[server s]\nBudget=50ms\nPeriod=500ms\nUsers=60001\n");
    for (int i = 0; i < 3; i++) {
        struct client *client = client_start("s", "busy", OWNER);

        client_expect(client, "running");
        assert_true(broe_clock() - ended > 490 * BROE_MILLISECOND);
        ended = broe_clock();
        client_end(client, SIGKILL);
    }
    assert_innocent_kept_its_share();
}

TEST(a_reserved_thread_that_executes_a_program_loses_its_reservation)
{
    struct broe_reservation reservation;

    begin_with_innocent("");
    admit("s", USER_OF_A("s", ""));

    struct client *client = client_start("s", "execute", OWNER);

    client_expect(client, "executed");
    ask_status();
    assert_int_equal(broe_kernel_reservation(client->process, &reservation), -ESRCH);
    assert_innocent_kept_its_share();
}

TEST(a_client_that_gives_up_its_reservation_holds_up_no_change)
{
    require_partitions();
    begin_with_innocent("");
    admit("s", USER_OF_A("s", ""));
    client_expect(client_start("s", "resign", OWNER), "resigned");
    admit("newcomer", "[resource a]\n[server newcomer]\nBudget=2ms\nPeriod=20ms\nHolds=a:900us\n");
    assert_innocent_kept_its_share();
}

TEST(a_client_restarts_a_thousand_times)
{
    begin_with_innocent(PINNED);
    admit("big",
          "[resource a]\n[server big]\nBudget=2ms\nPeriod=5ms\nHolds=a:10us\nUsers=60001\n" PINNED);
    restart(20);

    struct footprint before = footprint();

    restart(RESTARTS);

    struct footprint after = footprint();

    /* Either count may include the last connection, with its pidfd. */
    assert_true(after.descriptors <= before.descriptors + 2);
    assert_int_equal(after.mappings, before.mappings);
    assert_true(after.data_pages <= before.data_pages + 8);
    assert_int_equal(after.bandwidth, before.bandwidth);
    assert_innocent_kept_its_share();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_pinned_holder_is_killed, end_daemon),
        cmocka_unit_test_teardown(a_floating_holder_is_killed, end_daemon),
        cmocka_unit_test_teardown(a_holder_is_killed_while_the_daemon_is_away, end_daemon),
        cmocka_unit_test_teardown(a_holder_loops_for_ever, end_daemon),
        cmocka_unit_test_teardown(a_holder_is_stopped, end_daemon),
        cmocka_unit_test_teardown(a_waiter_that_is_stopped_in_the_queue_loses_its_place,
                                  end_daemon),
        cmocka_unit_test_teardown(a_holder_exceeds_its_holding_time, end_daemon),
        cmocka_unit_test_teardown(a_client_scribbles_over_its_memory, end_daemon),
        cmocka_unit_test_teardown(the_daemon_is_killed_and_upgraded, end_daemon),
        cmocka_unit_test_teardown(a_signal_to_the_daemon_is_not_taken_for_a_holders_death,
                                  end_daemon),
        cmocka_unit_test_teardown(a_client_restarts_before_the_kernel_has_freed_its_bandwidth,
                                  end_daemon),
        cmocka_unit_test_teardown(a_user_gets_no_more_budget_by_restarting, end_daemon),
        cmocka_unit_test_teardown(a_reserved_thread_that_executes_a_program_loses_its_reservation,
                                  end_daemon),
        cmocka_unit_test_teardown(a_client_that_gives_up_its_reservation_holds_up_no_change,
                                  end_daemon),
        cmocka_unit_test_teardown(a_client_restarts_a_thousand_times, end_daemon),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
