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
    size_t first, last;    /* its steps */
};

/* Of one send or receive, besides its fixed cost. */
static inline int64_t broe_copy_overhead(const struct broe_model_queue *queue,
                                         const struct broe_overheads *overheads)
{
    return overheads->lane * queue->lanes + overheads->byte * queue->shape.message_size;
}

/* Besides its sections and waits. A job that samples a queue may take all that the queue holds. */
static inline int64_t broe_job_overhead(const struct broe_model_task *task,
                                        const struct broe_overheads *overheads)
{
    const struct broe_model_server *server = task->server;
    int64_t cost = server->aligned ? overheads->dispatch : overheads->job;

    /* Counting its arrivals against its jitter is less work than a receive. */
    if (task->timing.arrival == BROE_ARRIVAL_SPORADIC && task->jitter && !task->wakes_on)
        cost += overheads->receive;
    for (unsigned end = 0; end < server->end_count; end++) {
        const struct broe_model_queue *queue = server->ends[end].queue;
        int64_t copy = broe_copy_overhead(queue, overheads);
        int64_t more =
            queue == task->wakes_on ? 0 : (int64_t)queue->shape.length * queue->lanes - 1;

        if (task->traffic.sends >> end & 1)
            cost += overheads->section + overheads->send + copy;
        if (task->traffic.receives >> end & 1)
            cost += overheads->section + copy + more * (overheads->receive + copy);
    }
    return cost;
}

/* At most 1 + (t + jitter) / period of a task's jobs become ready in any interval t. */
struct broe_arrivals {
    int64_t period, jitter;
};

/* The senders of a queue each have the task's rate, and together stay within one faster stream. */
static inline struct broe_arrivals broe_arrivals_of(const struct broe_model_task *task)
{
    struct broe_rate rate = broe_task_rate(task);
    int64_t streams = task->wakes_on ? task->wakes_on->lanes : 1;
    int64_t period = broe_peak_period(&rate);

    period = period ? broe_max(period / streams, 1) : 0;
    return (struct broe_arrivals){period, rate.jitter + (streams - 1) * period};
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
