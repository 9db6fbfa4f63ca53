/* A program that uses the library in a process, or on a thread, that is not as the usual one. */
#include <errno.h>
#include <fcntl.h>
#include <fenv.h>
#include <linux/rseq.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "linux/server/server.h"
#include "linux/system/machine.h"
#include "support/filter.h"
#include "support/scratch.h"
#include "support/stage.h"

#define KILL SECCOMP_RET_KILL_PROCESS
#define REFUSAL (SECCOMP_RET_ERRNO | EDOM)

static char *said;

static void must(bool works)
{
    if (works)
        return;
    snprintf(said, BROE_ERROR_SIZE, "%s", broe_error());
    _exit(0);
}

static void open_server(void)
{
    must(broe_server_create(&(struct broe_server_params){BROE_MS(2), BROE_MS(10)}, &server) == 0);
}

static void attach(void)
{
    must(broe_task_attach(server, "t", &PARAMS(.period = BROE_MS(2))) == 0);
}

static void do_jobs(void)
{
    for (int job = 0; job < 5; job++)
        must(broe_task_wait() == 0 && access("/", F_OK) == 0 && usleep(100) == 0);
    must(broe_task_detach() == 0 && broe_server_close(server) == 0);
    snprintf(said, BROE_ERROR_SIZE, "it works");
}

/* In a process of its own, which must not be killed. Returns why it was refused, or that it works.
 */
static const char *outcome_of(void (*program)(void))
{
    int status = -1;

    said = said ? said
                : mmap(NULL, BROE_ERROR_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS,
                       -1, 0);
    *said = '\0';

    pid_t process = fork();

    if (process == 0) {
        alarm(60);
        program();
        _exit(0);
    }
    waitpid(process, &status, 0);
    assert_int_equal(status, 0);
    return said;
}

static long number;
static unsigned action;

static void start_confined(void)
{
    must(forbid(number, ANY_ARGUMENT, action, 0) == 0);
    open_server();
    attach();
    do_jobs();
}

static const char *outcome_without(long call, unsigned verdict)
{
    number = call;
    action = verdict;
    return outcome_of(start_confined);
}

TEST(the_runtime_does_without_the_calls_that_a_hardened_unit_lacks)
{
    static const long calls[] = {SYS_seccomp, SYS_sched_setscheduler, SYS_io_uring_setup,
                                 SYS_io_uring_enter, SYS_futex_waitv};

    for (size_t i = 0; i < COUNT(calls); i++) {
        assert_string_equal(outcome_without(calls[i], KILL), "it works");
        assert_string_equal(outcome_without(calls[i], SECCOMP_RET_ERRNO | EPERM), "it works");
    }
}

TEST(a_call_that_it_needs_is_named_at_the_start)
{
    assert_contains(outcome_without(SYS_timer_create, KILL), "forbids timer_create");
    assert_contains(outcome_without(SYS_sched_yield, SECCOMP_RET_TRAP), "forbids sched_yield");
    assert_contains(outcome_without(SYS_tgkill, SECCOMP_RET_ERRNO | EPERM), "forbids tgkill");
    assert_contains(outcome_without(SYS_sched_setattr, KILL), "forbids sched_setattr");
}

static enum {
    BEFORE_OPENING,
    BEFORE_ATTACHING,
    AS_A_TASK,
    AS_A_TASK_FOR_ALL
} moment;

static void write_confined(void)
{
    int ends[2];

    must(pipe(ends) == 0);
    must(moment != BEFORE_OPENING ||
         forbid(SYS_write, ANY_ARGUMENT, SECCOMP_RET_ERRNO | EPERM, 0) == 0);
    open_server();
    must(moment != BEFORE_ATTACHING || forbid(SYS_write, ends[1], REFUSAL, 0) == 0);
    attach();
    must(moment < AS_A_TASK || forbid(SYS_write, ends[1], REFUSAL,
                                      moment == AS_A_TASK ? 0 : SECCOMP_FILTER_FLAG_TSYNC) == 0);
    must(write(ends[1], "", 1) < 0 && errno == (moment == BEFORE_OPENING ? EPERM : EDOM));
    do_jobs();
}

TEST(no_call_gets_past_a_filter_by_being_served_in_place)
{
    for (moment = BEFORE_OPENING; moment <= AS_A_TASK_FOR_ALL; moment++)
        assert_string_equal(outcome_of(write_confined), "it works");
}

static void attach_stifled(void)
{
    open_server();
    must(forbid(SYS_rt_sigtimedwait, ANY_ARGUMENT, KILL, 0) == 0);
    attach();
}

TEST(a_thread_whose_own_filter_would_stop_it_cannot_attach)
{
    assert_contains(outcome_of(attach_stifled), "forbids rt_sigtimedwait");
}

static long register_own_area(void)
{
    static struct rseq area;

    return syscall(SYS_rseq, &area, sizeof area, 0, RSEQ_SIG);
}

static void attach_with_own_sequences(void)
{
    open_server();
    broe_rseq_register(RSEQ_FLAG_UNREGISTER);
    must(register_own_area() == 0);
    attach();
}

static void register_as_a_task(void)
{
    open_server();
    attach();
    must(register_own_area() < 0 && errno == ENOSYS);
    do_jobs();
}

TEST(restartable_sequences_of_a_programs_own_are_refused)
{
    assert_contains(outcome_of(attach_with_own_sequences), "restartable sequences");
    assert_string_equal(outcome_of(register_as_a_task), "it works");
}

static void *divide_by_zero(void *unused)
{
    volatile long double zero = 0;

    must(broe_task_attach(server, "divider", &PARAMS(.period = BROE_MS(2))) == 0);
    for (int job = 0; job < 20; job++) {
        feclearexcept(FE_ALL_EXCEPT);

        volatile long double infinite = 1 / zero;

        must(broe_task_wait() == 0 && infinite > 0 && fetestexcept(FE_DIVBYZERO));
    }
    broe_task_detach();
    return unused;
}

/* Here no signal frame keeps the flags, as one does at a preemption or a system call. */
static void trap_beside_a_divider(void)
{
    volatile long double one = 1;
    pthread_t divider;

    open_server();
    pthread_create(&divider, NULL, divide_by_zero, NULL);
    attach();
    feenableexcept(FE_DIVBYZERO);
    for (int job = 0; job < 20; job++) {
        must(broe_task_wait() == 0 && !fetestexcept(FE_DIVBYZERO));
        one *= one;
    }
    pthread_join(divider, NULL);
    do_jobs();
}

TEST(floating_point_flags_stay_with_a_task_between_its_jobs)
{
    assert_string_equal(outcome_of(trap_beside_a_divider), "it works");
}

static _Atomic int urgent_faults;
static _Atomic bool faults_are_over;
static _Thread_local bool is_urgent;

static void mend_page(int signal, siginfo_t *info, void *context)
{
    (void)signal, (void)context;
    urgent_faults += is_urgent;
    for (int seen = urgent_faults; !is_urgent && urgent_faults < seen + 2;)
        continue;
    mprotect(info->si_addr, 1, PROT_READ | PROT_WRITE);
}

static void *fault_in_each_job(void *urgent)
{
    volatile char *page = mmap(NULL, 1, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    is_urgent = urgent;
    must(broe_task_attach(server, urgent ? "urgent" : "slow",
                          &PARAMS(.period = urgent ? BROE_MS(2) : BROE_MS(50),
                                  .priority = urgent ? 2 : 1)) == 0);
    for (int job = 0; urgent ? !faults_are_over : job < 3; job++) {
        must(broe_task_wait() == 0);
        *page = 1;
        mprotect((void *)page, 1, PROT_READ);
    }
    faults_are_over = true;
    broe_task_detach();
    return NULL;
}

/* A job begins with no signal frame to return from, which would restore its task's mask. */
static void fault_while_another_is_in_its_handler(void)
{
    pthread_t urgent;

    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = mend_page, .sa_flags = SA_SIGINFO},
              NULL);
    must(broe_server_create(
             &(struct broe_server_params){BROE_MS(4), BROE_MS(10), BROE_SERVER_FIXED_PRIORITY},
             &server) == 0);
    pthread_create(&urgent, NULL, fault_in_each_job, &(bool){true});
    fault_in_each_job(NULL);
    pthread_join(urgent, NULL);
    must(broe_task_attach(server, "t", &PARAMS(.period = BROE_MS(2), .priority = 1)) == 0);
    do_jobs();
}

TEST(a_job_can_fault_while_a_task_that_it_preempts_is_in_the_handler)
{
    assert_string_equal(outcome_of(fault_while_another_is_in_its_handler), "it works");
}

static void open_with_slack(void)
{
    char path[64];

    prctl(PR_SET_TIMERSLACK, BROE_MS(5));
    open_server();
    snprintf(path, sizeof path, "/proc/%d/timerslack_ns", server->executor.thread);
    must(broe_read_number(path, INT64_MAX) <= 1);
    attach();
    do_jobs();
}

/* Later kernels clear it themselves. */
TEST(the_reservation_thread_inherits_no_timer_slack)
{
    assert_string_equal(outcome_of(open_with_slack), "it works");
}

static void open_with_all_locked(void)
{
    setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){256 << 10, 256 << 10});
    must(setuid(60001) == 0 && mlockall(MCL_FUTURE) == 0);
    open_server();
}

TEST(a_limit_on_locked_memory_is_named)
{
    require_root();
    assert_contains(outcome_of(open_with_all_locked), "LimitMEMLOCK=");
}

static const char *clock_shift;

static void open_in_time_namespace(void)
{
    setenv("BROE_SOCKET", scratch_path("no-socket"), 1);
    if (unshare(CLONE_NEWTIME) != 0)
        abort();

    int offsets = open("/proc/self/timens_offsets", O_WRONLY | O_CLOEXEC);

    if (write(offsets, clock_shift, strlen(clock_shift)) < 0 ||
        setns(open("/proc/self/ns/time_for_children", O_RDONLY | O_CLOEXEC), CLONE_NEWTIME) != 0)
        abort();
    must(broe_server_open("s", &server) == 0);
}

TEST(a_clock_that_is_not_the_supervisors_is_named)
{
    require_root();
    scratch_path("no-socket");
    clock_shift = "monotonic 100 0";
    assert_contains(outcome_of(open_in_time_namespace), "time namespace");
    clock_shift = "boottime 100 0";
    assert_contains(outcome_of(open_in_time_namespace), "no-socket");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_runtime_does_without_the_calls_that_a_hardened_unit_lacks),
        cmocka_unit_test(a_call_that_it_needs_is_named_at_the_start),
        cmocka_unit_test(no_call_gets_past_a_filter_by_being_served_in_place),
        cmocka_unit_test(a_thread_whose_own_filter_would_stop_it_cannot_attach),
        cmocka_unit_test(restartable_sequences_of_a_programs_own_are_refused),
        cmocka_unit_test(floating_point_flags_stay_with_a_task_between_its_jobs),
        cmocka_unit_test(a_job_can_fault_while_a_task_that_it_preempts_is_in_the_handler),
        cmocka_unit_test(the_reservation_thread_inherits_no_timer_slack),
        cmocka_unit_test(a_limit_on_locked_memory_is_named),
        cmocka_unit_test(a_clock_that_is_not_the_supervisors_is_named),
    };

    require_deadline_scheduling();
    setenv("BROE_SOCKET", "@broe-test-no-daemon", true);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
