/* What counts as a missed deadline, for every port. A relative deadline of 0 is none. */
#pragma once

#include "instant.h"

/* For a job that has completed. */
static inline bool broe_is_late(broe_span response, broe_span deadline)
{
    return deadline && response > deadline;
}

/*
 * How many unfinished jobs have reached their deadlines, if the first was released `age` ago and
 * the others follow it a period apart. There are `open` of them at most.
 */
static inline broe_ticks broe_overdue_jobs(broe_span age, broe_span period, broe_span deadline,
                                           broe_ticks open)
{
    if (deadline <= 0 || age < deadline)
        return 0;

    broe_ticks due = period > 0 ? (broe_ticks)(age - deadline) / (broe_ticks)period + 1 : open;

    return due < open ? due : open;
}
