/*
 * Parking the calling task while the server runs its others. All of this is in the runtime.
 *
 * A wait gives 0 when what it waited for has come, -ETIMEDOUT at `until`, or -EINTR when a signal
 * handler has run since broe_wait_begin_call(). A wait in a global section counts as a violation.
 */
#pragma once

#include "linux/waits/state.h"

struct broe_futex_wait {
    uint32_t *word; /* it must be readable */
    uint32_t value, bitset;
    bool shared;
};

static inline void broe_wait_begin_call(struct broe_wait *wait)
{
    wait->signals_seen = wait->task->fiber.signals_taken;
}

long broe_wait_until(struct broe_wait *wait, int64_t until);

/* For the first `count` of `wait->set`. Gives -ENOSPC if they cannot be watched. */
long broe_wait_for_descriptors(struct broe_wait *wait, unsigned count, int64_t until);

/* Gives -EAGAIN if the word has another value. */
long broe_wait_for_futex(struct broe_wait *wait, const struct broe_futex_wait *futex,
                         int64_t until);

/* Makes a parked task ready. It goes behind the others of its level. */
void broe_wait_end(struct broe_wait *wait, long result);

/* Wakes the `count` most urgent tasks, and returns how many of them there were. */
long broe_waits_wake(struct broe_waits *all, const uint32_t *word, long count, uint32_t bitset);

/* Wakes those that wait for another value than the word now has. Returns how many. */
long broe_waits_wake_outdated(struct broe_waits *all, const uint32_t *word);
