/* Where a task's I/O is done, what it is charged, and what wakes it. */
#include <errno.h>
#include <fcntl.h>
#include <linux/net_tstamp.h>
#include <mqueue.h>
#include <netinet/in.h>
#include <poll.h>
#include <pty.h>
#include <sched.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "linux/budget/debt.h"
#include "linux/server/server.h"
#include "linux/waits/watch.h"
#include "support/stage.h"

#define ROUNDS 20
#define MESSAGE 8

static int ends[2];
static _Atomic long progress;
static _Atomic bool is_over;

/* The mechanisms that a test switches off. */
static bool does_not_arm, does_not_charge;

__typeof__(broe_watches_arm) __real_broe_watches_arm, __wrap_broe_watches_arm;
__typeof__(broe_debt_add) __real_broe_debt_add, __wrap_broe_debt_add;

void __wrap_broe_watches_arm(struct broe_waits *all)
{
    if (!does_not_arm)
        __real_broe_watches_arm(all);
}

int64_t __wrap_broe_debt_add(struct broe_budget *budget, int64_t used)
{
    return does_not_charge ? 0 : __real_broe_debt_add(budget, used);
}

static void begin(broe_ns budget, broe_ns period)
{
    stage_open(budget, period, BROE_SERVER_FIXED_PRIORITY);
    progress = 0;
    is_over = false;
}

static int end_test(void **state)
{
    is_over = true;

    int status = end_server(state);

    does_not_arm = does_not_charge = false;
    unsetenv(BROE_URING_VARIABLE);
    return status;
}

static uint64_t relayed_calls(void)
{
    return server->client.memory->tally.relayed_calls;
}

static void open_terminal(void)
{
    struct termios settings;

    CHECK(openpty(&ends[1], &ends[0], NULL, NULL, NULL) == 0 && tcgetattr(ends[0], &settings) == 0);
    cfmakeraw(&settings);
    tcsetattr(ends[0], TCSANOW, &settings);
}

enum channel {
    PIPE,
    SOCKET,
    TERMINAL,
    EVENTFD,
    TIMERFD,
    QUEUE,
    CHANNELS
};

static enum channel channel;

static void open_channel(void)
{
    char name[32];

    snprintf(name, sizeof name, "/broe-test-%d", getpid());
    if (channel == PIPE)
        assert_int_equal(pipe(ends), 0);
    else if (channel == SOCKET)
        assert_int_equal(socketpair(AF_UNIX, SOCK_DGRAM, 0, ends), 0);
    else if (channel == TERMINAL)
        open_terminal();
    else if (channel == QUEUE)
        ends[0] = mq_open(name, O_RDWR | O_CREAT, 0600, &(struct mq_attr){0, 2, MESSAGE});
    else
        ends[0] = channel == EVENTFD ? eventfd(0, 0) : timerfd_create(CLOCK_MONOTONIC, 0);
    if (channel >= EVENTFD)
        ends[1] = dup(ends[0]);
    mq_unlink(name);
}

static void close_channel(void)
{
    close(ends[0]);
    close(ends[1]);
}

static void send_one(void)
{
    static const uint64_t one = 1;

    if (channel == TIMERFD)
        CHECK(timerfd_settime(ends[1], 0, &(struct itimerspec){{0}, {0, 50000}}, NULL) == 0);
    else if (channel == QUEUE)
        CHECK(mq_send(ends[1], (const char *)&one, MESSAGE, 0) == 0);
    else
        CHECK(write(ends[1], &one, channel == TERMINAL ? 1 : MESSAGE) > 0);
}

/* Each kind of poll in turn, or none, and then the read. */
static void receive_all(void)
{
    int events = epoll_create1(0);
    char bytes[MESSAGE];

    epoll_ctl(events, EPOLL_CTL_ADD, ends[0], &(struct epoll_event){EPOLLIN});
    broe_task_wait();
    for (int i = 0; i < ROUNDS; i++, progress++) {
        fd_set set = {0};

        FD_SET(ends[0], &set);
        CHECK(i % 4 != 0 || poll(&(struct pollfd){ends[0], POLLIN}, 1, -1) == 1);
        CHECK(i % 4 != 1 || select(ends[0] + 1, &set, NULL, NULL, NULL) == 1);
        CHECK(i % 4 != 2 || epoll_wait(events, &(struct epoll_event){0}, 1, -1) == 1);
        CHECK((channel == QUEUE ? mq_receive(ends[0], bytes, MESSAGE, NULL)
                                : read(ends[0], bytes, MESSAGE)) > 0);
    }
    CHECK(relayed_calls() == 0);
    close(events);
}

/* It makes no call while it waits, so only preemption lets the receiver run. */
static void send_all_and_spin(void)
{
    broe_task_wait();
    for (long i = 0; i < ROUNDS && !is_over; i++) {
        send_one();
        while (progress == i && !is_over)
            continue;
    }
}

static void pass_messages(void)
{
    for (channel = 0; channel < CHANNELS; channel++) {
        begin(BROE_MS(5), BROE_MS(10));
        open_channel();
        stage_spawn("receiver", PARAMS(.priority = 2), receive_all);
        stage_spawn("sender", PARAMS(.priority = 1), send_all_and_spin);
        stage_join();
        assert_int_equal(progress, ROUNDS);
        close_channel();
    }
}

TEST(readiness_preempts_a_less_urgent_task_and_nothing_is_relayed)
{
    pass_messages();
    setenv(BROE_URING_VARIABLE, "0", true);
    pass_messages();
    assert_false(server->waits.uring.is_open);
}

static void read_one(void)
{
    progress += read(ends[0], &(uint64_t){0}, MESSAGE) == MESSAGE;
}

static void send_and_compute(void)
{
    send_one();
    stage_compute(BROE_MS(30));
    stage_log(progress ? 'y' : 'n');
}

TEST(without_the_request_to_io_uring_readiness_preempts_nothing)
{
    channel = PIPE;
    for (int off = 0; off < 2; off++) {
        begin(BROE_MS(5), BROE_MS(10));
        assert_true(server->waits.uring.is_open);
        does_not_arm = off;
        open_channel();
        stage_spawn("receiver", PARAMS(.priority = 2), read_one);
        stage_spawn("sender", PARAMS(.priority = 1), send_and_compute);
        stage_join();
        assert_string_equal(stage_logged(), off ? "n" : "y");
        close_channel();
    }
}

static sem_t *semaphores;

static void answer_posts(void)
{
    broe_task_wait();
    for (int i = 0; i < ROUNDS; i++, progress++) {
        CHECK(sem_wait(&semaphores[0]) == 0 && usleep(100) == 0);
        sem_post(&semaphores[1]);
    }
    CHECK(relayed_calls() == 0);
    is_over = true;
}

static void spin(void)
{
    while (!is_over)
        continue;
}

static void post_all(void)
{
    for (int i = 0; i < ROUNDS; i++) {
        usleep(500);
        sem_post(&semaphores[0]);
        sem_wait(&semaphores[1]);
    }
}

static void be_woken_by_others(void)
{
    for (int by_process = 0; by_process < 2; by_process++) {
        begin(BROE_MS(5), BROE_MS(10));
        sem_init(&semaphores[0], by_process, 0);
        sem_init(&semaphores[1], by_process, 0);
        stage_spawn("waiter", PARAMS(.priority = 2), answer_posts);
        stage_spawn("busy", PARAMS(.priority = 1), spin);

        pid_t child = by_process ? fork() : 0;

        if (child == 0)
            post_all();
        if (child == 0 && by_process)
            _exit(0);
        stage_join();
        assert_int_equal(progress, ROUNDS);
        assert_true(!by_process || waitpid(child, NULL, 0) == child);
    }
}

TEST(a_thread_or_a_process_wakes_a_task_with_no_normal_thread_between)
{
    semaphores = mmap(NULL, 2 * sizeof *semaphores, PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    setenv(BROE_URING_VARIABLE, "0", true);
    be_woken_by_others();
    assert_true(server->waits.listener.runs);
    unsetenv(BROE_URING_VARIABLE);
    require_kernel("6.7");
    be_woken_by_others();
    assert_false(server->waits.listener.runs);
}

static void ask_terminal(void)
{
    broe_task_wait();
    CHECK(ioctl(ends[0], TIOCGWINSZ, &(struct winsize){0}) == 0);
    progress = (long)relayed_calls();
}

TEST(only_a_declared_device_has_its_ioctl_made_in_place)
{
    open_terminal();
    for (int declared = 0; declared < 3; declared++) {
        begin(BROE_MS(5), BROE_MS(10));
        if (declared)
            assert_int_equal(
                broe_server_add_device(server, declared == 1 ? ttyname(ends[0]) : "/dev/pts"), 0);
        stage_spawn("t", PARAMS(0), ask_terminal);
        stage_join();
        assert_int_equal(progress, !declared);
    }
    close_channel();
    assert_int_equal(broe_server_add_device(server, "/dev/absent"), -ENOENT);
    assert_int_equal(broe_server_add_device(server, "/proc/version"), -ENODEV);
    assert_int_equal(broe_server_add_device(server, NULL), -EINVAL);
}

static bool is_relayed;

static void take_random_bytes(void)
{
    static char bytes[256 << 10];
    int file = open("/dev/urandom", O_RDONLY);
    int64_t began = broe_now();
    int64_t used = -broe_read_clock(CLOCK_PROCESS_CPUTIME_ID);

    broe_task_wait();
    while (broe_now() < began + BROE_MS(600))
        CHECK((is_relayed ? getrandom(bytes, sizeof bytes, 0) : read(file, bytes, sizeof bytes)) ==
              sizeof bytes);
    used += broe_read_clock(CLOCK_PROCESS_CPUTIME_ID);
    CHECK(is_relayed == (relayed_calls() > 0));
    progress = 100 * used / (broe_now() - began);
    close(file);
}

static long percent_taken(bool relayed)
{
    is_relayed = relayed;
    begin(BROE_MS(1), BROE_MS(20));
    stage_spawn("t", PARAMS(0), take_random_bytes);
    stage_join();
    print_message("%ld%% of a CPU\n", progress);
    return progress;
}

TEST(large_transfers_and_relayed_calls_keep_to_the_share)
{
    assert_true(percent_taken(false) <= 8);
    assert_true(percent_taken(true) <= 8);
    does_not_charge = true;
    assert_true(percent_taken(true) > 8);
}

static void *policy_of_thread(void *thread)
{
    return (void *)(intptr_t)sched_getscheduler(*(pid_t *)thread);
}

static int policy_seen_from_outside(pid_t thread)
{
    pthread_t other;
    void *policy = NULL;

    CHECK(pthread_create(&other, NULL, policy_of_thread, &thread) == 0 &&
          pthread_join(other, &policy) == 0);
    return (int)(intptr_t)policy;
}

static pid_t own_thread;

static void look_at_policies(void)
{
    own_thread = gettid();
    CHECK(sched_getscheduler(0) == SCHED_OTHER && policy_seen_from_outside(0) == SCHED_OTHER);
    progress = 1;
    while (!is_over)
        usleep(1000);
    broe_task_detach();
    CHECK(sched_getscheduler(0) == SCHED_OTHER);
}

TEST(relayed_calls_have_a_real_time_priority_that_nothing_inherits)
{
    require_root();
    begin(BROE_MS(5), BROE_MS(10));
    stage_spawn("t", PARAMS(0), look_at_policies);
    stage_await(&progress, 1);
    assert_int_equal(sched_getscheduler(own_thread), SCHED_FIFO);
    is_over = true;
    stage_join();
}

static void serve_arrivals(void)
{
    CHECK(broe_task_wake_on(ends[0], 0) == -EINVAL && broe_task_wake_on(9999, POLLIN) == -EBADF);
    CHECK(broe_task_wake_on(ends[0], POLLIN) == 0);
    while (broe_task_wait() == 0) {
        /* It would block, if a job came without its message. */
        read_one();
        if (progress == ROUNDS)
            CHECK(broe_task_wake_on(-1, 0) == 0);
    }
    CHECK(progress == ROUNDS);
}

static void release_by_descriptor(void)
{
    begin(BROE_MS(5), BROE_MS(10));
    open_channel();
    stage_spawn("t", SPORADIC(.period = BROE_MS(2), .priority = 2), serve_arrivals);
    stage_spawn("busy", PARAMS(.priority = 1), spin);

    int64_t began = broe_now();

    for (int i = 0; i <= ROUNDS; i++) {
        stage_await(&progress, i < ROUNDS / 2 ? i : 0);
        send_one();
    }
    stage_await(&progress, ROUNDS);
    assert_true(broe_now() - began >= (ROUNDS - 1) * BROE_MS(2));
    usleep(30000);
    is_over = true;
    broe_server_stop(server);
    stage_join();
    close_channel();
}

TEST(a_descriptor_releases_one_job_for_each_message_at_the_least_separation)
{
    channel = PIPE;
    release_by_descriptor();
    setenv(BROE_URING_VARIABLE, "0", true);
    release_by_descriptor();
}

static int64_t ready_at;

static void note_release(void)
{
    CHECK(broe_task_wake_on(ends[0], POLLIN) == 0 && broe_task_wait() == 0);
    CHECK((int64_t)broe_task_self()->tcb.release <= ready_at && broe_task_misses() == 1);
    is_over = true;
}

/* The descriptor becomes ready while the server has no budget, and long before it has any again. */
static void exhaust_budget(void)
{
    CHECK(broe_task_wake_on(ends[0], POLLIN) == -EINVAL);
    while (broe_task_budget() < BROE_MS(10))
        continue;
    ready_at = broe_now() + BROE_MS(100);
    timerfd_settime(ends[0], TFD_TIMER_ABSTIME, &(struct itimerspec){{0}, broe_timespec(ready_at)},
                    NULL);
    spin();
}

TEST(a_deadline_counts_from_the_readiness_and_not_from_when_the_server_hears)
{
    channel = TIMERFD;
    for (int polls = 0; polls < 2; polls++) {
        setenv(BROE_URING_VARIABLE, polls ? "0" : "1", true);
        begin(BROE_MS(20), BROE_MS(500));
        open_channel();
        stage_spawn("t", SPORADIC(.period = BROE_MS(50), .priority = 2), note_release);
        stage_spawn("busy", PARAMS(.priority = 1), exhaust_budget);
        stage_join();
        close_channel();
    }
}

static void await_end_of_file(void)
{
    CHECK(read(ends[0], &(char){0}, 1) == 0);
}

static void take_turn(void)
{
    progress = 1;
}

TEST(a_forked_child_has_none_of_the_runtimes_descriptors)
{
    int status = -1;

    channel = PIPE;
    begin(BROE_MS(5), BROE_MS(10));
    open_channel();
    stage_spawn("reader", PARAMS(.priority = 2), await_end_of_file);
    stage_spawn("next", PARAMS(.priority = 1), take_turn);
    stage_await(&progress, 1);

    int copy = server->tasks.tasks[0]->wait->copy;
    pid_t child = fork();

    if (child == 0)
        _exit(fcntl(copy, F_GETFD) >= 0 || fcntl(server->budget.ledger.sched_file, F_GETFD) >= 0);
    assert_true(fcntl(copy, F_GETFD) >= 0);
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    close_channel();
    stage_join();
}

static void read_past_the_error_queue(void)
{
    broe_task_wait();
    progress = 1;
    CHECK(recv(ends[0], &(uint64_t){0}, MESSAGE, 0) == MESSAGE && relayed_calls() == 1);
}

/* A socket with a timestamp in its error queue polls as ready, and has nothing to read. */
TEST(a_descriptor_that_is_ready_to_no_avail_does_not_make_its_task_spin)
{
    struct sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
    int stamps = SOF_TIMESTAMPING_TX_SOFTWARE | SOF_TIMESTAMPING_SOFTWARE;

    ends[0] = socket(AF_INET, SOCK_DGRAM, 0);
    ends[1] = dup(ends[0]);
    assert_true(bind(ends[0], (struct sockaddr *)&address, sizeof address) == 0 &&
                getsockname(ends[0], (struct sockaddr *)&address, &(socklen_t){sizeof address}) ==
                    0 &&
                connect(ends[0], (struct sockaddr *)&address, sizeof address) == 0 &&
                setsockopt(ends[0], SOL_SOCKET, SO_TIMESTAMPING, &stamps, sizeof stamps) == 0);
    channel = SOCKET;
    begin(BROE_MS(5), BROE_MS(10));
    send_one();
    read_one();
    progress = 0;
    stage_spawn("reader", PARAMS(.priority = 2), read_past_the_error_queue);
    stage_await(&progress, 1);
    stage_spawn("sender", PARAMS(.priority = 1), send_one);
    stage_join();
    close_channel();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(readiness_preempts_a_less_urgent_task_and_nothing_is_relayed,
                                  end_test),
        cmocka_unit_test_teardown(without_the_request_to_io_uring_readiness_preempts_nothing,
                                  end_test),
        cmocka_unit_test_teardown(a_thread_or_a_process_wakes_a_task_with_no_normal_thread_between,
                                  end_test),
        cmocka_unit_test_teardown(only_a_declared_device_has_its_ioctl_made_in_place, end_test),
        cmocka_unit_test_teardown(large_transfers_and_relayed_calls_keep_to_the_share, end_test),
        cmocka_unit_test_teardown(relayed_calls_have_a_real_time_priority_that_nothing_inherits,
                                  end_test),
        cmocka_unit_test_teardown(
            a_descriptor_releases_one_job_for_each_message_at_the_least_separation, end_test),
        cmocka_unit_test_teardown(
            a_deadline_counts_from_the_readiness_and_not_from_when_the_server_hears, end_test),
        cmocka_unit_test_teardown(a_forked_child_has_none_of_the_runtimes_descriptors, end_test),
        cmocka_unit_test_teardown(
            a_descriptor_that_is_ready_to_no_avail_does_not_make_its_task_spin, end_test),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
