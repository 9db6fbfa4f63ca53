#include "linux/calls/relay.h"

#include <sched.h>

#include "linux/budget/meter.h"
#include "linux/calls/confine.h"
#include "linux/context/faults.h"
#include "linux/context/signals.h"
#include "linux/tasks/task.h"

/* These would show the priority that the home thread has been given, or pass it on. */
static bool needs_own_policy(long number)
{
    return number == SYS_clone || number == SYS_execve || number == SYS_execveat ||
           number == SYS_sched_getscheduler || number == SYS_sched_setscheduler ||
           number == SYS_sched_getparam || number == SYS_sched_setparam ||
           number == SYS_sched_getattr || number == SYS_sched_setattr;
}

static void go_home(struct broe_task *task, long number)
{
    broe_task_note_blocking(task);
    broe_call_dispatcher(&task->fiber, BROE_WANTS_HOME);
    if (needs_own_policy(number))
        broe_priority_restore(&task->fiber.home.priority);
    broe_home_open_signals(&task->fiber);
}

static void come_back(struct broe_task *task, long number)
{
    struct broe_home *home = &task->fiber.home;

    broe_home_close_signals(&task->fiber);
    if (needs_own_policy(number))
        broe_priority_raise(&home->priority, home->wanted_priority);
    broe_home_lend(&task->fiber, BROE_MAIL_RETURN);
    broe_meter_tally(task->table->budget)->relayed_calls += broe_task_is_counted(task);
}

long broe_call_at_home(struct broe_task *task, const struct broe_call *call)
{
    go_home(task, call->number);

    long result = broe_call_in_place(call);

    come_back(task, call->number);
    return result;
}

long broe_confine_task(struct broe_task *task, const struct broe_call *call, bool for_all)
{
    /* A filter of its own may forbid the calls that restore its priority. */
    go_home(task, SYS_sched_setscheduler);

    long result = broe_confine(call, for_all);

    if (task->fiber.home.has_own_filter)
        task->fiber.home.wanted_priority = 0;
    come_back(task, SYS_sched_setscheduler);
    return result;
}

/* The frame that it returns by would put back the stack that it had before. */
static long change_fault_handling(struct broe_task *task, const struct broe_call *call,
                                  ucontext_t *trapped)
{
    go_home(task, call->number);

    long result = broe_call_in_place(call);

    broe_faults_admit_traps();
    broe_fault_stack_open(&task->fiber);
    come_back(task, call->number);
    if (task->fiber.fault_stack.ss_sp)
        trapped->uc_stack = task->fiber.fault_stack;
    return result;
}

long broe_relay(struct broe_task *task, const struct broe_call *call, ucontext_t *trapped)
{
    /* The C library then falls back on clone, whose arguments are all in registers. */
    if (call->number == SYS_clone3)
        return -ENOSYS;
    if (broe_call_confines(call))
        return broe_confine_task(task, call, false);
    if (call->number == SYS_sigaltstack || call->number == SYS_rt_sigaction)
        return change_fault_handling(task, call, trapped);
    if (call->number == SYS_rt_sigprocmask)
        broe_faults_unblock_for_good(trapped);
    if (call->number != SYS_clone)
        return broe_call_at_home(task, call);
    if (call->arguments[0] & CLONE_VM && !call->arguments[1])
        return -EINVAL;
    go_home(task, call->number);

    long result = call->arguments[1] ? broe_trapped_clone(call, trapped) : broe_call_in_place(call);

    /* A forked child has no reservation thread. */
    if (result == 0)
        broe_signals_become_ordinary(trapped);
    else
        come_back(task, call->number);
    return result;
}
