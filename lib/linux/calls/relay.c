#include "linux/calls/relay.h"

#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include "linux/budget/meter.h"
#include "linux/calls/filter.h"
#include "linux/context/signals.h"
#include "linux/tasks/task.h"

static broe_call_server *_Atomic serve_call;

/* From glibc 2.41, every call that is a cancellation point is made from this one place. */
static void *_Atomic cancellation_point;
static BROE_THREAD_LOCAL volatile bool finds_cancellation_point;

int broe_relay_install(broe_call_server *serve)
{
    int status = broe_filter_install(serve != NULL);

    serve_call = serve;
    finds_cancellation_point = true;
    close(-1);
    finds_cancellation_point = false;
    return status;
}

static void go_home(struct broe_task *task)
{
    if (broe_tcb_in_global_section(&task->tcb))
        broe_count_violation(task->table->budget, task->fiber.index, BROE_NO_INDEX,
                             BROE_VIOLATION_BLOCKED_IN_SECTION);
    broe_call_dispatcher(&task->fiber, BROE_WANTS_HOME);
    broe_home_open_signals(&task->fiber);
}

static void come_back(struct broe_task *task)
{
    broe_home_close_signals(&task->fiber);
    broe_home_lend(&task->fiber, BROE_MAIL_RETURN);
}

long broe_call_at_home(struct broe_task *task, const struct broe_call *call)
{
    struct broe_budget *budget = task->table->budget;

    go_home(task);

    int64_t before = broe_read_clock(CLOCK_THREAD_CPUTIME_ID);
    long result = broe_call_in_place(call);
    int64_t used = broe_read_clock(CLOCK_THREAD_CPUTIME_ID) - before;

    come_back(task);
    if (broe_meter_counts(budget) && task->phase == BROE_PHASE_JOBS) {
        broe_meter_tally(budget)->relayed_calls++;
        broe_meter_tally(budget)->relayed_time += used;
    }
    return result;
}

static long clone_at_home(struct broe_task *task, const struct broe_call *call, ucontext_t *trapped)
{
    go_home(task);

    long result = call->arguments[1] ? broe_trapped_clone(call, trapped) : broe_call_in_place(call);

    /* A forked child has no reservation thread. */
    if (result == 0)
        broe_signals_become_ordinary(trapped);
    else
        come_back(task);
    return result;
}

static long relay(struct broe_task *task, const struct broe_call *call, ucontext_t *trapped)
{
    broe_call_server *serve = serve_call;
    bool clones = call->number == SYS_clone;
    long result = 0;

    if (serve && serve(call, trapped, &result))
        return result;
    if (call->number == SYS_gettid)
        return task->fiber.home.thread;
    /* The C library then falls back on clone, whose arguments are all in registers. */
    if (call->number == SYS_clone3)
        return -ENOSYS;
    if (clones && call->arguments[0] & CLONE_VM && !call->arguments[1])
        return -EINVAL;
    broe_enter(task->fiber.executor);
    result = clones ? clone_at_home(task, call, trapped) : broe_call_at_home(task, call);
    if (broe_this_fiber)
        broe_task_leave(task);
    return result;
}

/* That glibc cancels only a thread that it finds at that place, unless the type is asynchronous. */
static long relay_cancellably(const struct broe_call *call, ucontext_t *trapped)
{
    int type;

    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &type);

    long result = relay(broe_this_task(), call, trapped);

    pthread_setcanceltype(type, NULL);
    return result;
}

bool broe_relay_handle(const siginfo_t *info, ucontext_t *trapped)
{
    const struct broe_executor *executor = broe_this_executor;
    struct broe_call call;

    if (!executor || !broe_filter_decode(info, trapped, &call))
        return false;
    if (finds_cancellation_point)
        cancellation_point = info->si_call_addr;
    /* In the runtime the thread runs no task, and the call is the C library's own. */
    if (executor->mode == BROE_IN_RUNTIME)
        broe_trapped_return(trapped, broe_call_in_place(&call));
    else if (info->si_call_addr == cancellation_point)
        broe_trapped_return(trapped, relay_cancellably(&call, trapped));
    else
        broe_trapped_return(trapped, relay(broe_this_task(), &call, trapped));
    return true;
}
