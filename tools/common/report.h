/* What a run or a simulation gave each server and task, beside what was promised. */
#pragma once

#include "analysis/summary.h"
#include "common/noise.h"
#include "table.h"
#include "trace/format.h"
#include "trace/tally.h"
#include "util/limits.h"

struct report_task {
    struct cell name;
    int64_t deadline;
    const struct broe_task_tally *tally;
    uint64_t misses, dropped, misses_near_stall;
};

struct report {
    const struct broe_plan *plan;
    int64_t duration;
    const struct broe_server_tally *servers[BROE_MAX_SERVERS];
    struct report_task *tasks;
    size_t task_count;
    const struct noise_total *stalls; /* NULL for a simulation */
    uint64_t lost_events;
};

struct report_totals {
    uint64_t jobs, misses;
    uint64_t failed_checks, stalled_in_section, violations, relayed_calls;
    int64_t relayed_time;
};

struct report_totals report_add_up(const struct report *report);
void report_print(const struct report *report);
json_t *report_json(const struct report *report);

/* How a trace describes a server of the plan. */
struct broe_trace_server traced_server(const struct broe_plan *plan, size_t index);
struct broe_trace_origin trace_origin(const struct broe_plan *plan, bool simulated);
