/* What ordinary code does in a task: system calls, threads, processes and signals. */
#include <errno.h>
#include <fcntl.h>
#include <fenv.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "linux/context/home.h"
#include "linux/server/server.h"
#include "linux/system/machine.h"
#include "support/stage.h"

static _Atomic long count, progress;
static int channel[2];

static void begin(void)
{
    stage_open(BROE_MS(5), BROE_MS(10), BROE_SERVER_FIXED_PRIORITY);
    count = progress = 0;
}

static void run_alone(void (*body)(void))
{
    begin();
    stage_spawn("t", PARAMS(0), body);
    stage_join();
}

static bool is_reserved(void)
{
    struct broe_reservation reservation;

    return broe_kernel_reservation(0, &reservation) == 0;
}

static void make_progress(void)
{
    while (!broe_server_is_stopped(server))
        progress++;
}

static bool trapping;

static void read_a_byte(void)
{
    char byte = 0;

    CHECK(broe_task_wait() == 0);
    count = 1;
    while ((trapping ? read(channel[0], &byte, 1)
                     : broe_syscall(SYS_read, channel[0], (long)&byte, 1, 0, 0, 0)) == -EINTR)
        continue;
    CHECK(byte == 'x' && is_reserved());
    broe_server_stop(server);
}

static long progress_during_a_read(void)
{
    begin();
    assert_int_equal(pipe(channel), 0);
    stage_spawn("reader", SPORADIC(.priority = 2), read_a_byte);
    stage_spawn("worker", PARAMS(0), make_progress);
    stage_wake("reader");
    stage_await(&count, 1);

    long before = progress;

    if (trapping)
        stage_await(&progress, before + 100000);
    else
        usleep(50000);

    long made = progress - before;

    assert_int_equal(write(channel[1], "x", 1), 1);
    stage_join();
    close(channel[0]);
    close(channel[1]);
    return made;
}

TEST(a_blocking_read_stops_the_server_only_if_it_is_not_trapped)
{
    trapping = true;
    assert_true(progress_during_a_read() > 0);
    trapping = false;
    assert_int_equal(progress_during_a_read(), 0);
}

static pthread_mutex_t mutex;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;

static void hold_the_mutex(void)
{
    CHECK(pthread_mutex_lock(&mutex) == 0);
    stage_wake("urgent");
    stage_log('h');
    CHECK(pthread_mutex_unlock(&mutex) == 0 && pthread_mutex_lock(&mutex) == 0);
    while (count == 0)
        CHECK(pthread_cond_wait(&condition, &mutex) == 0);
    stage_log('c');
    CHECK(pthread_mutex_unlock(&mutex) == 0);
}

static void want_the_mutex(void)
{
    CHECK(broe_task_wait() == 0);
    stage_log('w');
    CHECK(pthread_mutex_lock(&mutex) == 0);
    stage_log('g');
    count = 1;
    CHECK(pthread_cond_signal(&condition) == 0 && pthread_mutex_unlock(&mutex) == 0);
}

TEST(a_task_can_wait_for_a_mutex_of_the_task_that_it_preempted)
{
    static const int protocols[] = {PTHREAD_PRIO_NONE, PTHREAD_PRIO_INHERIT};
    pthread_mutexattr_t attributes;

    for (size_t i = 0; i < COUNT(protocols); i++) {
        pthread_mutexattr_init(&attributes);
        pthread_mutexattr_setprotocol(&attributes, protocols[i]);
        pthread_mutexattr_setrobust(&attributes, (int)i);
        pthread_mutex_init(&mutex, &attributes);
        begin();
        stage_spawn("urgent", SPORADIC(.priority = 2), want_the_mutex);
        stage_spawn("holder", PARAMS(0), hold_the_mutex);
        stage_join();
        assert_string_equal(stage_logged(), "whgc");
    }
}

static void keep_identity(void)
{
    pid_t thread = gettid();
    pthread_t self = pthread_self();
    unsigned before = 0, after = 0;

    errno = 0;
    CHECK(open("/no/such/file", O_RDONLY) == -1 && errno == ENOENT);
    broe_syscall(SYS_getcpu, (long)&before, 0, 0, 0, 0, 0);

    int cpu = sched_getcpu();

    broe_syscall(SYS_getcpu, (long)&after, 0, 0, 0, 0, 0);
    CHECK(before != after || cpu == (int)before);
    CHECK(broe_task_detach() == 0 && errno == ENOENT);
    CHECK(gettid() == thread && pthread_equal(pthread_self(), self) &&
          thread != server->executor.thread);
}

TEST(a_task_keeps_its_threads_identity)
{
    run_alone(keep_identity);
}

static void *be_ordinary(void *argument)
{
    sigset_t mask;

    pthread_sigmask(SIG_BLOCK, NULL, &mask);
    CHECK(!is_reserved() && !broe_task_self() && fegetround() == FE_UPWARD);
    CHECK(sigismember(&mask, SIGUSR2) && !sigismember(&mask, SIGUSR1));
    return argument;
}

static void block_sigusr2(void)
{
    sigset_t mask;

    sigemptyset(&mask);
    sigaddset(&mask, SIGUSR2);
    pthread_sigmask(SIG_BLOCK, &mask, NULL);
    fesetround(FE_UPWARD);
}

static void create_a_thread(void)
{
    pthread_t thread;
    void *result = NULL;

    block_sigusr2();
    CHECK(pthread_create(&thread, NULL, be_ordinary, &count) == 0);
    CHECK(pthread_join(thread, &result) == 0 && result == &count && is_reserved());
}

TEST(a_thread_that_a_task_creates_is_an_ordinary_one)
{
    run_alone(create_a_thread);
}

static void start_processes(void)
{
    sigset_t mask;
    int status = 0;

    block_sigusr2();

    pid_t child = fork();

    if (child == 0) {
        pthread_sigmask(SIG_BLOCK, NULL, &mask);
        _exit(!is_reserved() && broe_task_wait() == -EPERM && sigismember(&mask, SIGUSR2) &&
                      !sigismember(&mask, SIGINT)
                  ? 7
                  : 1);
    }
    CHECK(waitpid(child, &status, 0) == child && status == 7 << 8);

    char *const shell[] = {(char[]){"sh"}, (char[]){"-c"}, (char[]){"exit 3"}, NULL};

    CHECK(posix_spawnp(&child, "sh", NULL, NULL, shell, environ) == 0);
    CHECK(waitpid(child, &status, 0) == child && status == 3 << 8 && is_reserved());
}

TEST(a_task_can_fork_and_spawn)
{
    run_alone(start_processes);
}

/* posix_spawn() maps a stack of its own, which may come to lie there. */
static void use_the_side_stacks_place(void)
{
    void *place = broe_this_fiber->home.stack;

    CHECK(broe_task_detach() == 0);

    void *memory = mmap(place, BROE_SIDE_STACK_SIZE, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);

    CHECK(memory == place);
    if (memory != MAP_FAILED) {
        memset(memory, 1, BROE_SIDE_STACK_SIZE);
        munmap(memory, BROE_SIDE_STACK_SIZE);
    }
}

TEST(a_detached_task_leaves_its_side_stack_free_for_any_use)
{
    run_alone(use_the_side_stacks_place);
}

static void borrow_the_stack(void)
{
    int status = 0;
    pid_t child = vfork(); // NOLINT(clang-analyzer-security.insecureAPI.vfork)

    if (child == 0) {
        execlp("sh", "sh", "-c", "exit 4", NULL);
        _exit(1);
    }
    CHECK(waitpid(child, &status, 0) == child && status == 4 << 8 && is_reserved());
}

TEST(a_task_can_vfork)
{
    run_alone(borrow_the_stack);
}

/* From -516 to -512 lie the kernel's own codes for a call that is to be restarted. */
static void pass_negative_arguments(void)
{
    long original = syscall(SYS_umask, 0L);

    for (long value = -520; value < 0; value++)
        CHECK(syscall(SYS_umask, value) == 0 && syscall(SYS_umask, 0L) == (value & 0777));
    syscall(SYS_umask, original);
}

TEST(an_argument_is_not_taken_for_a_result)
{
    run_alone(pass_negative_arguments);
}

/* Runs `body` as a task on the only thread of a new process, and returns its wait status. */
static int status_of_process(void (*body)(void), int signal)
{
    char byte = 0;
    int status = 0;

    assert_int_equal(pipe(channel), 0);

    pid_t child = fork();

    if (child == 0) {
        struct broe_server_params params = {BROE_MS(1), BROE_MS(10)};

        alarm(60);
        if (broe_server_create(&params, &server) == 0 &&
            broe_task_attach(server, "main", &PARAMS(0)) == 0 && write(channel[1], "x", 1) == 1)
            body();
        _exit(1);
    }
    close(channel[1]);
    assert_int_equal(read(channel[0], &byte, 1), 1);
    close(channel[0]);
    if (signal)
        kill(child, signal);
    assert_int_equal(waitpid(child, &status, 0), child);
    return status;
}

static void execute_a_shell(void)
{
    execlp("sh", "sh", "-c", "exit 5", NULL);
}

static void drop_privilege(void)
{
    uid_t real = 0, effective = 0, saved = 0;

    if (setuid(65534) == 0) {
        broe_syscall(SYS_getresuid, (long)&real, (long)&effective, (long)&saved, 0, 0, 0);
        _exit(effective == 65534 && geteuid() == 65534 && is_reserved() ? 6 : 1);
    }
}

TEST(a_process_whose_only_thread_is_a_task_ends_as_any_other)
{
    assert_int_equal(WTERMSIG(status_of_process(make_progress, SIGTERM)), SIGTERM);
    assert_int_equal(WTERMSIG(status_of_process(abort, 0)), SIGABRT);
    assert_int_equal(status_of_process(execute_a_shell, 0), 5 << 8);
}

TEST(setuid_reaches_the_reservation_thread)
{
    require_root();
    assert_int_equal(status_of_process(drop_privilege, 0), 6 << 8);
}

static _Thread_local volatile bool marked;

static void watch_own_storage(void)
{
    for (marked = true; !broe_server_is_stopped(server); progress++)
        CHECK(marked && broe_task_self() != NULL);
}

TEST(setuid_on_another_thread_leaves_a_running_task_its_storage)
{
    begin();
    stage_spawn("t", PARAMS(0), watch_own_storage);
    for (int i = 0; i < 50; i++) {
        stage_await(&progress, progress + 1);
        assert_int_equal(setuid(getuid()), 0);
    }
    broe_server_stop(server);
    stage_join();
}

static void report_crash(int number)
{
    _exit(write(channel[1], &number, 0) == 0 ? 8 : 1);
}

static void crash_with_a_reporter(void)
{
    struct sigaction action = {.sa_handler = report_crash, .sa_flags = SA_ONSTACK};
    volatile char *forbidden = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    sigfillset(&action.sa_mask);
    sigaction(SIGSEGV, &action, NULL);
    if (broe_task_detach() == 0 && broe_task_attach(server, "main", NULL) == 0)
        *forbidden = 1;
}

TEST(a_crash_reporter_can_make_system_calls)
{
    assert_int_equal(status_of_process(crash_with_a_reporter, 0), 8 << 8);
}

static _Thread_local volatile long own_signals;
static sigjmp_buf escape;

static void count_signal(int number)
{
    CHECK(!is_reserved());
    own_signals++;
    count++;
    if (number == SIGUSR2)
        siglongjmp(escape, 1);
}

static void take_signals_in_every_state(void)
{
    char byte;

    while (own_signals < 100)
        continue;
    progress = 1;
    CHECK(broe_task_wait() == 0 && own_signals == 101);
    progress = 2;
    CHECK(read(channel[0], &byte, 1) == -1 && errno == EINTR);
    progress = 3;
    if (sigsetjmp(escape, 1) == 0)
        for (progress = 4;;)
            broe_task_wait();
    CHECK(broe_task_budget() >= 0 && is_reserved());
}

TEST(signal_handlers_run_on_the_tasks_own_thread_and_storage)
{
    struct sigaction action = {.sa_handler = count_signal};

    sigaction(SIGUSR1, &action, NULL);
    sigaction(SIGUSR2, &action, NULL);
    assert_int_equal(pipe(channel), 0);
    begin();

    pthread_t thread = stage_spawn("t", SPORADIC(), take_signals_in_every_state);

    for (long sent = 1; sent <= 101; sent++) {
        if (sent == 101)
            stage_await(&progress, 1);
        pthread_kill(thread, SIGUSR1);
        stage_await(&count, sent);
    }
    stage_wake("t");
    for (stage_await(&progress, 2); progress == 2; usleep(5000))
        pthread_kill(thread, SIGUSR1);
    stage_await(&progress, 4);
    pthread_kill(thread, SIGUSR2);
    stage_join();
    close(channel[0]);
    close(channel[1]);
}

static void sleep_for_ever(void)
{
    for (;;)
        pause();
}

static void exit_the_thread(void)
{
    pthread_exit(NULL);
}

TEST(a_thread_that_exits_or_is_cancelled_detaches)
{
    begin();

    pthread_t sleeper = stage_spawn("sleeper", PARAMS(0), sleep_for_ever);

    stage_spawn("leaver", PARAMS(0), exit_the_thread);
    usleep(20000);
    pthread_cancel(sleeper);
    stage_join();
    assert_int_equal(end_server(NULL), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_blocking_read_stops_the_server_only_if_it_is_not_trapped,
                                  end_server),
        cmocka_unit_test_teardown(a_task_can_wait_for_a_mutex_of_the_task_that_it_preempted,
                                  end_server),
        cmocka_unit_test_teardown(a_task_keeps_its_threads_identity, end_server),
        cmocka_unit_test_teardown(a_thread_that_a_task_creates_is_an_ordinary_one, end_server),
        cmocka_unit_test_teardown(a_task_can_fork_and_spawn, end_server),
        cmocka_unit_test_teardown(a_detached_task_leaves_its_side_stack_free_for_any_use,
                                  end_server),
        cmocka_unit_test_teardown(a_task_can_vfork, end_server),
        cmocka_unit_test_teardown(an_argument_is_not_taken_for_a_result, end_server),
        cmocka_unit_test_teardown(a_process_whose_only_thread_is_a_task_ends_as_any_other,
                                  end_server),
        cmocka_unit_test_teardown(setuid_reaches_the_reservation_thread, end_server),
        cmocka_unit_test_teardown(setuid_on_another_thread_leaves_a_running_task_its_storage,
                                  end_server),
        cmocka_unit_test_teardown(a_crash_reporter_can_make_system_calls, end_server),
        cmocka_unit_test_teardown(signal_handlers_run_on_the_tasks_own_thread_and_storage,
                                  end_server),
        cmocka_unit_test_teardown(a_thread_that_exits_or_is_cancelled_detaches, end_server),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
