/*
 * Measures what a server and its tasks get, and records events for the supervisor. Tasks and locks
 * go by their numbers in the server, or by BROE_NO_INDEX.
 */
#pragma once

#include "linux/budget/budget.h"

/* Sets the server's clock, and charges the time since to the task that was running. */
void broe_meter_tick(struct broe_budget *budget);

/* The same, with a fresh reading of the ledger. */
void broe_meter_read(struct broe_budget *budget);

/* The same, and the ledger then has any budget that the kernel gave during a poll, or has spared.
 */
void broe_meter_read_budget(struct broe_budget *budget);

/* Whether that can find more budget than a plain reading does. */
static inline bool broe_meter_may_find_more(const struct broe_budget *budget)
{
    return budget->ledger.is_unconfirmed || budget->may_be_spared;
}

/* Counts what happened during a call of the ledger that may have left the CPU. */
void broe_meter_resume(struct broe_budget *budget);

void broe_meter_idle(struct broe_budget *budget);

/* How long the thread has waited for a CPU, by the kernel's count; 0 if it keeps none. */
int64_t broe_meter_queue_time(const struct broe_budget *budget);

static inline bool broe_meter_is_idle(const struct broe_budget *budget)
{
    return budget->meter.idle;
}

/* How long, in all, the server could not have heard of an event. */
static inline int64_t broe_meter_absence(const struct broe_budget *budget)
{
    return budget->meter.absence;
}

/* The server has had work from `since`. Does nothing if it was not idle. */
void broe_meter_wake(struct broe_budget *budget, int64_t since);

/* Reads when the run starts and ends. True the first time that its start is known. */
bool broe_meter_follow_run(struct broe_budget *budget);

/* The server's clock, as of the last tick. */
static inline int64_t broe_meter_now(const struct broe_budget *budget)
{
    return budget->meter.now;
}

static inline bool broe_meter_has_started(const struct broe_budget *budget)
{
    return budget->meter.start != BROE_NOT_STARTED;
}

static inline int64_t broe_meter_start(const struct broe_budget *budget)
{
    return budget->meter.start;
}

static inline int64_t broe_meter_end(const struct broe_budget *budget)
{
    return budget->meter.end;
}

/* Whether this moment counts: the statistics stop when the run does. */
static inline bool broe_meter_counts(const struct broe_budget *budget)
{
    return broe_meter_has_started(budget) && budget->meter.now <= budget->meter.end;
}

static inline struct broe_server_tally *broe_meter_tally(const struct broe_budget *budget)
{
    return &budget->memory->tally;
}

static inline bool broe_meter_is_traced(const struct broe_budget *budget)
{
    return budget->terms.flags & BROE_TERMS_TRACING;
}

void broe_record_at(struct broe_budget *budget, int64_t time, enum broe_event_kind kind,
                    unsigned task, unsigned lock, int64_t value);

/* Records an event of this moment, if the server is being traced. */
static inline void broe_trace(struct broe_budget *budget, enum broe_event_kind kind, unsigned task,
                              unsigned lock, int64_t value)
{
    if (broe_meter_is_traced(budget))
        broe_record_at(budget, broe_clock(), kind, task, lock, value);
}

void broe_count_violation(struct broe_budget *budget, unsigned task, unsigned lock,
                          enum broe_violation violation);

/* From here on, time is added to `*runtime`. */
static inline void broe_meter_run_task(struct broe_budget *budget, unsigned task, int64_t *runtime)
{
    budget->meter.account = runtime;
    broe_trace(budget, BROE_EVENT_RUN, task, BROE_NO_INDEX, 0);
}

static inline void broe_meter_stop_task(struct broe_budget *budget)
{
    budget->meter.account = NULL;
}
