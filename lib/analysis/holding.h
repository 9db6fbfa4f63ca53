/* How long jobs and their sections take, with spins and overheads. */
#pragma once

#include "analysis/sharing.h"
#include "util/duration.h"

/* What some of a task's work asks of its server. */
struct broe_cost {
    int64_t work;
    int64_t wait;    /* asleep, for floating holders */
    int64_t sleeps;  /* how often */
    int64_t checked; /* the holding times of its budget checks, added up */
};

struct broe_critical_section {
    size_t use;
    struct broe_cost cost; /* with the sections nested in it */
    broe_level ceiling;    /* the local one, or that of a section around it if that is higher */
    bool checks_budget;    /* it is global, and in no other global one */
};

static inline int64_t broe_job_overhead(const struct broe_model_server *server,
                                        const struct broe_overheads *overheads)
{
    return server->aligned ? overheads->dispatch : overheads->job;
}

/* Calls `visit`, unless it is NULL, for each section of a job. Returns the whole job's cost. */
struct broe_cost broe_job_cost(const struct broe_model_task *task, const struct broe_hold *holds,
                               const struct broe_overheads *overheads,
                               void (*visit)(void *, const struct broe_critical_section *),
                               void *context);

/*
 * Sets the holding time of each of the server's global resources, from the ceilings and spins in
 * `holds`: the most budget that it can use between lock and unlock. One that preemption pushes past
 * the server's period is given as BROE_DURATION_MAX.
 */
void broe_holding_times(const struct broe_model_server *server,
                        const struct broe_overheads *overheads, struct broe_hold *holds);

/*
 * A floating server may sleep for a lock of other CPUs, while ever more jobs arrive. So a task that
 * takes one must not preempt a global section, and this is the highest level of such a task.
 */
broe_level broe_level_of_sleepers(const struct broe_model_server *server,
                                  const struct broe_hold *holds);

static inline int64_t broe_capped(int64_t duration)
{
    return broe_min(duration, BROE_DURATION_MAX);
}
