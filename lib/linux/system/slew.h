/*
 * The rate of the monotonic clock, which NTP and chrony change, against that of the raw one.
 *
 * Timers and releases follow the monotonic clock. CPU time and the kernel's deadlines follow the
 * scheduler's clock, which nothing slews, and for which the raw clock stands in.
 */
#pragma once

#include "linux/system/sys.h"

#define BROE_RATE_SHIFT 24
#define BROE_NOMINAL_RATE (INT64_C(1) << BROE_RATE_SHIFT)

/* The kernel lets a daemon change the tick by a tenth, and the rest is far less than this covers.
 */
#define BROE_SLEW_LIMIT 4

struct broe_slew {
    int64_t rate, inverse; /* monotonic time for each unit of raw time, as last measured */
    int64_t time, raw;     /* the last sample */
    int64_t error;         /* the monotonic clock was up to this much later at `raw` */
};

#define BROE_NO_SLEW                                                                               \
    ((struct broe_slew){BROE_NOMINAL_RATE, BROE_NOMINAL_RATE, .error = BROE_NEVER / 2})

static inline int64_t broe_raw_clock(void)
{
    return broe_read_clock(CLOCK_MONOTONIC_RAW);
}

/* Reads the raw clock, and now and then measures the rate. `now` is taken just before. */
int64_t broe_slew_sample(struct broe_slew *slew, int64_t now);

static inline int64_t broe_at_rate(int64_t duration, int64_t rate)
{
    return (int64_t)((broe_int128)duration * rate >> BROE_RATE_SHIFT);
}

/* These two convert a duration, at the rate last measured. */
static inline int64_t broe_slew_to_raw(const struct broe_slew *slew, int64_t duration)
{
    return broe_at_rate(duration, slew->inverse);
}

static inline int64_t broe_slew_to_monotonic(const struct broe_slew *slew, int64_t duration)
{
    return broe_at_rate(duration, slew->rate);
}

/* The most that a duration on one of the clocks can be on the other, whatever the rate does. */
static inline int64_t broe_slewed_at_most(int64_t duration)
{
    return duration + duration / BROE_SLEW_LIMIT;
}
