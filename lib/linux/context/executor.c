#include "linux/context/executor.h"

#include <unistd.h>

BROE_THREAD_LOCAL struct broe_fiber *broe_this_fiber;
BROE_THREAD_LOCAL struct broe_executor *broe_this_executor;

void broe_executor_adopt(struct broe_executor *executor)
{
    executor->process = getpid();
    executor->thread = gettid();
    executor->own_tls = executor->loaded_tls = broe_tls_current();
    broe_syscall(SYS_sigaltstack, 0, (long)&executor->own_fault_stack, 0, 0, 0, 0);
    executor->mode = BROE_IN_RUNTIME;
    broe_this_executor = executor;
}

void broe_executor_load_tls(struct broe_executor *executor, void *tls)
{
    if (executor->loaded_tls != tls)
        broe_tls_load(tls);
    executor->loaded_tls = tls;
}

void broe_executor_mask(struct broe_executor *executor, bool masked)
{
    if (executor->masked != masked)
        broe_sigmask(masked ? SIG_BLOCK : SIG_UNBLOCK, broe_signal_bit(BROE_SIGNAL));
    executor->masked = masked;
}

void broe_executor_interrupt(const struct broe_executor *executor)
{
    broe_interrupt(executor->process, executor->thread);
}

static void announce_mail(void *executor)
{
    broe_executor_interrupt(executor);
}

void broe_fiber_post(struct broe_fiber *fiber, uint8_t mail)
{
    broe_mailbox_post(&fiber->executor->mailbox, fiber->index, mail, announce_mail,
                      fiber->executor);
}
