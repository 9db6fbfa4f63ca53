/* The time for which the latest run of host stalls may have upset a server. A zeroed one is none.
 */
#pragma once

#include <stdbool.h>

#include "abi/event.h"
#include "util/duration.h"

struct broe_disturbance {
    int64_t from, until;
};

/*
 * The kernel may charge a stall to the server, which then needs length/share to earn it back, and
 * its delay to be served. A stall with a lock is a holder's, and is charged to nobody else.
 */
static inline void broe_disturbance_add(struct broe_disturbance *disturbance,
                                        const struct broe_event *stall, int64_t budget,
                                        int64_t period)
{
    int64_t length = broe_min(broe_max(stall->value, 0), BROE_DURATION_MAX);
    int64_t began = stall->time - length;
    int64_t debt = stall->lock == BROE_NO_INDEX ? broe_scale_up(length, period, budget) : 0;

    if (disturbance->until == 0 || began > disturbance->until || began < disturbance->from)
        disturbance->from = began;
    disturbance->until =
        broe_max(disturbance->until,
                 stall->time + broe_min(debt, BROE_DURATION_MAX) + 2 * (period - budget));
}

static inline bool broe_disturbance_touches(const struct broe_disturbance *disturbance,
                                            int64_t from, int64_t until)
{
    return disturbance->until && from <= disturbance->until && until >= disturbance->from;
}

/* A task's latest run of late jobs, each of which was released before the last one ended. */
struct broe_backlog {
    int64_t until;
    bool began_near_stall;
};

/* For each late job of a task, in order. A tight budget can take long to work a backlog off. */
static inline bool broe_miss_is_near_stall(const struct broe_disturbance *disturbance,
                                           struct broe_backlog *backlog, int64_t release,
                                           int64_t deadline, int64_t ended)
{
    bool touched = broe_disturbance_touches(disturbance, release, deadline);

    if (release >= backlog->until)
        backlog->began_near_stall = touched;
    backlog->until = ended;
    return touched || backlog->began_near_stall;
}
