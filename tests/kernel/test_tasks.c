/* Tasks on a real reservation. These assert order and CPU time, and never a latency. */
#include <alloca.h>
#include <errno.h>
#include <glob.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "linux/server/server.h"
#include "linux/system/machine.h"
#include "support/scratch.h"
#include "support/stage.h"

#define BURSTS 41

static _Atomic long count;
static struct broe_lock *gate;

static void log_jobs(void)
{
    while (broe_task_wait() == 0)
        stage_log(broe_task_self()->terms.name[0]);
}

/* The gate's ceiling keeps the others waiting until all of them are ready. */
static void wake_all_at_once(void)
{
    CHECK(broe_lock(gate) == 0);
    stage_wake("a");
    stage_wake("b");
    stage_wake("c");
    stage_log('[');
    CHECK(broe_unlock(gate) == 0);
    stage_log(']');
    broe_server_stop(server);
}

static void assert_order(uint32_t flags, const uint32_t priorities[3], const char *order)
{
    static const broe_ns deadlines[] = {BROE_MS(90000), BROE_MS(30000), BROE_MS(60000)};

    stage_open(BROE_MS(5), BROE_MS(10), flags);
    assert_int_equal(broe_lock_create(server, "gate", 0, &gate), 0);
    for (int i = 0; i < 3; i++)
        stage_spawn(
            (char[]){(char)('a' + i), 0},
            SPORADIC(.deadline = deadlines[i], .priority = priorities[i], .locks = LOCKS(gate)),
            log_jobs);
    stage_spawn("waker", PARAMS(.locks = LOCKS(gate)), wake_all_at_once);
    stage_join();
    assert_string_equal(stage_logged(), order);
}

TEST(tasks_run_by_deadline_or_by_priority)
{
    assert_order(0, (uint32_t[]){0, 0, 0}, "[bca]");
    assert_order(BROE_SERVER_FIXED_PRIORITY, (uint32_t[]){0, 0, 0}, "[bca]");
    assert_order(BROE_SERVER_FIXED_PRIORITY, (uint32_t[]){2, 1, 3}, "[cab]");
}

static void spin_until_stopped(void)
{
    while (!broe_server_is_stopped(server))
        continue;
}

static void keep_to_the_grid(void)
{
    int64_t first = 0;

    for (int job = 0; job < 50; job++) {
        CHECK(broe_task_wait() == 0);

        int64_t release = (int64_t)broe_task_self()->tcb.release;

        first = job ? first : release;
        CHECK(release == first + job * BROE_MS(2) && broe_now() >= release);
        CHECK((release - broe_meter_start(&server->budget)) % BROE_MS(2) == BROE_US(300));
    }
    broe_server_stop(server);
}

TEST(a_periodic_task_that_attaches_late_preempts_an_endless_one)
{
    stage_open(BROE_MS(5), BROE_MS(10), 0);
    stage_spawn("endless", PARAMS(0), spin_until_stopped);
    usleep(20000);
    stage_spawn("periodic", PARAMS(.period = BROE_MS(2), .offset = BROE_US(300)), keep_to_the_grid);
    stage_join();
    assert_true(server->client.memory->tally.preemptions > 0);
}

static void run_on_the_reservation(void)
{
    struct broe_reservation reservation;

    CHECK(broe_kernel_reservation(0, &reservation) == 0);
    CHECK(reservation.runtime == server->client.terms.runtime);
    CHECK(broe_task_detach() == 0);
    CHECK(broe_kernel_reservation(0, &reservation) == -ESRCH);
}

TEST(task_code_runs_on_the_deadline_thread_until_it_detaches)
{
    stage_open(BROE_MS(1), BROE_MS(10), 0);
    stage_spawn("t", PARAMS(0), run_on_the_reservation);
    stage_join();
}

static void count_jobs(void)
{
    while (broe_task_wait() == 0)
        count++;
}

static void wake_from_handler(int number)
{
    (void)number;
    stage_wake("counter");
}

static void *wake_often(void *unused)
{
    for (int i = 0; i < 20000; i++)
        stage_wake("counter");
    return unused;
}

TEST(no_wake_is_lost_from_threads_or_signal_handlers)
{
    pthread_t wakers[2];

    count = 0;
    stage_open(BROE_MS(5), BROE_MS(10), 0);
    stage_spawn("counter", SPORADIC(), count_jobs);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = wake_from_handler}, NULL);
    for (size_t i = 0; i < COUNT(wakers); i++)
        pthread_create(&wakers[i], NULL, wake_often, NULL);
    for (int i = 0; i < 1000; i++)
        raise(SIGUSR1);
    for (size_t i = 0; i < COUNT(wakers); i++)
        pthread_join(wakers[i], NULL);
    for (long woken = 41000; woken < 41500; woken++) {
        stage_await(&count, woken);
        stage_wake("counter");
    }
    stage_await(&count, 41500);
    usleep(30000);
    assert_int_equal(count, 41500);
}

static void keep_separation(void)
{
    broe_ns asked = broe_now();

    for (int job = 0; job < 5; job++)
        stage_wake("t");
    for (int job = 0; job < 5; job++)
        CHECK(broe_task_wait() == 0 && broe_now() >= asked + job * BROE_MS(10));
}

TEST(sporadic_jobs_keep_their_least_separation)
{
    stage_open(BROE_MS(5), BROE_MS(10), 0);
    stage_spawn("t", SPORADIC(.period = BROE_MS(10)), keep_separation);
    stage_join();
}

static void keep_a_backlog(void)
{
    broe_ns asked[100];

    for (size_t job = 0; job < COUNT(asked); job++) {
        asked[job] = broe_now();
        stage_wake("t");
        if (job < 4)
            continue;
        CHECK(broe_task_wait() == 0 && (broe_ns)broe_task_self()->tcb.release >= asked[job - 4]);
        CHECK((broe_ns)broe_task_self()->tcb.release <= asked[job - 3]);
        if (job % 10 == 0)
            CHECK(broe_task_detach() == 0 && broe_task_attach(server, "t", NULL) == 0);
    }
}

TEST(each_queued_request_keeps_its_own_time_also_across_a_detachment)
{
    stage_open(BROE_MS(5), BROE_MS(10), 0);
    stage_spawn("t", SPORADIC(), keep_a_backlog);
    stage_join();
}

static void call_just_before_each_release(void)
{
    for (broe_ns lead = 0; lead < BROE_US(10); lead += 10) {
        for (broe_ns due = server->executor.alarm.due; broe_now() < due - lead;)
            continue;
        CHECK(broe_task_wait() == 0);

        long seen = count;

        for (broe_ns limit = broe_now() + BROE_MS(10000); count == seen && broe_now() < limit;)
            continue;
        CHECK(count != seen);
        if (count == seen)
            break;
    }
    broe_server_stop(server);
}

TEST(a_timer_that_fires_on_the_way_into_the_dispatcher_is_not_lost)
{
    stage_open(BROE_MS(8), BROE_MS(10), 0);
    stage_spawn("fast", PARAMS(.period = BROE_US(500)), count_jobs);
    stage_spawn("caller", PARAMS(0), call_just_before_each_release);
    stage_join();
}

static int64_t bursts[BURSTS];

static int shortest_first(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

/* Reading the CPU clock makes the kernel enforce, so it is read only after each gap. */
static void measure_bursts(void)
{
    int64_t cpu_time = broe_read_clock(CLOCK_THREAD_CPUTIME_ID);

    for (int burst = 0; burst < BURSTS; burst++) {
        for (int64_t last = broe_clock(), now = last; now - last < BROE_MS(5); now = broe_clock())
            last = now;
        bursts[burst] = broe_read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu_time;
        cpu_time += bursts[burst];
    }
    qsort(bursts, BURSTS, sizeof *bursts, shortest_first);
}

static void *measure_bursts_without_broe(void *unused)
{
    if (broe_kernel_reserve(0, &(struct broe_reservation){BROE_US(400), BROE_US(10300)}) == 0)
        measure_bursts();
    return unused;
}

TEST(the_servers_own_timer_ends_the_budget_where_the_kernels_tick_overruns_it)
{
    pthread_t plain;

    stage_open(BROE_US(300), BROE_US(10300), 0);
    stage_spawn("busy", PARAMS(0), measure_bursts);
    stage_join();
    assert_in_range(bursts[BURSTS * 2 / 3], BROE_US(250), server->client.terms.runtime);
    pthread_create(&plain, NULL, measure_bursts_without_broe, NULL);
    pthread_join(plain, NULL);
    assert_true(bursts[BURSTS * 2 / 3] > server->client.terms.runtime);
}

static void miss_three_deadlines(void)
{
    CHECK(broe_task_wait() == 0);
    for (broe_ns until = (broe_ns)broe_task_self()->tcb.release + BROE_MS(31); broe_now() < until;)
        continue;
    CHECK(broe_task_misses() >= 3);
    CHECK(broe_task_wait() == 0 && broe_task_misses() >= 3);
    CHECK(broe_task_self()->tally->jobs == 1 && broe_task_self()->tally->late == 1);
}

static void miss_none(void)
{
    stage_wake("easy");
    CHECK(broe_task_wait() == 0 && broe_task_misses() == 0);
}

TEST(a_task_learns_of_its_misses_before_its_jobs_end)
{
    stage_open(BROE_MS(5), BROE_MS(10), 0);
    stage_spawn("easy", SPORADIC(.deadline = BROE_MS(100000)), miss_none);
    stage_spawn("late", PARAMS(.period = BROE_MS(10)), miss_three_deadlines);
    stage_join();
}

static void compute_for_20_ms(void)
{
    for (int job = 0; job < 20 && broe_task_wait() == 0; job++)
        stage_compute(BROE_MS(1));
    count += broe_task_runtime();
}

TEST(each_task_is_charged_its_own_part_of_the_threads_time)
{
    count = 0;
    stage_open(BROE_MS(2), BROE_MS(10), 0);
    stage_spawn("a", PARAMS(.period = BROE_MS(7)), compute_for_20_ms);
    stage_spawn("b", PARAMS(0), compute_for_20_ms);
    stage_join();
    assert_in_range(count, BROE_MS(40), server->budget.ledger.cpu_time + BROE_MS(2));
}

static size_t count_files(const char *pattern)
{
    glob_t found;
    size_t total = glob(pattern, 0, NULL, &found) == 0 ? found.gl_pathc : 0;

    globfree(&found);
    return total;
}

static void come_and_go(void)
{
    char name[BROE_NAME_SIZE];

    snprintf(name, sizeof name, "%s", broe_task_self()->terms.name);
    for (int round = 0; round < 200; round++) {
        CHECK(broe_task_wait() == 0 && broe_task_detach() == 0);
        CHECK(broe_task_self() == NULL && broe_task_attach(server, name, NULL) == 0);
        count++;
    }
}

TEST(tasks_and_servers_come_and_go_and_leave_nothing_open)
{
    size_t files = count_files("/proc/self/fd/*");

    count = 0;
    for (int round = 0; round < 3; round++) {
        stage_open(BROE_MS(5), BROE_MS(10), 0);
        for (int i = 0; i < 4; i++)
            stage_spawn((char[]){(char)('a' + i), 0}, PARAMS(.period = BROE_US(100) * i),
                        come_and_go);
        stage_join();
    }
    assert_int_equal(end_server(NULL), 0);
    assert_int_equal(count, 3 * 4 * 200);
    assert_int_equal(count_files("/proc/self/fd/*"), files);
}

/* Three signal frames need at least 6 KiB on any processor, and the runtime 4 KiB more. */
static void *attach_with_little_stack(void *status)
{
    pthread_attr_t attributes;
    void *base;
    size_t size;

    pthread_getattr_np(pthread_self(), &attributes);
    pthread_attr_getstack(&attributes, &base, &size);
    pthread_attr_destroy(&attributes);

    volatile char *filler =
        alloca((size_t)((char *)__builtin_frame_address(0) - (char *)base) - 7168);

    filler[0] = 0;
    *(int *)status = broe_task_attach(server, "t", &PARAMS(0));
    return NULL;
}

TEST(a_thread_without_room_for_signal_frames_is_refused)
{
    pthread_t thread;
    int status = 0;

    stage_open(BROE_MS(1), BROE_MS(10), 0);
    pthread_create(&thread, NULL, attach_with_little_stack, &status);
    pthread_join(thread, NULL);
    assert_int_equal(status, -ENOMEM);
}

TEST(bad_parameters_are_refused_in_words)
{
    static const struct {
        struct broe_server_params params;
        const char *cause;
    } servers[] = {
        {{0, BROE_MS(1)}, "above zero"},
        {{BROE_MS(2), BROE_MS(1)}, "within the period"},
        {{BROE_MS(1), BROE_MS(1)}, "lengthen the period"},
        {{BROE_US(14), BROE_MS(10)}, "too small to make progress"},
        {{BROE_MS(1), BROE_MS(10), 8}, "flag"},
        {{BROE_MS(1), BROE_MS(100000)}, "this kernel takes periods from"},
    };

    for (size_t i = 0; i < COUNT(servers); i++) {
        assert_int_equal(broe_server_create(&servers[i].params, &server), -EINVAL);
        assert_contains(broe_error(), servers[i].cause);
        assert_null(server);
    }
    setenv("BROE_SOCKET", scratch_path("no-daemon"), true);
    assert_int_equal(broe_server_open("s", &server), -ENOTCONN);
    assert_contains(broe_error(), "broe run");
    assert_int_equal(broe_task_wait(), -EPERM);
    assert_int_equal(broe_task_budget(), -EPERM);
    assert_contains(broe_error(), "broe_task_attach");
}

TEST(parameters_of_other_releases_are_read_by_their_size)
{
    struct {
        struct broe_server_params known;
        uint64_t newer;
    } later = {{BROE_MS(1), BROE_MS(10), 0, 99999}, 1};

    assert_int_equal(broe_server_create_sized(&later.known, sizeof later, &server), -E2BIG);
    assert_int_equal(broe_server_create_sized(&later.known, 2 * sizeof(broe_ns), &server), 0);
}

TEST(a_bad_attachment_is_refused_and_changes_nothing)
{
    struct broe_server_params params = {BROE_MS(1), BROE_MS(10), .max_tasks = 1};
    struct broe_task *task;

    assert_int_equal(broe_server_create(&params, &server), 0);
    assert_int_equal(broe_task_attach(server, "a.b", &PARAMS(0)), -EINVAL);
    assert_int_equal(broe_task_attach(server, "t", NULL), -ENOENT);
    assert_int_equal(broe_task_attach(server, "t", &PARAMS(.period = -1)), -EINVAL);
    assert_int_equal(broe_task_attach(server, "t", &PARAMS(.priority = 1)), -EINVAL);
    assert_int_equal(broe_task_attach(server, "t", &PARAMS(.deadline = 1)), -EINVAL);
    stage_spawn("t", PARAMS(.period = BROE_MS(100000)), count_jobs);
    assert_int_equal(broe_task_attach(server, "t", NULL), -EBUSY);
    assert_int_equal(broe_task_attach(server, "t", &PARAMS(0)), -EEXIST);
    assert_int_equal(broe_task_attach(server, "u", &PARAMS(0)), -ENOSPC);
    assert_int_equal(broe_task_find(server, "t", &task), 0);
    assert_int_equal(broe_task_wake(task), -EINVAL);
    assert_int_equal(broe_server_close(server), -EBUSY);
    assert_contains(broe_error(), "task 't' is still attached");
}

TEST(a_full_machine_says_who_has_the_bandwidth)
{
    struct broe_server_params params = {BROE_MS(8), BROE_MS(10)};
    struct broe_server *servers[CPU_SETSIZE] = {0};
    size_t made = 0;
    int status;

    while ((status = broe_server_create(&params, &servers[made])) == 0)
        made++;
    while (made)
        broe_server_close(servers[--made]);
    assert_int_equal(status, -EBUSY);
    assert_contains(broe_error(), "no bandwidth left for 8");
    assert_contains(broe_error(), "is left on the whole machine");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(tasks_run_by_deadline_or_by_priority, end_server),
        cmocka_unit_test_teardown(a_periodic_task_that_attaches_late_preempts_an_endless_one,
                                  end_server),
        cmocka_unit_test_teardown(task_code_runs_on_the_deadline_thread_until_it_detaches,
                                  end_server),
        cmocka_unit_test_teardown(no_wake_is_lost_from_threads_or_signal_handlers, end_server),
        cmocka_unit_test_teardown(a_timer_that_fires_on_the_way_into_the_dispatcher_is_not_lost,
                                  end_server),
        cmocka_unit_test_teardown(sporadic_jobs_keep_their_least_separation, end_server),
        cmocka_unit_test_teardown(each_queued_request_keeps_its_own_time_also_across_a_detachment,
                                  end_server),
        cmocka_unit_test_teardown(
            the_servers_own_timer_ends_the_budget_where_the_kernels_tick_overruns_it, end_server),
        cmocka_unit_test_teardown(a_task_learns_of_its_misses_before_its_jobs_end, end_server),
        cmocka_unit_test_teardown(each_task_is_charged_its_own_part_of_the_threads_time,
                                  end_server),
        cmocka_unit_test_teardown(tasks_and_servers_come_and_go_and_leave_nothing_open, end_server),
        cmocka_unit_test_teardown(a_thread_without_room_for_signal_frames_is_refused, end_server),
        cmocka_unit_test_teardown(bad_parameters_are_refused_in_words, end_server),
        cmocka_unit_test_teardown(parameters_of_other_releases_are_read_by_their_size, end_server),
        cmocka_unit_test_teardown(a_bad_attachment_is_refused_and_changes_nothing, end_server),
        cmocka_unit_test_teardown(a_full_machine_says_who_has_the_bandwidth, end_server),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
