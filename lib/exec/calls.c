#include "exec/calls.h"

#include <errno.h>
#include <string.h>

#include "exec/policy.h"
#include "exec/rank.h"
#include "exec/thread.h"

static void yield(void)
{
    struct broe_task *native = broe_extension_enter();

    rank_yield(shim_task_of(native));
    broe_extension_leave(native);
}

/* A jump out of a fault's handler restores the mask at home, and it was blocked here. */
static void admit_faults(ucontext_t *trapped)
{
    broe_sigset mask;

    memcpy(&mask, &trapped->uc_sigmask, sizeof mask);
    mask &= broe_reservation_mask();
    memcpy(&trapped->uc_sigmask, &mask, sizeof mask);
}

static bool serve(const struct broe_call *call, long *result)
{
    if (call->number != SYS_sched_yield)
        return policy_serve(call, result);
    yield();
    *result = 0;
    return true;
}

bool calls_serve(const struct broe_call *call, ucontext_t *trapped, long *result)
{
    int saved_errno = errno;
    bool served = serve(call, result);

    if (call->number == SYS_rt_sigprocmask)
        admit_faults(trapped);
    errno = saved_errno;
    return served;
}

void calls_finish(ucontext_t *trapped)
{
    int saved_errno = errno;

    if (thread_leave_if_unwanted())
        broe_signals_become_ordinary(trapped);
    errno = saved_errno;
}
