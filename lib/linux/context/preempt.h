/*
 * Preemption on the reservation thread. One signal, the interrupt, comes from a one-shot timer or
 * from other threads. Its handler calls the dispatcher from the interrupted task's stack, so the
 * kernel's signal frame keeps that task's registers.
 *
 * The thread's states:
 *
 *   State        mode        current  What runs
 *   task         IN_TASK     a fiber  The application's code
 *   call         IN_RUNTIME  a fiber  The runtime, on the fiber's stack
 *   dispatcher   IN_RUNTIME  NULL     The dispatcher, on its own stack; or a sleep
 *
 * Its transitions:
 *
 *   From        Event                      To          Also
 *   task        broe_enter()               call
 *   task        the interrupt              call        Sets `interrupted`, `preempted`, `masked`
 *   call        the interrupt              call        Sets `interrupted`
 *   dispatcher  the interrupt              dispatcher  Sets `interrupted`; an idle sleep ends
 *   call        broe_leave(), interrupted  dispatcher  The fiber tries again when it next runs
 *   call        broe_leave(), otherwise    task        A handler clears `preempted`, `masked`
 *   call        broe_call_dispatcher()     dispatcher
 *   call        broe_hand_over()           call        Of another fiber
 *   dispatcher  broe_executor_run()        call        Where that fiber last stopped
 *
 * A fiber that is not current is suspended in a call, or is at home:
 *
 *   From       Event                                To
 *   at home    broe_home_lend(), and then its mail  suspended, with `lent` set
 *   suspended  broe_home_send()                     at home, and may still be `preempted`
 *
 * Invariants:
 *   1. Contexts switch only in the runtime, and only to a lent fiber, with its storage loaded.
 *   2. While a fiber runs, the interrupt is masked if and only if that fiber is `preempted`. So a
 *      stack has one such frame at most, and no task runs with the interrupt blocked.
 *   3. No interrupt is lost. The handler sets `interrupted` before it reads the mode, and
 *      broe_leave() sets the mode before it reads `interrupted`. Only the dispatcher clears it, and
 *      reads the clock and the mailbox afterwards. All of this is on one thread, so signal fences
 *      are enough.
 *   4. Only the current fiber can have a step put off, and that is taken on its next way in. So the
 *      dispatcher and every call find none.
 */
#pragma once

#include "core/invariant.h"
#include "linux/context/executor.h"

void broe_preempt_handle(int signal, siginfo_t *info, void *interrupted);

/* For the dispatcher. Returns the fiber that calls it back: this one, or one handed over to. */
struct broe_fiber *broe_executor_run(struct broe_executor *executor, struct broe_fiber *fiber);

/* For the dispatcher: whether it was interrupted since it last asked. */
static inline bool broe_executor_take_interrupt(struct broe_executor *executor)
{
    if (!atomic_load_explicit(&executor->interrupted, memory_order_relaxed))
        return false;
    atomic_store_explicit(&executor->interrupted, 0, memory_order_relaxed);
    atomic_signal_fence(memory_order_seq_cst);
    return true;
}

/* Returns when the fiber is to go on: at home, if it asked for that. */
void broe_call_dispatcher(struct broe_fiber *fiber, enum broe_want want);

/* The same, just after a broe_meter_tick(), which the dispatcher then need not repeat. */
void broe_resume_dispatcher(struct broe_fiber *fiber, enum broe_want want);

/*
 * The same, straight to a task that has just been released, within the caller's slice. The alarm
 * stays as it is, and whatever else the dispatcher has to do comes with an interrupt.
 */
void broe_hand_over(struct broe_fiber *fiber, struct broe_fiber *next);

static inline void broe_enter_bare(struct broe_executor *executor)
{
    BROE_INVARIANT(executor == broe_this_executor && executor->mode == BROE_IN_TASK);
    executor->mode = BROE_IN_RUNTIME;
    atomic_signal_fence(memory_order_seq_cst);
}

static inline void broe_take_put_off_step(struct broe_executor *executor)
{
    void *subject = executor->put_off;

    if (!subject)
        return;
    executor->put_off = NULL;
    executor->put_off_step(subject);
}

/* Keeps the calling task from being preempted by its own server. */
static inline void broe_enter(struct broe_executor *executor)
{
    broe_enter_bare(executor);
    broe_take_put_off_step(executor);
}

/* For the end of a call. */
static inline void broe_put_off(struct broe_executor *executor, void (*step)(void *), void *subject)
{
    executor->put_off_step = step;
    executor->put_off = subject;
}

/* An interrupt that came meanwhile takes effect here. */
static inline void broe_leave(struct broe_fiber *fiber)
{
    struct broe_executor *executor = fiber->executor;

    for (;;) {
        BROE_INVARIANT(executor->mode == BROE_IN_RUNTIME && executor->current == fiber);
        BROE_INVARIANT(executor->masked == fiber->preempted);
        atomic_signal_fence(memory_order_seq_cst);
        executor->mode = BROE_IN_TASK;
        atomic_signal_fence(memory_order_seq_cst);
        if (!atomic_load_explicit(&executor->interrupted, memory_order_relaxed))
            return;
        broe_enter(executor);
        broe_call_dispatcher(fiber, BROE_WANTS_SCHEDULE);
    }
}

/* Has broe_leave() call the dispatcher. */
static inline void broe_ask_dispatcher(struct broe_executor *executor)
{
    atomic_store_explicit(&executor->interrupted, 1, memory_order_relaxed);
}

/* Enters only if a step is put off for this subject, and then drops that step. */
static inline bool broe_enter_and_drop(struct broe_executor *executor, const void *subject)
{
    broe_enter_bare(executor);
    if (executor->put_off == subject) {
        executor->put_off = NULL;
        return true;
    }
    broe_leave(executor->current);
    return false;
}
