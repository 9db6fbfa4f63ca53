/* The time at which a call gives up, on any of the clocks that a task can wait by. */
#pragma once

#include "linux/calls/call.h"

/* The dispatcher has only the monotonic clock, so this is how late it sees another one step. */
#define BROE_CLOCK_REVIEW BROE_SECOND

struct broe_limit {
    clockid_t clock;
    int64_t time;
};

#define BROE_NO_LIMIT ((struct broe_limit){CLOCK_MONOTONIC, BROE_NEVER})

/* False for a time that the kernel would refuse. NULL means none. */
static inline bool broe_limit_read(const struct timespec *time, clockid_t clock, bool absolute,
                                   struct broe_limit *limit)
{
    *limit = BROE_NO_LIMIT;
    if (!time)
        return true;
    if (!broe_can_read(time, sizeof *time) || time->tv_sec < 0 || time->tv_nsec < 0 ||
        time->tv_nsec >= BROE_SECOND)
        return false;
    if (time->tv_sec >= BROE_NEVER / BROE_SECOND / 2)
        return true;
    /* No step of the wall clock changes a relative time. */
    limit->clock = absolute || clock == CLOCK_BOOTTIME ? clock : CLOCK_MONOTONIC;
    limit->time = time->tv_sec * BROE_SECOND + time->tv_nsec;
    if (!absolute)
        limit->time += broe_read_clock(limit->clock);
    return true;
}

static inline int64_t broe_limit_left(struct broe_limit limit)
{
    return broe_max(limit.time - broe_read_clock(limit.clock), 0);
}

/* The monotonic instant to wait until. */
static inline int64_t broe_limit_until(struct broe_limit limit)
{
    if (limit.clock == CLOCK_MONOTONIC)
        return limit.time;

    int64_t left = broe_min(broe_limit_left(limit), BROE_CLOCK_REVIEW);

    return left + broe_clock();
}

/* Whether a wait that gave this result ended only for a look at the clock. */
static inline bool broe_limit_goes_on(struct broe_limit limit, long result)
{
    return result == -ETIMEDOUT && limit.clock != CLOCK_MONOTONIC && broe_limit_left(limit) > 0;
}
