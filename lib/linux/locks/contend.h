/* Taking a global lock from other servers: steps 2 to 4 of rules/lock.h. */
#pragma once

#include <sched.h>

#include "linux/locks/table.h"
#include "linux/system/eventcount.h"

static inline void broe_contend_note_taken(struct broe_lock *lock)
{
    _Atomic uint32_t *count = &lock->memory->acquisitions;

    atomic_store_explicit(count, atomic_load_explicit(count, memory_order_relaxed) + 1,
                          memory_order_relaxed);
    if (lock->terms.spin)
        atomic_store_explicit(&lock->memory->holder_cpu, sched_getcpu(), memory_order_relaxed);
}

static inline bool broe_contend_try(struct broe_lock *lock)
{
    if (!broe_fifo_try(&lock->memory->fifo, lock->terms.slot))
        return false;
    broe_contend_note_taken(lock);
    return true;
}

static inline void broe_contend_release(struct broe_lock *lock)
{
    broe_fifo_release(&lock->memory->fifo);
    broe_eventcount_notify(&lock->memory->changed);
}

/*
 * Queues for the lock while its holder can be expected to finish, and until `limit` at the latest.
 * The caller has passed a budget check for `needed`, and raised its ceiling.
 */
bool broe_contend_queue(struct broe_lock *lock, int64_t needed, int64_t limit);

/* For a holder that is overdue: parks the task until a change, while the server's other tasks run.
 */
void broe_contend_wait_alone(struct broe_task *task, struct broe_lock *lock, int64_t limit);
