#include "sim/thread.h"

static void wake(struct thread *thread)
{
    struct sim_server *server = thread->server;
    struct kernel *kernel = kernel_of(thread);
    struct broe_cbs *cbs = &server->scb.cbs;
    int64_t now = thread_now(thread);
    bool throttled = thread->state == THREAD_THROTTLED;

    if (thread->was_blocked)
        sim_record(server, BROE_EVENT_BLOCKED, NULL, server->queued, now - thread->blocked_at);
    thread->was_blocked = false;
    if (throttled || broe_wake_replenishes(cbs, now)) {
        broe_cbs_replenish(cbs, throttled && broe_yield_keeps_grid(cbs, now) ? cbs->deadline
                                                                             : (broe_time)now);
        sim_note(server, BROE_EVENT_REPLENISH);
    }
    broe_heap_remove(&kernel->alarms, &thread->alarm);
    thread->state = THREAD_RUNNABLE;
    thread->dispatches = true;
    thread->resumed = now;
    thread->runnable.time = cbs->deadline;
    broe_heap_insert(&kernel->runnable, &thread->runnable);
}

static void leave_cpu(struct thread *thread, enum thread_state state)
{
    struct kernel *kernel = kernel_of(thread);

    broe_heap_remove(&kernel->runnable, &thread->runnable);
    broe_heap_remove(&kernel->alarms, &thread->alarm);
    broe_heap_remove(&kernel->at_ceiling, &thread->at_ceiling);
    sim_stop(thread->server, false);
    thread->state = state;
}

static void set_alarm(struct thread *thread, int64_t time)
{
    struct sim_domain *domain = thread->server->domain;

    thread->alarm.time = broe_max(time, thread_now(thread));
    broe_heap_insert(&kernel_of(thread)->alarms, &thread->alarm);
    domain->next = broe_min(domain->next, (int64_t)thread->alarm.time);
}

void thread_idle(struct thread *thread)
{
    leave_cpu(thread, THREAD_IDLE);
}

void thread_yield(struct thread *thread)
{
    leave_cpu(thread, THREAD_THROTTLED);
    set_alarm(thread, (int64_t)thread->server->scb.cbs.deadline);
}

void thread_sleep_until(struct thread *thread, int64_t time)
{
    const struct sim *sim = thread->server->domain->sim;

    leave_cpu(thread, THREAD_WAKING);
    set_alarm(thread, broe_max(time, sim->now) +
                          sim_vary(sim, &thread->seed, sim->plan->platform.overheads.latency));
}

void thread_block(struct thread *thread, enum thread_state state, int64_t timeout)
{
    leave_cpu(thread, state);
    set_alarm(thread, timeout);
    thread->was_blocked = true;
    thread->blocked_at = thread_now(thread);
    if (state == THREAD_AT_CEILING)
        broe_heap_insert(&kernel_of(thread)->at_ceiling, &thread->at_ceiling);
}

void thread_expire(struct thread *thread)
{
    if (thread->state == THREAD_AT_CEILING || thread->state == THREAD_AT_LOCK)
        thread_sleep_until(thread, thread_now(thread));
    else
        wake(thread);
}

/* Those that wait at a ceiling are on the same CPU, so they wake with no latency. */
void thread_post_ceiling(struct thread *thread, broe_level ceiling)
{
    struct kernel *kernel = kernel_of(thread);
    bool falls = ceiling < thread->ceiling.rank;

    if (kernel->domain.cpu == BROE_FLOATING || ceiling == thread->ceiling.rank)
        return;
    broe_heap_remove(&kernel->ceilings, &thread->ceiling);
    thread->ceiling.rank = ceiling;
    if (ceiling != BROE_LEVEL_NONE)
        broe_heap_insert(&kernel->ceilings, &thread->ceiling);
    for (struct broe_node *node; falls && (node = broe_heap_pop_due(&kernel->at_ceiling, 0));)
        wake(BROE_CONTAINER(node, struct thread, at_ceiling));
}
