#include "sim/runtime.h"

#include "rules/lock.h"

static struct broe_local *local_of(const struct thread *thread)
{
    return &thread->server->scb.local;
}

static int64_t budget_of(const struct thread *thread)
{
    return thread->server->scb.cbs.remaining - thread->server->margin;
}

static int64_t left_of_slice(const struct thread *thread)
{
    return thread->server->scb.cbs.remaining -
           broe_slice_floor(thread->slice, thread->server->margin);
}

/* Nothing preempts a task while it queues for a lock, whatever its ceiling. */
struct sim_task *runtime_pick(const struct thread *thread)
{
    const struct sim_use *queued = thread->server->queued;

    return sim_task_of(queued ? queued->own.holder : broe_local_pick(local_of(thread)));
}

static void update_ceiling(struct thread *thread)
{
    thread_post_ceiling(thread, broe_local_global_ceiling(local_of(thread)));
}

static void step_down(struct thread *thread, enum broe_event_kind cause)
{
    sim_note(thread->server, cause);
    thread_post_ceiling(thread, BROE_LEVEL_NONE);
    thread->past_ceiling = false;
}

/* For want of budget, or of enough for a section. */
static void await_budget(struct thread *thread, enum broe_event_kind cause)
{
    struct broe_cbs usable = thread->server->scb.cbs;
    struct broe_grid grid = local_of(thread)->grid;
    int64_t now = thread_now(thread);

    usable.remaining = broe_max(budget_of(thread), 0);
    step_down(thread, cause);
    if (grid.period)
        thread_sleep_until(thread, broe_aligned_sleep_end(grid, thread->resumed, &usable, now, 0));
    else if (broe_replenishes_by_sleep(&usable, 0))
        thread_sleep_until(thread, broe_replenishing_sleep_end(&usable, now, 0));
    else
        thread_yield(thread);
}

/* Which CPU a floating thread is on is not simulated, unless they all have the same one. */
static bool spin_can_help(const struct thread *thread, const struct sim_lock *lock)
{
    const struct kernel *kernel = kernel_of(thread);

    return broe_spin_can_help(kernel->domain.cpu != BROE_FLOATING,
                              kernel->cpus == 1 &&
                                  sim_lock_holder(lock)->domain == &kernel->domain);
}

static void lock(struct thread *thread, struct sim_task *task)
{
    struct sim_use *use = sim_wanted_use(task);
    enum broe_verdict verdict = broe_judge_lock(&use->core, local_of(thread), budget_of(thread));

    if (verdict == BROE_VERDICT_REPLENISH) {
        await_budget(thread, BROE_EVENT_CHECK_FAILS);
    } else if (verdict == BROE_VERDICT_TAKEN) {
        broe_tcb_await(&task->tcb, use->core.resource, NULL);
        thread->dispatches = true;
    } else {
        thread->needed = broe_use_budget_needed(&use->core, local_of(thread));
        broe_use_enter(&use->core, &task->tcb);
        update_ceiling(thread);
        sim_task_entered(task);
        thread->has_spun = thread->has_slept_for_holder = false;
        if (thread->server->queued)
            thread->spin_end =
                broe_spin_end(thread_now(thread), spin_can_help(thread, use->lock) ? use->spin : 0,
                              budget_of(thread));
    }
}

static void leave_section(struct thread *thread, struct sim_task *task)
{
    struct broe_resource *resource = task->tcb.innermost->resource;

    thread->server->domain->sim->margins_used += budget_of(thread) < 0;
    broe_use_leave(&task->tcb);
    update_ceiling(thread);
    while (broe_resource_wake_one(resource))
        continue;
    thread->dispatches |= thread->slice == BROE_SLICE_IN_MARGIN || !thread->past_ceiling ||
                          broe_local_pick(local_of(thread)) != &task->tcb;
}

static void give_up_on_holder(struct thread *thread, struct sim_task *task)
{
    struct sim_use *use = thread->server->queued;
    broe_time retry = thread_now(thread) + BROE_OVERDUE_RETRY;

    thread->server->domain->sim->overdue_holders++;
    broe_fifo_give_up(&use->lock->fifo, use->slot);
    thread->server->queued = NULL;
    leave_section(thread, task);
    if (broe_judge_lock(&use->core, local_of(thread), budget_of(thread)) == BROE_VERDICT_ENTER) {
        broe_tcb_await(&task->tcb, &use->lock->resource, &retry);
        thread->dispatches = true;
    }
}

/* The spin is over, or a sleep that followed it. */
static void await_holder(struct thread *thread, struct sim_task *task)
{
    const struct sim_server *server = thread->server;
    int64_t now = thread_now(thread);

    if (!thread->has_slept_for_holder)
        thread->holder_since = now;

    int64_t until = thread->holder_since + thread->holder_timeout;

    if (broe_sleeps_for_holder(budget_of(thread), thread->needed, server->queued->spin,
                               server->margin, until - now)) {
        thread->has_slept_for_holder = true;
        thread->past_ceiling = false;
        thread_block(thread, THREAD_AT_LOCK, until);
    } else {
        give_up_on_holder(thread, task);
    }
}

void runtime_finish_steps(struct thread *thread, struct sim_task *task)
{
    enum sim_need need;

    while ((need = sim_task_need(task)) == SIM_NEEDS_UNLOCK) {
        sim_task_leaving(task);
        leave_section(thread, task);
        /* The unlock itself calls the dispatcher, however little the job has left. */
        if (broe_local_pick(local_of(thread)) != &task->tcb)
            return;
    }
    if (need == SIM_NEEDS_COMPLETION)
        sim_task_complete(task);
    if (need == SIM_NEEDS_WAIT)
        sim_task_wait(task);
    thread->dispatches |= need == SIM_NEEDS_COMPLETION || need == SIM_NEEDS_WAIT;
}

/* A task that queues for a lock is in the runtime, and puts the dispatcher off until it has done.
 */
bool runtime_stops(struct thread *thread)
{
    const struct sim_server *server = thread->server;

    if (server->queued || (!thread->dispatches && left_of_slice(thread) > 0))
        return false;
    thread->dispatches = false;
    thread->slice =
        broe_judge_slice(server->scb.cbs.remaining, server->margin,
                         broe_local_in_global_section(local_of(thread)) &&
                             server->domain->sim->plan->platform.protocol != BROE_PROTOCOL_NONE,
                         0);
    if (!broe_local_pick(local_of(thread))) {
        step_down(thread, BROE_EVENT_IDLE);
        thread_idle(thread);
    } else if (server->scb.cbs.remaining == 0 && broe_local_in_global_section(local_of(thread))) {
        /* The margin is gone too, so the kernel stops the holder before it can lower its ceiling.
         */
        sim_note(thread->server, BROE_EVENT_EXHAUST);
        thread_yield(thread);
    } else if (thread->slice == BROE_SLICE_EXHAUSTED) {
        await_budget(thread, BROE_EVENT_EXHAUST);
    }
    return thread->state != THREAD_RUNNABLE;
}

/* Only a thread in a section has posted a ceiling, and that one is excused whatever the highest. */
static bool passes_ceiling(struct thread *thread)
{
    const struct broe_node *highest = kernel_of(thread)->ceilings.first;
    int64_t now = thread_now(thread);

    if (!thread->waits_at_ceiling)
        thread->ceiling_since = now;

    enum broe_ceiling_verdict verdict =
        broe_judge_ceiling(local_of(thread), thread->server->scb.entry.level,
                           highest ? highest->rank : BROE_LEVEL_NONE, now - thread->ceiling_since,
                           thread->ceiling_timeout);

    thread->waits_at_ceiling = verdict == BROE_CEILING_BLOCKS;
    thread->past_ceiling = verdict == BROE_CEILING_PASSED;
    if (thread->waits_at_ceiling)
        thread_block(thread, THREAD_AT_CEILING, thread->ceiling_since + thread->ceiling_timeout);
    else
        update_ceiling(thread);
    return !thread->waits_at_ceiling;
}

bool runtime_acts(struct thread *thread)
{
    struct sim_server *server = thread->server;

    if (server->queued && server->granted)
        sim_task_granted(runtime_pick(thread));
    if (runtime_stops(thread) || (!thread->past_ceiling && !passes_ceiling(thread)))
        return true;
    if (server->overhead)
        return false;

    struct sim_task *task = runtime_pick(thread);
    enum sim_need need = sim_task_need(task);

    if (sim_task_drops(task))
        thread->dispatches = true;
    else if (need == SIM_NEEDS_LOCK)
        lock(thread, task);
    else if (need != SIM_NEEDS_TIME)
        runtime_finish_steps(thread, task);
    else if (server->queued && thread->has_spun)
        await_holder(thread, task);
    else
        return false;
    return true;
}

int64_t runtime_span(const struct thread *thread, const struct sim_task *task)
{
    const struct sim_server *server = thread->server;

    if (server->queued)
        return server->overhead ? server->overhead
                                : broe_max(thread->spin_end - thread_now(thread), 0);
    return broe_min(left_of_slice(thread), sim_task_span(task));
}

void runtime_interrupt(struct thread *thread)
{
    thread->dispatches = true;
    if (thread->state == THREAD_IDLE) {
        sim_note(thread->server, BROE_EVENT_WAKE);
        thread_sleep_until(thread, thread_now(thread));
    }
}
