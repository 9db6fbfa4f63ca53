/*
 * A global lock that is free, taken by a task that holds no other and has the budget for it.
 *
 * Other servers see such a hold as they see any: the ceiling is posted, and the lock is taken. But
 * the server's own scheduler needs to know of it only when the runtime is next entered. So entering
 * the section is put off until then, and is dropped if the unlock comes first.
 */
#pragma once

#include "linux/budget/ceiling.h"
#include "linux/budget/slice.h"
#include "linux/locks/contend.h"
#include "linux/tasks/task.h"
#include "rules/lock.h"

static inline void broe_enter_section_late(void *subject)
{
    struct broe_lock *lock = subject;

    broe_use_enter(&lock->numbered.use, &broe_task_of_fiber(lock->tasks->executor->current)->tcb);
    broe_hold_begin(lock->tasks->budget, &lock->hold, broe_anchor_now());
}

static inline bool broe_may_lock_quickly(const struct broe_task *task, struct broe_lock *lock)
{
    const struct broe_resource_use *use = &lock->numbered.use;
    const struct broe_budget *budget = lock->tasks->budget;

    return use->global && !task->tcb.innermost && !broe_local_in_global_section(task->tcb.local) &&
           broe_task_terms_allows(&task->terms, lock->numbered.index) &&
           !broe_slice_awaits_unlock(budget) && broe_hold_skips(budget, &lock->hold) &&
           broe_judge_lock(use, task->tcb.local,
                           broe_budget_assured(budget, broe_clock_at_most(&lock->hold.anchor))) ==
               BROE_VERDICT_ENTER;
}

/* False, with nothing held, if it has to be taken the long way. */
static inline bool broe_lock_quickly(struct broe_lock *lock)
{
    struct broe_executor *executor = broe_this_executor;
    struct broe_task *task = broe_this_task();
    bool taken = false;

    if (!lock || !task || executor != lock->tasks->executor)
        return false;
    broe_enter(executor);
    if (broe_may_lock_quickly(task, lock)) {
        broe_ceiling_post(lock->tasks->budget, lock->numbered.use.global_ceiling);
        taken = broe_contend_try(lock);
        if (taken)
            broe_put_off(executor, broe_enter_section_late, lock);
        else
            broe_ceiling_post(lock->tasks->budget, BROE_LEVEL_NONE);
    }
    broe_task_leave(task);
    return taken;
}

static inline bool broe_unlock_quickly(struct broe_lock *lock)
{
    struct broe_executor *executor = broe_this_executor;

    if (!lock || !executor || !broe_this_fiber || !broe_enter_and_drop(executor, lock))
        return false;
    broe_contend_release(lock);
    broe_ceiling_post(lock->tasks->budget, BROE_LEVEL_NONE);
    broe_leave(broe_this_fiber);
    return true;
}
