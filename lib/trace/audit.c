#include "trace/audit.h"

#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

#include "trace/disturbance.h"
#include "trace/tally.h"
#include "util/duration.h"

const char *const broe_breach_names[BROE_BREACH_KINDS] = {
    "holder-out-of-budget", "bandwidth", "delay", "mutual-exclusion", "deadline", "lock-misuse"};

struct audited_server {
    struct broe_server_tally service;
    struct broe_disturbance disturbance;
    bool has_work;
    int64_t sampled_at, used;
    broe_int128 ahead;      /* of its reserved bandwidth, times the reserved period */
    bool is_late, is_ahead; /* each is reported once, when it begins */
};

struct audited_task {
    bool has_job;
    int64_t release;
    struct broe_backlog backlog;
};

struct audit {
    struct broe_trace_reader *reader;
    void (*report)(void *, const struct broe_breach *);
    void *context;
    struct audited_server servers[BROE_TRACE_SERVERS];
    struct audited_task *tasks;
    uint16_t *holders; /* by resource: the task and 1, or 0 */
};

__attribute__((format(printf, 5, 6))) static void breach(const struct audit *audit,
                                                         enum broe_breach_kind kind,
                                                         const struct broe_event *event,
                                                         int64_t since, const char *format, ...)
{
    const struct broe_trace_reader *reader = audit->reader;
    struct broe_breach found = {
        kind,
        event->time,
        reader->servers[event->server].name,
        event->task == BROE_NO_INDEX ? NULL : reader->tasks[event->task].terms.name,
        event->lock == BROE_NO_INDEX ? NULL : reader->resources[event->lock],
        broe_disturbance_touches(&audit->servers[event->server].disturbance, since, event->time) ||
            (kind == BROE_BREACH_DEADLINE && audit->tasks[event->task].backlog.began_near_stall),
    };
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(found.detail, sizeof found.detail, format, arguments);
    va_end(arguments);
    audit->report(audit->context, &found);
}

/* Rounding may add a nanosecond. The delay was exceeded as long ago as it is too large. */
static void check_delay(struct audit *audit, struct broe_event event, int64_t waited, int64_t ran)
{
    const struct broe_trace_server *terms = &audit->reader->servers[event.server];
    struct audited_server *server = &audit->servers[event.server];
    int64_t promised = 2 * (terms->period - terms->budget);
    int64_t peak = server->service.delay + waited;

    broe_tally_service(&server->service, waited, ran, terms->budget, terms->period);
    if (peak > promised + 1 && !server->is_late) {
        event.time = broe_max(event.time - ran - (peak - promised), server->sampled_at);
        breach(audit, BROE_BREACH_DELAY, &event, event.time - promised,
               "its service fell %s behind its share, and its delay is %s%s",
               broe_duration_round(peak).text, broe_duration_round(promised).text,
               terms->delay_guaranteed ? "" : ", which was not guaranteed here");
    }
    server->is_late = server->service.delay > 0 && (server->is_late || peak > promised + 1);
}

/* A reservation can be ahead of its bandwidth by 2R(1 - a): a budget late, and the next one early.
 */
static void check_bandwidth(struct audit *audit, const struct broe_event *event, int64_t waited,
                            int64_t ran)
{
    const struct broe_trace_server *terms = &audit->reader->servers[event->server];
    struct audited_server *server = &audit->servers[event->server];
    int64_t runtime = terms->reserved_runtime;
    int64_t idle = terms->reserved_period - runtime;
    broe_int128 most = (broe_int128)2 * runtime * idle + runtime;

    server->ahead += (broe_int128)ran * idle - (broe_int128)waited * runtime;
    if (server->ahead < 0)
        server->ahead = 0;
    if (server->ahead > most && !server->is_ahead)
        breach(audit, BROE_BREACH_BANDWIDTH, event, event->time - terms->period,
               "it has run %s more than its bandwidth, and %s in %s allows %s",
               broe_duration_round((int64_t)(server->ahead / terms->reserved_period)).text,
               broe_duration_round(runtime).text, broe_duration_round(terms->reserved_period).text,
               broe_duration_round((int64_t)(most / terms->reserved_period)).text);
    server->is_ahead = server->ahead > 0 && (server->is_ahead || server->ahead > most);
}

/* Between two samples it takes the server to have waited first, and then run. */
static void sample(struct audit *audit, const struct broe_event *event, int64_t used)
{
    const struct broe_trace_server *terms = &audit->reader->servers[event->server];
    struct audited_server *server = &audit->servers[event->server];
    struct broe_event anonymous = {event->time, .server = event->server, .task = BROE_NO_INDEX,
                                   .lock = BROE_NO_INDEX};
    int64_t ran = broe_max(used - server->used, 0);
    int64_t waited = event->time - server->sampled_at - ran;

    if (terms->budget > 0 && server->has_work)
        check_delay(audit, anonymous, waited, ran);
    if (terms->reserved_runtime > 0 && !terms->reclaims)
        check_bandwidth(audit, &anonymous, waited, ran);
    server->sampled_at = event->time;
    server->used += ran;
}

/* A real server reads its CPU clock only at some events. At the others `used` may be stale. */
static bool is_a_sample(const struct audit *audit, const struct broe_event *event)
{
    if (event->used < 0)
        return false;
    return broe_trace_is_simulated(audit->reader) ||
           (event->kind != BROE_EVENT_LOCK && event->kind != BROE_EVENT_UNLOCK &&
            event->kind != BROE_EVENT_RUN && event->kind != BROE_EVENT_COMPLETE);
}

static void follow_server(struct audit *audit, const struct broe_event *event)
{
    const struct broe_trace_server *terms = &audit->reader->servers[event->server];
    struct audited_server *server = &audit->servers[event->server];

    if (event->kind == BROE_EVENT_WAKE && !server->has_work)
        sample(audit, event, server->used);
    else if (is_a_sample(audit, event))
        sample(audit, event, event->used);
    if (event->kind == BROE_EVENT_WAKE || event->kind == BROE_EVENT_IDLE)
        server->has_work = event->kind == BROE_EVENT_WAKE;
    if (event->kind == BROE_EVENT_IDLE)
        server->service.delay = server->is_late = 0;
    if (event->kind == BROE_EVENT_EXHAUST && event->lock != BROE_NO_INDEX)
        breach(audit, BROE_BREACH_HOLDER, event, event->time - terms->reserved_runtime,
               "its budget ran out while it held '%.80s'", audit->reader->resources[event->lock]);
}

/* A holder that a stall has left without budget may hold up any server. */
static void follow_stall(struct audit *audit, const struct broe_event *stall)
{
    for (size_t i = 0; i < audit->reader->server_names.count; i++) {
        const struct broe_trace_server *terms = &audit->reader->servers[i];

        if (terms->budget > 0 && (i == stall->server || stall->lock != BROE_NO_INDEX))
            broe_disturbance_add(&audit->servers[i].disturbance, stall, terms->budget,
                                 terms->period);
    }
}

static void follow_lock(struct audit *audit, const struct broe_event *event)
{
    uint16_t *holder = &audit->holders[event->lock];

    if (event->kind == BROE_EVENT_LOCK && *holder)
        breach(audit, BROE_BREACH_EXCLUSION, event, event->time,
               "it took '%.80s' while %.140s held it", audit->reader->resources[event->lock],
               audit->reader->tasks[*holder - 1].terms.name);
    if (event->kind == BROE_EVENT_LOCK || *holder == event->task + 1)
        *holder = event->kind == BROE_EVENT_LOCK ? (uint16_t)(event->task + 1) : 0;
}

/* A miss happens at the deadline, though the trace tells of it only when the job ends. */
static void report_miss(const struct audit *audit, struct broe_event event, const char *ending)
{
    int64_t deadline = event.value + audit->reader->tasks[event.task].terms.deadline;
    int64_t lateness = broe_max(event.time - deadline, 0);

    broe_miss_is_near_stall(&audit->servers[event.server].disturbance,
                            &audit->tasks[event.task].backlog, event.value, deadline, event.time);
    event.time = deadline;
    breach(audit, BROE_BREACH_DEADLINE, &event, event.value, "the job released at %s %s %s later",
           broe_duration_format(event.value).text, ending, broe_duration_round(lateness).text);
}

static void report_drop(const struct audit *audit, struct audited_task *task,
                        struct broe_event event)
{
    char ending[96];

    snprintf(ending, sizeof ending,
             "missed this deadline, and was the first of %" PRId64 " dropped", event.value);
    event.value = task->release;
    task->has_job = false;
    report_miss(audit, event, ending);
}

static void follow_task(struct audit *audit, const struct broe_event *event)
{
    struct audited_task *task = &audit->tasks[event->task];

    if (event->kind == BROE_EVENT_RELEASE)
        *task = (struct audited_task){true, event->value, task->backlog};
    else if (event->kind == BROE_EVENT_COMPLETE)
        task->has_job = false;
    else if (event->kind == BROE_EVENT_MISS)
        report_miss(audit, *event, "missed this deadline, and ended");
    else if (event->kind == BROE_EVENT_DROP)
        report_drop(audit, task, *event);
    else if (event->kind == BROE_EVENT_VIOLATION)
        breach(audit, BROE_BREACH_MISUSE, event, event->time, "%s",
               event->value < BROE_VIOLATION_KINDS ? broe_violation_names[event->value]
                                                   : "unknown");
    else if (event->lock != BROE_NO_INDEX &&
             (event->kind == BROE_EVENT_LOCK || event->kind == BROE_EVENT_UNLOCK))
        follow_lock(audit, event);
}

/* Only a whole trace shows that nothing more happened before its end. */
static void conclude(struct audit *audit)
{
    const struct broe_trace_reader *reader = audit->reader;

    for (size_t i = 0; reader->ended && i < reader->task_names.count; i++) {
        const struct broe_traced_task *task = &reader->tasks[i];
        struct broe_event event = {reader->now, audit->tasks[i].release,
                                   .server = (uint16_t)task->server, .task = (uint16_t)i,
                                   .lock = BROE_NO_INDEX};

        if (audit->tasks[i].has_job && task->terms.deadline &&
            event.value + task->terms.deadline <= reader->now)
            report_miss(audit, event, "missed this deadline, and was unfinished at the end,");
    }
    for (size_t i = 0; reader->ended && i < reader->server_names.count; i++)
        if (reader->used_at_end[i] >= 0)
            sample(audit, &(struct broe_event){reader->now, .server = (uint16_t)i},
                   reader->used_at_end[i]);
}

bool broe_audit(struct broe_trace_reader *reader,
                void (*report)(void *context, const struct broe_breach *breach), void *context,
                struct broe_error *error)
{
    struct audit audit = {reader, report, context};
    enum broe_reading reading;
    struct broe_event event;

    audit.tasks = broe_arena_alloc(&reader->arena, BROE_TRACE_TASKS, sizeof *audit.tasks);
    audit.holders = broe_arena_alloc(&reader->arena, BROE_TRACE_RESOURCES, sizeof *audit.holders);
    if (!audit.tasks || !audit.holders)
        return broe_out_of_memory(error);
    while ((reading = broe_trace_read(reader, &event, error)) == BROE_READ_EVENT) {
        follow_server(&audit, &event);
        if (event.kind == BROE_EVENT_STALL)
            follow_stall(&audit, &event);
        if (event.task != BROE_NO_INDEX)
            follow_task(&audit, &event);
    }
    if (reading == BROE_READ_END)
        conclude(&audit);
    return reading == BROE_READ_END;
}
