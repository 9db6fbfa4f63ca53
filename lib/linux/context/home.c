#include "linux/context/home.h"

#include <errno.h>
#include <linux/rseq.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/invariant.h"
#include "linux/context/faults.h"
#include "linux/system/failure.h"
#include "linux/system/sandbox.h"

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_UNPOISON_MEMORY_REGION(address, size) ((void)0)
#endif

#define MOST_REQUEUED 32
#define BLOCKED_SIGNALS_INTERVAL (100 * BROE_MILLISECOND)

/* One BROE_SIGNAL is on its way whenever a home thread has requests, and at no other time. */
enum request {
    TAKE_FIBER = 1,
    REVIEW_SIGNALS = 2,
};

static void request(struct broe_fiber *fiber, enum request wanted)
{
    if (atomic_fetch_or(&fiber->home.requests, wanted) == 0)
        broe_interrupt(fiber->executor->process, fiber->home.thread);
}

static long send_to_self(const struct broe_fiber *fiber, const siginfo_t *info)
{
    return broe_syscall(SYS_rt_tgsigqueueinfo, fiber->executor->process, fiber->home.thread,
                        info->si_signo, (long)info, 0, 0);
}

/* Those of its number that were sent after a real-time signal go back behind it. */
static void requeue(const struct broe_fiber *fiber, const siginfo_t *accepted)
{
    broe_sigset same = broe_signal_bit(accepted->si_signo);
    siginfo_t queue[MOST_REQUEUED] = {*accepted};
    int count = 1;

    while (accepted->si_signo >= __SIGRTMIN && count < MOST_REQUEUED &&
           broe_syscall(SYS_rt_sigtimedwait, (long)&same, (long)&queue[count],
                        (long)&(struct timespec){0}, sizeof same, 0, 0) > 0)
        count++;
    for (int i = 0; i < count; i++) {
        /* Another process has taken its place in the user's queue. It can still come as from
         * kill(). */
        if (send_to_self(fiber, &queue[i]) == -EAGAIN)
            send_to_self(fiber, &(siginfo_t){.si_signo = accepted->si_signo, .si_code = SI_USER});
    }
}

/*
 * Puts an accepted signal back. With no handler to run it takes effect at once, even if the task
 * is stuck. Returns whether it stays pending for the fiber.
 */
static bool pass_on(struct broe_fiber *fiber, siginfo_t *info)
{
    struct broe_sigaction action = {0};

    requeue(fiber, info);
    broe_sigaction(info->si_signo, NULL, &action);
    if ((uintptr_t)action.handler > (uintptr_t)SIG_IGN) {
        fiber->home.restarts = action.flags & SA_RESTART;
        broe_fiber_post(fiber, BROE_MAIL_SIGNAL);
        return true;
    }
    broe_sigmask(SIG_UNBLOCK, broe_signal_bit(info->si_signo));
    broe_sigmask(SIG_SETMASK, BROE_ALL_SIGNALS);
    return false;
}

/* The task has blocked it since this thread began to wait, so it may be another thread's. */
static void put_back(struct broe_fiber *fiber, siginfo_t *info)
{
    fiber->home.accepting &= ~broe_signal_bit(info->si_signo);
    if (info->si_code == SI_TKILL)
        requeue(fiber, info);
    else
        broe_syscall(SYS_rt_sigqueueinfo, fiber->home.thread, info->si_signo, (long)info, 0, 0, 0);
}

static broe_sigset blocked_and_pending(const struct broe_home *home)
{
    broe_sigset pending = 0;

    broe_syscall(SYS_rt_sigpending, (long)&pending, sizeof pending, 0, 0, 0, 0);
    return pending & home->mask;
}

static void report_blocked(struct broe_fiber *fiber)
{
    broe_sigset pending = blocked_and_pending(&fiber->home);

    if (pending & ~fiber->home.reported)
        broe_fiber_post(fiber, BROE_MAIL_BLOCKED);
    fiber->home.reported = pending;
}

static void await_fiber(struct broe_fiber *fiber)
{
    struct broe_home *home = &fiber->home;
    struct timespec interval = broe_timespec(BLOCKED_SIGNALS_INTERVAL);
    broe_sigset kept = 0; /* pending for the fiber */

    for (unsigned requests = 0; !(requests & TAKE_FIBER);) {
        broe_sigset accepted =
            ((home->accepting |= ~home->mask) & ~kept) | broe_signal_bit(BROE_SIGNAL);
        siginfo_t info;
        long signal =
            broe_syscall(SYS_rt_sigtimedwait, (long)&accepted, (long)&info,
                         home->reports_blocked ? (long)&interval : 0, sizeof accepted, 0, 0);

        if (signal == BROE_SIGNAL)
            requests = atomic_exchange(&home->requests, 0);
        else if (signal == -EAGAIN)
            report_blocked(fiber);
        else if (signal > 0 && home->mask & broe_signal_bit((int)signal))
            put_back(fiber, &info);
        else if (signal > 0 && pass_on(fiber, &info))
            kept |= broe_signal_bit((int)signal);
    }
    if (home->reported)
        home->reported &= blocked_and_pending(home);
}

static void park(void *argument)
{
    struct broe_fiber *fiber = argument;

    for (;;) {
        fiber->home.accepting = ~fiber->home.mask;
        fiber->home.cpu_time = broe_read_clock(CLOCK_THREAD_CPUTIME_ID);
        broe_fiber_post(fiber, fiber->home.mail);
        await_fiber(fiber);
        broe_context_switch(&fiber->home.context, &fiber->context);
    }
}

void broe_home_open_signals(struct broe_fiber *fiber)
{
    broe_sigmask(SIG_SETMASK, fiber->home.mask);
}

void broe_home_close_signals(struct broe_fiber *fiber)
{
    fiber->home.mask = broe_sigmask(SIG_SETMASK, BROE_ALL_SIGNALS);
}

void broe_home_lend(struct broe_fiber *fiber, enum broe_mail mail)
{
    for (fiber->home.mail = (uint8_t)mail;; fiber->home.mail = BROE_MAIL_RETURN) {
        broe_this_executor = fiber->executor;
        broe_context_switch(&fiber->context, &fiber->home.context);
        if (fiber->lent) {
            broe_fault_stack_load(fiber);
            return;
        }
        broe_this_executor = NULL;
        fiber->signals_taken++;
        broe_home_open_signals(fiber);
        broe_home_close_signals(fiber);
    }
}

void broe_home_set_mask(struct broe_fiber *fiber, broe_sigset mask)
{
    fiber->home.mask = mask;
    if (~mask & ~fiber->home.accepting)
        request(fiber, REVIEW_SIGNALS);
}

void broe_home_report_blocked_signals(struct broe_fiber *fiber)
{
    if (!fiber->home.mask || fiber->home.reports_blocked)
        return;
    fiber->home.reports_blocked = true;
    request(fiber, REVIEW_SIGNALS);
}

void broe_home_take_signals(struct broe_fiber *fiber)
{
    fiber->signals_taken++;
    broe_home_open_signals(fiber);
    broe_home_close_signals(fiber);
    broe_home_lend(fiber, BROE_MAIL_RETURN);
}

int64_t broe_home_receive(struct broe_fiber *fiber, uint8_t mail)
{
    int64_t used = 0;

    if (mail & (BROE_MAIL_JOIN | BROE_MAIL_RETURN)) {
        BROE_INVARIANT(!fiber->lent);
        fiber->lent = true;
        used = fiber->home.cpu_time - fiber->home.charged;
        fiber->home.charged += used;
    }
    /* A fiber that joins afresh has jumped out of whatever handler it was in. */
    if (mail & BROE_MAIL_JOIN)
        fiber->preempted = false;
    /* One that is at home takes the signal there. */
    if (mail & BROE_MAIL_SIGNAL && fiber->lent)
        fiber->signalled = true;
    if (mail & BROE_MAIL_BLOCKED)
        fiber->has_blocked_signal = true;
    return used;
}

void broe_home_send(struct broe_fiber *fiber)
{
    struct broe_executor *executor = fiber->executor;

    BROE_INVARIANT(fiber->lent && !executor->current);
    if (executor->loaded_tls == fiber->tls)
        broe_executor_load_tls(executor, executor->own_tls);
    if (executor->fault_stack)
        broe_fault_stack_install(executor, NULL);
    fiber->lent = false;
    fiber->signalled = false;
    request(fiber, TAKE_FIBER);
}

/* A thread has one area at most, so a second one is refused. */
static bool has_rseq_area(void)
{
    struct rseq area = {0};
    long status = broe_sandbox_allows(SYS_rseq)
                      ? broe_syscall(SYS_rseq, (long)&area, sizeof area, 0, RSEQ_SIG, 0, 0)
                      : -ENOSYS;

    if (status == 0)
        broe_syscall(SYS_rseq, (long)&area, sizeof area, RSEQ_FLAG_UNREGISTER, RSEQ_SIG, 0, 0);
    return status == -EINVAL;
}

/* The kernel would keep telling the task which CPU its parked thread is on. */
static int leave_rseq(struct broe_home *home)
{
    home->had_rseq = broe_rseq_register(RSEQ_FLAG_UNREGISTER) == 0;
    if (!home->had_rseq && has_rseq_area())
        return broe_refuse(-EBUSY, "the thread has restartable sequences of its own, which would "
                                   "not protect a task; switch them off, as tcmalloc does when "
                                   "glibc.pthread.rseq is left at 1");
    return 0;
}

static int open_stacks(struct broe_fiber *fiber)
{
    fiber->home.stack = mmap(NULL, BROE_SIDE_STACK_SIZE, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (fiber->home.stack != MAP_FAILED && broe_fault_stack_open(fiber) == 0)
        return 0;
    if (fiber->home.stack != MAP_FAILED)
        munmap(fiber->home.stack, BROE_SIDE_STACK_SIZE);
    return broe_refuse(-ENOMEM,
                       "there is no memory for the task's stacks" BROE_LOCKED_MEMORY_REMEDY);
}

bool broe_home_has_own_filter(const struct broe_executor *executor)
{
    unsigned own = broe_sandbox_filters(gettid());

    /* One of the reservation thread's is the runtime's. */
    return own > 0 && own >= broe_sandbox_filters(executor->thread);
}

int broe_home_open(struct broe_fiber *fiber, int priority)
{
    struct broe_home *home = &fiber->home;
    int status = leave_rseq(home);

    if (status == 0)
        status = open_stacks(fiber);
    if (status != 0) {
        if (home->had_rseq)
            broe_rseq_register(0);
        return status;
    }
    broe_context_make(&home->context, home->stack, BROE_SIDE_STACK_SIZE, park, fiber);
    home->thread = gettid();
    home->has_own_filter = broe_home_has_own_filter(fiber->executor);
    /* Such a filter may forbid the calls that set and restore a priority. */
    priority = home->has_own_filter ? 0 : priority;
    fiber->tls = broe_tls_current();
    broe_home_close_signals(fiber);
    home->reports_blocked = false;
    home->wanted_priority = priority;
    broe_priority_raise(&home->priority, priority);
    home->charged = broe_read_clock(CLOCK_THREAD_CPUTIME_ID);
    broe_this_fiber = fiber;
    return 0;
}

void broe_home_close(struct broe_fiber *fiber)
{
    broe_this_fiber = NULL;
    if (fiber->home.had_rseq)
        broe_rseq_register(0);
    broe_priority_restore(&fiber->home.priority);
    /* park() never returns, so ASan's marks on its frame would outlast the mapping. */
    ASAN_UNPOISON_MEMORY_REGION(fiber->home.stack, BROE_SIDE_STACK_SIZE);
    munmap(fiber->home.stack, BROE_SIDE_STACK_SIZE);
    broe_fault_stack_close(fiber);
    broe_home_open_signals(fiber);
}
