#include "linux/system/sandbox.h"

#include <fcntl.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "linux/system/bpf.h"
#include "linux/system/failure.h"

#define NUMBERS 512

#define CALL(name, need)                                                                           \
    {                                                                                              \
#name, SYS_##name, need                                                                    \
    }
#define AT_HOME(name) CALL(name, BROE_NEEDED_AT_HOME)
#define IN_SERVER(name) CALL(name, BROE_NEEDED_IN_SERVER)
#define SPARE(name) CALL(name, BROE_NOT_NEEDED)
#define OF_TASKS(name) CALL(name, BROE_OF_TASKS)

static const struct call {
    const char *name;
    long number;
    enum broe_need need;
} calls[] = {
    // clang-format off
    AT_HOME(clock_gettime), AT_HOME(futex), AT_HOME(rt_sigaction), AT_HOME(rt_sigpending),
    AT_HOME(rt_sigprocmask), AT_HOME(rt_sigqueueinfo), AT_HOME(rt_sigtimedwait),
    AT_HOME(rt_tgsigqueueinfo), AT_HOME(sched_getscheduler), AT_HOME(sigaltstack), AT_HOME(tgkill),

    IN_SERVER(fcntl), IN_SERVER(getrusage), IN_SERVER(getsockopt), IN_SERVER(ioctl), IN_SERVER(ppoll),
    IN_SERVER(pread64), IN_SERVER(preadv2), IN_SERVER(pwritev2), IN_SERVER(readlinkat),
    IN_SERVER(recvmsg), IN_SERVER(sched_yield), IN_SERVER(sendmsg), IN_SERVER(statx),
    IN_SERVER(timer_create), IN_SERVER(timer_delete), IN_SERVER(timer_settime),

    SPARE(futex_waitv), SPARE(io_uring_enter), SPARE(io_uring_register), SPARE(io_uring_setup),
    SPARE(perf_event_open), SPARE(rseq), SPARE(sched_setattr), SPARE(sched_setscheduler),
    SPARE(seccomp), SPARE(socket), SPARE(connect),

    OF_TASKS(accept), OF_TASKS(clock_nanosleep), OF_TASKS(epoll_pwait), OF_TASKS(nanosleep),
    OF_TASKS(pselect6), OF_TASKS(read), OF_TASKS(readv), OF_TASKS(recvfrom), OF_TASKS(recvmmsg),
    OF_TASKS(sendmmsg), OF_TASKS(sendto), OF_TASKS(write), OF_TASKS(writev),
    // clang-format on
};

#define CALL_COUNT (sizeof calls / sizeof *calls)

static _Atomic bool forbidden[NUMBERS];

/* In memory that the child shares. */
static struct {
    pthread_mutex_t mutex;
    volatile size_t next;
    volatile bool allowed[CALL_COUNT];
    _Alignas(16) char stack[16 << 10];
} trial = {PTHREAD_MUTEX_INITIALIZER};

static struct broe_call invalid(long number)
{
    return (struct broe_call){number, {-1, -1, -1, -1, -1, -1}};
}

__attribute__((no_sanitize("address", "undefined"), no_stack_protector)) static int
try_calls(void *unused)
{
    (void)unused;
    for (; trial.next < CALL_COUNT; trial.next++) {
        long result = broe_syscall(calls[trial.next].number, -1, -1, -1, -1, -1, -1);

        /* The kernel itself gives ENOSYS for that call with such an operation. */
        trial.allowed[trial.next] = result != -EPERM && result != -EACCES &&
                                    (result != -ENOSYS || calls[trial.next].number == SYS_futex);
    }
    return 0;
}

/*
 * The child shares the memory, since a copy would cost the program's locked pages a fault each. It
 * must not dump core, which before Linux 5.16 would end this process too.
 */
static bool run_trial(void)
{
    broe_sigset mask = broe_sigmask(SIG_SETMASK, BROE_ALL_SIGNALS);
    bool dumps = prctl(PR_GET_DUMPABLE) == 1;
    pid_t child = 0;

    if (dumps)
        prctl(PR_SET_DUMPABLE, 0);
    for (trial.next = 0; trial.next < CALL_COUNT && child >= 0; trial.next++) {
        child = clone(try_calls, trial.stack + sizeof trial.stack, CLONE_VM | CLONE_VFORK, NULL);
        if (child > 0)
            broe_syscall(SYS_wait4, child, 0, (long)__WCLONE, 0, 0, 0);
        if (trial.next < CALL_COUNT)
            trial.allowed[trial.next] = false;
    }
    if (dumps)
        prctl(PR_SET_DUMPABLE, 1);
    broe_sigmask(SIG_SETMASK, mask);
    return child >= 0;
}

static int refuse_call(const char *name)
{
    return broe_refuse_format(-EPERM,
                              "a seccomp filter forbids %s, which broe needs to run a task; allow "
                              "that call, as with SystemCallFilter=%s",
                              name, name);
}

/* It allocates nothing, and may run in a signal handler. */
unsigned broe_sandbox_filters(pid_t thread)
{
    static const char label[] = "\nSeccomp_filters:\t";
    char text[4096];

    snprintf(text, sizeof text, "/proc/self/task/%d/status", thread);

    long file = broe_syscall(SYS_openat, AT_FDCWD, (long)text, O_RDONLY | O_CLOEXEC, 0, 0, 0);
    long length =
        file < 0 ? 0 : broe_syscall(SYS_pread64, file, (long)text, sizeof text - 1, 0, 0, 0);

    if (file >= 0)
        broe_syscall(SYS_close, file, 0, 0, 0, 0, 0);
    text[broe_max(length, 0)] = '\0';

    const char *found = strstr(text, label);

    return found ? (unsigned)strtoul(found + strlen(label), NULL, 10) : 0;
}

/* If no child can be had, nothing is known, and the calls are left to fail by themselves. */
int broe_sandbox_check(enum broe_need need)
{
    int status = 0;

    if (broe_sandbox_filters((pid_t)broe_syscall(SYS_gettid, 0, 0, 0, 0, 0, 0)) == 0)
        return 0;
    pthread_mutex_lock(&trial.mutex);
    for (size_t i = run_trial() ? 0 : CALL_COUNT; i < CALL_COUNT; i++) {
        if (!trial.allowed[i] && calls[i].need <= need && status == 0)
            status = refuse_call(calls[i].name);
        if (!trial.allowed[i] && need == BROE_NEEDED_IN_SERVER)
            forbidden[calls[i].number] = true;
    }
    pthread_mutex_unlock(&trial.mutex);
    return status;
}

int broe_sandbox_check_filter(const struct sock_fprog *filter, enum broe_need need)
{
    if (!broe_bpf_allows(filter, invalid(SYS_rt_sigreturn)))
        return refuse_call("rt_sigreturn");
    for (size_t i = 0; i < CALL_COUNT; i++) {
        /* A ring that is open cannot be given up. */
        bool is_in_use = calls[i].number == SYS_io_uring_enter &&
                         broe_sandbox_allows(SYS_io_uring_enter) && need == BROE_NEEDED_IN_SERVER;

        if ((calls[i].need <= need || is_in_use) &&
            !broe_bpf_allows(filter, invalid(calls[i].number)))
            return refuse_call(calls[i].name);
    }
    return 0;
}

void broe_sandbox_note_filter(const struct sock_fprog *filter)
{
    for (size_t i = 0; i < CALL_COUNT; i++)
        if (calls[i].need != BROE_OF_TASKS && !broe_bpf_allows(filter, invalid(calls[i].number)))
            forbidden[calls[i].number] = true;
}

bool broe_sandbox_allows(long number)
{
    return number < 0 || number >= NUMBERS ||
           !atomic_load_explicit(&forbidden[number], memory_order_relaxed);
}

long broe_sandbox_install(const struct sock_fprog *filter, unsigned flags)
{
    if (broe_sandbox_allows(SYS_seccomp))
        return broe_syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, (long)filter, 0, 0, 0);
    return broe_syscall(SYS_prctl, PR_SET_SECCOMP, SECCOMP_MODE_FILTER, (long)filter, 0, 0, 0);
}
