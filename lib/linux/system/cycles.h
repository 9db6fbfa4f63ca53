/* A bound on the time from the processor's own counter, which costs less to read than the clock. */
#pragma once

#include "linux/system/sys.h"

#define BROE_CYCLE_SHIFT 20

/* A reading of the counter, and one of the clock from just after it. */
struct broe_anchor {
    uint64_t cycles;
    int64_t time;
};

/* No less than the nanoseconds in 2^BROE_CYCLE_SHIFT cycles; 0 if the counter is not to be trusted.
 */
extern uint64_t broe_cycle_length;

/* Sets that, the first time. It spins for a moment, so it is for a normal thread. */
void broe_cycles_measure(void);

static inline struct broe_anchor broe_anchor_now(void)
{
    uint64_t cycles = broe_cycle_length ? broe_cycles() : 0;

    return (struct broe_anchor){cycles, broe_clock()};
}

/* The clock, or later. A counter that has gone back, as on another CPU, seems far ahead. */
static inline int64_t broe_clock_at_most(const struct broe_anchor *anchor)
{
    uint64_t cycles = broe_cycle_length ? broe_cycles() - anchor->cycles : UINT64_MAX;

    if (cycles > UINT32_MAX)
        return broe_clock();
    return anchor->time + (int64_t)(cycles * broe_cycle_length >> BROE_CYCLE_SHIFT) + 1;
}
