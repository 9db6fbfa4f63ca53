/*
 * What the functions that serve a task's system calls have in common. Each runs in the runtime, on
 * the task's stack, and returns the call's result or BROE_RELAY.
 */
#pragma once

#include <errno.h>
#include <limits.h>

#include "linux/system/access.h"
#include "linux/waits/wait.h"

/* It has done nothing, and the call is to be made at home. */
#define BROE_RELAY LONG_MIN

/* Nothing preempts a call in place, so it moves at most this many bytes of a stream. */
#define BROE_PIECE ((size_t)16 << 10)

/* The runtime's own interrupt can end even a call that does not wait. It is tried this often. */
#define BROE_TRIES 8

static inline long broe_call_undisturbed(const struct broe_call *call)
{
    long result = -EINTR;

    for (int i = 0; i < BROE_TRIES && result == -EINTR; i++)
        result = broe_call_in_place(call);
    return result == -EINTR ? BROE_RELAY : result;
}

/* After -EINTR from a wait: whether the handler has SA_RESTART. If so, the call begins afresh. */
static inline bool broe_call_restarts(struct broe_wait *wait)
{
    if (!wait->task->fiber.home.restarts)
        return false;
    broe_wait_begin_call(wait);
    return true;
}
