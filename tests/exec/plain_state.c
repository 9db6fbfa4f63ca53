/* What the kernel and the processor keep for each thread. Each scenario also passes without broe.
 */
#include <errno.h>
#include <fcntl.h>
#include <fenv.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "../support/filter.h"
#include "plain.h"

#define FAULTS 40
#define REFUSAL (SECCOMP_RET_ERRNO | EDOM)

static const char *options;
static _Thread_local sigjmp_buf escape;
static _Thread_local uintptr_t faulting_frame;

static bool has(char option)
{
    return strchr(options, option);
}

/* It waits or computes, so that the other thread faults while this one is in its handler. */
static void mend(int number, siginfo_t *info, void *context)
{
    volatile uintptr_t mine[64];

    (void)number, (void)context;
    /* Only on another stack can a handler deal with an overflow. */
    CHECK((faulting_frame - (uintptr_t)__builtin_frame_address(0) > (32 << 10)) == has('s'));
    for (size_t i = 0; i < 64; i++)
        mine[i] = (uintptr_t)info->si_addr;
    if (has('w'))
        usleep(300);
    else
        compute(MS / 2);
    for (size_t i = 0; i < 64; i++)
        CHECK(mine[i] == (uintptr_t)info->si_addr);
    if (has('j'))
        siglongjmp(escape, 1);
    CHECK(mprotect(info->si_addr, 1, PROT_READ | PROT_WRITE) == 0);
}

static void install_mender(void)
{
    struct sigaction action = {.sa_sigaction = mend,
                               .sa_flags = SA_SIGINFO | (has('n') ? SA_NODEFER : 0) |
                                           (has('s') ? SA_ONSTACK : 0)};

    if (has('f'))
        sigfillset(&action.sa_mask);
    CHECK(sigaction(SIGSEGV, &action, NULL) == 0);
}

static void *fault_often(void *unused)
{
    size_t size = 128 << 10;
    void *stack = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    size_t page = (size_t)getpagesize();
    volatile char *pages = mmap(NULL, FAULTS * page, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    faulting_frame = (uintptr_t)__builtin_frame_address(0);
    if (has('s'))
        CHECK(sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = size}, NULL) == 0);
    if (has('l'))
        install_mender();
    for (volatile size_t i = 0; i < FAULTS; i++) {
        usleep(100);
        if (sigsetjmp(escape, true) == 0)
            pages[i * page] = 1;
        CHECK(pages[i * page] == !has('j'));
    }
    return unused;
}

static pthread_t start_with_room(int priority, void *(*routine)(void *))
{
    pthread_t thread;

    become(SCHED_FIFO, priority);
    CHECK(pthread_create(&thread, NULL, routine, NULL) == 0);
    become(SCHED_OTHER, 0);
    return thread;
}

/* Options: w waits, j jumps out, n SA_NODEFER, s SA_ONSTACK, f blocks all, l is installed late. */
static void faults(char **arguments)
{
    options = arguments[0];
    if (!has('l'))
        install_mender();

    pthread_t low = start_with_room(10, fault_often);

    finish(start_with_room(20, fault_often));
    finish(low);
    emit('F');
}

static sem_t turns[2];

/* A long double goes through the x87, whose flags are apart from the others. */
static void *raise_flags(void *unused)
{
    volatile long double zero = 0, wide = 1;
    volatile double narrow = 1e308;

    for (int round = 0; round < 20; round++) {
        feclearexcept(FE_ALL_EXCEPT);
        wide = 1 / zero;
        narrow *= 1e308;
        sem_post(&turns[1]);
        sem_wait(&turns[0]);
        CHECK(fetestexcept(FE_DIVBYZERO));
    }
    (void)wide, (void)narrow;
    return unused;
}

static void *trap_on_flags(void *unused)
{
    volatile long double one = 1;

    feenableexcept(FE_DIVBYZERO);
    for (int round = 0; round < 20; round++) {
        sem_wait(&turns[1]);
        one *= one;
        CHECK(!fetestexcept(FE_DIVBYZERO | FE_OVERFLOW));
        sem_post(&turns[0]);
    }
    return unused;
}

static void *report_flags(void *unused)
{
    emit(fetestexcept(FE_DIVBYZERO) ? 'X' : 'x');
    return unused;
}

static void float_flags(char **arguments)
{
    volatile long double zero = 0;
    pthread_t other = start(SCHED_FIFO, 10, trap_on_flags, NULL);

    (void)arguments;
    finish(start(SCHED_FIFO, 20, raise_flags, NULL));
    finish(other);
    become(SCHED_FIFO, 5);
    zero = 1 / zero;
    finish(start(SCHED_OTHER, 0, report_flags, NULL));
}

static _Atomic int handled;

static void count(int number)
{
    (void)number;
    handled++;
}

static void full_queue(char **arguments)
{
    sigset_t queued;

    (void)arguments;
    sigemptyset(&queued);
    sigaddset(&queued, SIGRTMIN);
    sigprocmask(SIG_BLOCK, &queued, NULL);
    signal(SIGUSR1, count);
    setrlimit(RLIMIT_SIGPENDING, &(struct rlimit){200, 200});
    while (sigqueue(getpid(), SIGRTMIN, (union sigval){0}) == 0)
        continue;
    become(SCHED_FIFO, 10);
    for (int i = 1; i <= 20; i++) {
        CHECK(access("/", F_OK) == 0 && usleep(100) == 0 && kill(getpid(), SIGUSR1) == 0);
        while (handled < i)
            continue;
    }
    emit('Q');
}

static int ends[2];

static void emit_whether_forbidden(void)
{
    emit(write(ends[1], "", 1) < 0 && errno == EDOM ? 'N' : 'y');
}

static void *write_when_told(void *turn)
{
    while (sem_wait(turn) != 0)
        continue;
    emit_whether_forbidden();
    return NULL;
}

/* A real-time thread and a normal one are there before the filter, which the caller's kind
 * installs. */
static void filter(char **arguments)
{
    bool is_alone = strcmp(arguments[0], "alone") == 0;
    unsigned flags = is_alone                           ? BY_PRCTL
                     : strcmp(arguments[0], "all") == 0 ? SECCOMP_FILTER_FLAG_TSYNC
                                                        : 0;
    pthread_t threads[2] = {0};

    CHECK(pipe(ends) == 0);
    become(*arguments[1] == 'r' ? SCHED_FIFO : SCHED_OTHER, *arguments[1] == 'r' ? 5 : 0);
    if (is_alone)
        CHECK(forbid(SYS_write, ends[1], REFUSAL, flags) == 0);
    for (int i = 0; i < 2; i++)
        threads[i] = start(i ? SCHED_OTHER : SCHED_FIFO, i ? 0 : 10, write_when_told, &turns[i]);
    if (!is_alone)
        CHECK(forbid(SYS_write, ends[1], REFUSAL, flags) == 0);
    become(SCHED_FIFO, 5);
    emit_whether_forbidden();
    for (int i = 0; i < 2; i++) {
        sem_post(&turns[i]);
        finish(threads[i]);
    }
}

static void stifling_filter(char **arguments)
{
    (void)arguments;
    CHECK(forbid(SYS_timer_settime, ANY_ARGUMENT, SECCOMP_RET_KILL_PROCESS,
                 SECCOMP_FILTER_FLAG_TSYNC) < 0);
    become(SCHED_FIFO, 5);
    compute(20 * MS);
    emit(errno == EPERM ? 'R' : 'r');
}

/* With a file that is no clock, it must get the kernel's error. */
static void device_clock(char **arguments)
{
    clockid_t clock = (clockid_t)(~(unsigned)open(arguments[0], O_RDONLY) << 3 | 3);
    struct timespec time;

    for (int real_time = 0; real_time < 2; real_time++) {
        become(real_time ? SCHED_FIFO : SCHED_OTHER, real_time);
        emit(clock_gettime(clock, &time) == 0 ? 'T' : errno == EINVAL ? 'I' : '?');
    }
}

const struct scenario state_scenarios[] = {
    {"faults", faults},
    {"float-flags", float_flags},
    {"full-queue", full_queue},
    {"filter", filter},
    {"stifling-filter", stifling_filter},
    {"device-clock", device_clock},
    {0},
};
