#include "linux/locks/contend.h"

#include <errno.h>

#include "linux/budget/ceiling.h"
#include "linux/budget/slice.h"
#include "linux/context/preempt.h"
#include "linux/waits/wait.h"
#include "rules/lock.h"

static bool holder_was_on_this_cpu(const struct broe_lock_memory *memory)
{
    return memory->fifo.holder != BROE_FIFO_FREE && memory->holder_cpu == sched_getcpu();
}

static bool spin(struct broe_lock *lock, int64_t limit)
{
    const struct broe_budget *budget = lock->tasks->budget;
    int64_t now = broe_clock();
    int64_t until =
        broe_min(broe_spin_end(now, lock->terms.spin, broe_budget_left(budget, now)), limit);

    while (!broe_fifo_acquire(&lock->memory->fifo, lock->terms.slot)) {
        if (broe_clock() >= until ||
            !broe_spin_can_help(broe_ceiling_applies(budget), holder_was_on_this_cpu(lock->memory)))
            return false;
        broe_spin_pause();
    }
    return true;
}

static bool sleep_in_queue(struct broe_lock *lock, int64_t needed, int64_t limit)
{
    struct broe_budget *budget = lock->tasks->budget;
    struct broe_lock_memory *memory = lock->memory;
    int64_t now = broe_clock();
    int64_t until = broe_min(now + budget->terms.holder_timeout, limit);

    for (; broe_sleeps_for_holder(broe_budget_left(budget, now), needed, lock->terms.spin,
                                  budget->terms.margin, until - now);
         now = broe_clock()) {
        uint32_t value = broe_eventcount_prepare(&memory->changed);

        if (broe_fifo_acquire(&memory->fifo, lock->terms.slot))
            return true;
        broe_slice_await_holder(budget, &memory->changed, value, until);
    }
    return false;
}

bool broe_contend_queue(struct broe_lock *lock, int64_t needed, int64_t limit)
{
    broe_fifo_join(&lock->memory->fifo, lock->terms.slot);
    if (spin(lock, limit) || sleep_in_queue(lock, needed, limit)) {
        broe_contend_note_taken(lock);
        return true;
    }
    broe_fifo_give_up(&lock->memory->fifo, lock->terms.slot);
    broe_eventcount_notify(&lock->memory->changed);
    return false;
}

void broe_contend_wait_alone(struct broe_task *task, struct broe_lock *lock, int64_t limit)
{
    struct broe_lock_memory *memory = lock->memory;
    struct broe_futex_wait change = {(uint32_t *)&memory->changed,
                                     broe_eventcount_prepare(&memory->changed),
                                     FUTEX_BITSET_MATCH_ANY, true};

    broe_wait_begin_call(task->wait);
    if (!broe_fifo_is_wanted(&memory->fifo) ||
        broe_wait_for_futex(task->wait, &change,
                            broe_min(broe_clock() + BROE_OVERDUE_RETRY, limit)) == -EAGAIN)
        broe_call_dispatcher(&task->fiber, BROE_WANTS_SCHEDULE);
}
