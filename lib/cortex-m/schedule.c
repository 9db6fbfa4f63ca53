/*
 * Drives the core from the timer and from wake-ups.
 *
 * No server pays for another's use of the kernel. A task's own call is charged to its server by the
 * clock. An interrupt of the timer is charged to nobody when it comes, because whoever causes it
 * has paid in advance: a charge on each budget for its start and its end, and one on each job for
 * the next release. The clock cannot see the way into the kernel and out of it, so the server that
 * runs next is charged only after an allowance.
 */
#include "kernel.h"

BROE_EXPORT struct broe_kernel broe_kernel = {.current = &broe_kernel.idle,
                                              .chosen = &broe_kernel.idle};

__attribute__((noinline)) static void enter_noted_lock(void)
{
    broe_cpu_enter(&broe_kernel.cpu, &broe_kernel.chosen->tcb, &broe_kernel.unentered->use);
    broe_kernel.unentered = NULL;
}

static inline void advance(void)
{
    struct broe_kernel *kernel = &broe_kernel;
    broe_time now = broe_timer_read();

    kernel->chosen->recent_runtime += broe_cpu_uncharged(&kernel->cpu, now);
    broe_cpu_advance(&kernel->cpu, now);
}

__attribute__((noinline)) void broe_catch_up(void)
{
    advance();
    if (broe_kernel.unentered)
        enter_noted_lock();
}

static inline void choose(struct broe_task *task)
{
    if (task != broe_kernel.chosen) {
        broe_kernel.chosen = task;
        broe_pend_switch();
    }
    broe_record(BROE_EVENT_RUN, task, NULL, 0);
}

/* Returns false when the run is over. What is due already, or the check changes, is seen to next.
 */
static bool set_alarm(broe_time now)
{
    broe_time next = broe_cpu_next_event(&broe_kernel.cpu);
    broe_span delay = broe_time_since(broe_time_earliest(next, broe_kernel.next_check), now);

    if (delay <= 0) {
        if (!broe_time_before(now, broe_kernel.next_check) && !broe_periodic_check(now))
            return false;
        delay = 1;
    }
    broe_timer_set(now, (uint32_t)delay);
    return true;
}

static void dispatch(void)
{
    struct broe_tcb *tcb = broe_cpu_schedule(&broe_kernel.cpu);
    broe_time now = broe_timer_read();

    broe_cpu_spend(&broe_kernel.cpu, broe_kernel.payer, broe_time_add(now, broe_kernel.allowance));
    choose(broe_task_of(set_alarm(now) ? tcb : NULL));
}

void broe_reschedule(struct broe_scb *payer)
{
    broe_kernel.payer = payer;
    dispatch();
    broe_kernel.payer = NULL;
}

/* It has the highest priority, which is as good as masking. */
BROE_EXPORT void broe_timer_handler(void)
{
    broe_timer_acknowledge();
    if (broe_kernel.unentered)
        enter_noted_lock();
    advance();
    dispatch();
}

static int wake(struct broe_task *task)
{
    struct broe_cpu *cpu = &broe_kernel.cpu;

    if (!broe_kernel.running)
        return broe_deny(-ECANCELED, BROE_REASON_NOT_RUNNING);
    if (!task || task->tcb.timing.arrival != BROE_ARRIVAL_SPORADIC)
        return broe_deny(-EINVAL, BROE_REASON_NOT_SPORADIC);
    broe_catch_up();
    if (broe_cpu_arrive(cpu, &task->tcb))
        choose(broe_task_of(broe_local_pick(task->tcb.local)));
    else
        broe_reschedule(broe_exception() ? NULL : cpu->running);
    return 0;
}

BROE_EXPORT int broe_task_wake(struct broe_task *task)
{
    uint32_t mask = broe_mask();
    int status = wake(task);

    broe_restore_mask_and_switch(mask);
    return status;
}

BROE_EXPORT BROE_RARE void broe_kernel_stop(void)
{
    uint32_t mask = broe_mask();

    if (broe_kernel.running) {
        broe_catch_up();
        broe_kernel.end = 0;
        broe_kernel.next_check = broe_kernel.cpu.now;
        broe_reschedule(NULL);
    }
    broe_restore_mask_and_switch(mask);
}
