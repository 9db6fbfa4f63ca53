#include "linux/system/priority.h"

#include <sched.h>

#include "linux/system/sandbox.h"

static int policy_now(void)
{
    return (int)broe_syscall(SYS_sched_getscheduler, 0, 0, 0, 0, 0, 0);
}

static bool set_policy(int policy, int priority)
{
    return broe_syscall(SYS_sched_setscheduler, 0, policy, (long)&priority, 0, 0, 0) == 0;
}

void broe_priority_raise(struct broe_priority *state, int priority)
{
    int policy = policy_now();
    int kind = policy & ~SCHED_RESET_ON_FORK;

    if (priority && broe_sandbox_allows(SYS_sched_setscheduler) &&
        (kind == SCHED_OTHER || kind == SCHED_BATCH) &&
        set_policy(SCHED_FIFO | (policy & SCHED_RESET_ON_FORK), priority))
        *state = (struct broe_priority){priority, policy};
}

void broe_priority_restore(struct broe_priority *state)
{
    int priority = 0;

    if (state->raised_to && broe_sandbox_allows(SYS_sched_setscheduler) &&
        (policy_now() & ~SCHED_RESET_ON_FORK) == SCHED_FIFO &&
        broe_syscall(SYS_sched_getparam, 0, (long)&priority, 0, 0, 0, 0) == 0 &&
        priority == state->raised_to)
        set_policy(state->own_policy, 0);
    state->raised_to = 0;
}
