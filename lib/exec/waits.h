/*
 * The waits that the dispatcher serves: for a time, for a futex, or for either. One task wakes
 * another here, with no other thread's help. The listener passes on the wake-ups of everyone else.
 */
#pragma once

#include "exec/task.h"

struct futex_wait {
    uint32_t *word;
    uint32_t value, bitset;
    bool shared;
};

/*
 * These three are for a task, in the runtime. A wait gives 0, -EAGAIN,
 * -ETIMEDOUT, or -EINTR once a signal handler has run. `futex` may be NULL.
 */
long waits_block(struct shim_task *task, const struct futex_wait *futex, int64_t until);

/* Wakes the `count` most urgent, and returns how many of them there were. */
long waits_wake(const uint32_t *word, long count, uint32_t bitset);

/* For one that is about to leave the server. */
void waits_forget(struct shim_task *task);

/* For the dispatcher; see linux/extension.h. */
void waits_deliver(struct broe_task *native, uint8_t mail);
int64_t waits_advance(struct broe_server *server, int64_t now);
