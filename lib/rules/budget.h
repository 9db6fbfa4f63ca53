/*
 * How a server spends and renews a SCHED_DEADLINE reservation. The Linux runtime and the simulator
 * both decide by these functions, which read no clock and change nothing.
 *
 * The kernel's runtime is the tasks' budget and a margin. A slice is a stretch in which the server
 * may run tasks: until the runtime is down to the slice's floor.
 */
#pragma once

#include "core/cbs.h"
#include "core/grid.h"
#include "util/duration.h"

/*
 * A slice that is shorter than this would be spent on starting and stopping. A shorter sleep may be
 * over before the thread has left the CPU, and then replenishes nothing.
 *
 * These rules take both as `shortest`. The simulator passes 0: there, stopping and sleeping take no
 * time of their own, and are paid for in the cost of an activation and in the latency.
 */
#define BROE_SHORTEST_SLICE (15 * BROE_MICROSECOND)
#define BROE_SHORTEST_SLEEP (20 * BROE_MICROSECOND)

enum broe_slice_verdict {
    BROE_SLICE_IN_BUDGET, /* run, and leave the margin */
    BROE_SLICE_IN_MARGIN, /* run on, but only to finish the global section */
    BROE_SLICE_EXHAUSTED, /* yield, and so wait for the deadline */
};

/* Interrupts are charged to a holder, but are not in its holding time. The margin pays for them. */
static inline enum broe_slice_verdict broe_judge_slice(int64_t runtime, int64_t margin,
                                                       bool in_protected_section, int64_t shortest)
{
    if (runtime - margin > shortest)
        return BROE_SLICE_IN_BUDGET;
    if (in_protected_section && runtime > shortest)
        return BROE_SLICE_IN_MARGIN;
    return BROE_SLICE_EXHAUSTED;
}

/* The runtime that is to be left at the end of the slice. */
static inline int64_t broe_slice_floor(enum broe_slice_verdict verdict, int64_t margin)
{
    return verdict == BROE_SLICE_IN_MARGIN ? 0 : margin;
}

/* The kernel's rule: a thread that wakes before its replenishment time keeps its old budget. */
static inline bool broe_wake_replenishes(const struct broe_cbs *reservation, int64_t wake)
{
    return wake >= (int64_t)broe_cbs_replenish_time(reservation);
}

/* The kernel's rule: a yield ends at the deadline, unless that is over a period ago. */
static inline bool broe_yield_keeps_grid(const struct broe_cbs *reservation, int64_t now)
{
    return (int64_t)reservation->deadline + reservation->period >= now;
}

/*
 * After a failed budget check, a server sleeps past its replenishment time. With next to nothing
 * left, that time is as good as the deadline, and it yields instead, which cannot fail.
 *
 * `usable` leaves out the margin. So its replenishment time is later than the kernel's, for as long
 * as going to sleep costs less than the margin.
 */
static inline bool broe_replenishes_by_sleep(const struct broe_cbs *usable, int64_t shortest)
{
    return usable->remaining > shortest;
}

static inline int64_t broe_replenishing_sleep_end(const struct broe_cbs *usable, int64_t now,
                                                  int64_t shortest)
{
    return (int64_t)broe_cbs_wake_time(usable, now + shortest);
}

/*
 * An aligned server never yields, since the kernel's deadline is before its next point. It sleeps
 * until the point after the one that it `resumed` from. After a stall it can be off its grid, and
 * then goes on as soon as it may: the kernel's shorter period brings it back.
 */
static inline int64_t broe_aligned_sleep_end(struct broe_grid grid, int64_t resumed,
                                             const struct broe_cbs *usable, int64_t now,
                                             int64_t shortest)
{
    return broe_max((int64_t)broe_grid_next(&grid, resumed + 1),
                    broe_replenishing_sleep_end(usable, now, shortest));
}
