#include "linux/context/home.h"

#include <errno.h>
#include <linux/rseq.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/invariant.h"

/* Room for the dynamic linker, should the wait be the first to need one of its symbols. */
#define SIDE_STACK_SIZE ((size_t)16 << 10)
#define MOST_REQUEUED 32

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
    for (int i = 0; i < count; i++)
        broe_syscall(SYS_rt_tgsigqueueinfo, fiber->executor->process, fiber->home.thread,
                     accepted->si_signo, (long)&queue[i], 0, 0);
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

/* The dispatcher sends exactly one BROE_SIGNAL with each fiber that it gives back. */
static void await_fiber(struct broe_fiber *fiber)
{
    broe_sigset accepted = ~fiber->home.mask | broe_signal_bit(BROE_SIGNAL);

    for (;;) {
        siginfo_t info;
        long signal = broe_syscall(SYS_rt_sigtimedwait, (long)&accepted, (long)&info, 0,
                                   sizeof accepted, 0, 0);

        if (signal == BROE_SIGNAL && info.si_code == SI_TKILL &&
            info.si_pid == fiber->executor->process)
            return;
        if (signal > 0 && signal != BROE_SIGNAL && pass_on(fiber, &info))
            accepted &= ~broe_signal_bit((int)signal);
    }
}

static void park(void *argument)
{
    struct broe_fiber *fiber = argument;

    for (;;) {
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
        if (fiber->lent)
            return;
        broe_this_executor = NULL;
        broe_home_open_signals(fiber);
        broe_home_close_signals(fiber);
    }
}

void broe_home_take_signals(struct broe_fiber *fiber)
{
    broe_home_open_signals(fiber);
    broe_home_close_signals(fiber);
    broe_home_lend(fiber, BROE_MAIL_RETURN);
}

void broe_home_receive(struct broe_fiber *fiber, uint8_t mail)
{
    if (mail & (BROE_MAIL_JOIN | BROE_MAIL_RETURN)) {
        BROE_INVARIANT(!fiber->lent);
        fiber->lent = true;
    }
    /* A fiber that joins afresh has jumped out of whatever handler it was in. */
    if (mail & BROE_MAIL_JOIN)
        fiber->preempted = false;
    /* One that is at home takes the signal there. */
    if (mail & BROE_MAIL_SIGNAL && fiber->lent)
        fiber->signalled = true;
}

void broe_home_send(struct broe_fiber *fiber)
{
    struct broe_executor *executor = fiber->executor;

    BROE_INVARIANT(fiber->lent && !executor->current);
    if (executor->loaded_tls == fiber->tls)
        broe_executor_load_tls(executor, executor->own_tls);
    fiber->lent = false;
    fiber->signalled = false;
    broe_interrupt(executor->process, fiber->home.thread);
}

int broe_home_open(struct broe_fiber *fiber)
{
    struct broe_home *home = &fiber->home;

    home->stack = mmap(NULL, SIDE_STACK_SIZE, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (home->stack == MAP_FAILED)
        return -errno;
    broe_context_make(&home->context, home->stack, SIDE_STACK_SIZE, park, fiber);
    home->thread = gettid();
    fiber->tls = broe_tls_current();
    /* The kernel would keep telling the task which CPU its parked thread is on. */
    home->had_rseq = broe_rseq_register(RSEQ_FLAG_UNREGISTER) == 0;
    broe_home_close_signals(fiber);
    broe_this_fiber = fiber;
    return 0;
}

void broe_home_close(struct broe_fiber *fiber)
{
    broe_this_fiber = NULL;
    if (fiber->home.had_rseq)
        broe_rseq_register(0);
    munmap(fiber->home.stack, SIDE_STACK_SIZE);
    broe_home_open_signals(fiber);
}
