/*
 * An event count: a futex that costs no system call to notify while nobody waits. A waiter calls
 * broe_eventcount_prepare(), tests its condition again, and then sleeps on the value it was given.
 */
#pragma once

#include "abi/memory.h"
#include "linux/system/sys.h"

static inline uint32_t broe_eventcount_prepare(broe_eventcount *count)
{
    return atomic_fetch_or(count, 1) | 1;
}

static inline void broe_eventcount_notify(broe_eventcount *count)
{
    if (atomic_load(count) & 1) {
        atomic_fetch_add(count, 1);
        broe_futex_wake(count);
    }
}

/* For when a notifier has died, perhaps between clearing the waiters' mark and waking them. */
static inline void broe_eventcount_force(broe_eventcount *count)
{
    atomic_fetch_add(count, 2);
    broe_futex_wake(count);
}
