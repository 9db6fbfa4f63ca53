#include "support/history.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/test.h"
#include "trace/reader.h"
#include "util/duration.h"

#define MOST_VARIANTS 5000
#define MOST_SERVERS 4
#define SHOWN 20

static void add(struct history *history, const struct broe_event *event, const char *subject,
                const char *resource)
{
    if (event->kind == BROE_EVENT_PREEMPTED)
        return;
    assert_true(history->count < HISTORY_EVENTS);

    struct entry *entry = &history->entries[history->count++];

    *entry = (struct entry){"", event->kind, event->server, event->time, event->value};
    snprintf(entry->what, sizeof entry->what, "%s %.24s %.16s",
             broe_event_formats[event->kind].name, subject, resource);
}

static void add_simulated(void *context, const struct broe_event *event)
{
    struct history *history = context;
    const struct broe_model_server *server = &history->model->servers[event->server];
    bool of_task = event->task != BROE_NO_INDEX;
    char subject[160];

    snprintf(subject, sizeof subject, "%s%s%s", server->name, of_task ? "." : "",
             of_task ? server->tasks[event->task].name : "");
    add(history, event, subject,
        event->lock == BROE_NO_INDEX ? "" : server->uses[event->lock].resource->name);
}

void history_simulate(struct history *history, const struct broe_plan *plan,
                      struct broe_sim_options options)
{
    struct broe_sim_result result;
    struct broe_error error;

    history->model = plan->model;
    history->count = 0;
    options.record = add_simulated;
    options.context = history;
    if (!broe_simulate(plan, &options, &result, &error))
        fail_msg("%s", error.text);
    broe_sim_result_free(&result);
}

int64_t history_read(struct history *history, const char *path)
{
    static struct broe_trace_reader reader;
    struct broe_error error;
    struct broe_event event;

    history->count = 0;
    assert_true(broe_trace_open(&reader, path, &error));
    while (broe_trace_read(&reader, &event, &error) == BROE_READ_EVENT) {
        const char *resource = event.lock == BROE_NO_INDEX ? "" : reader.resources[event.lock];

        add(history, &event,
            event.task == BROE_NO_INDEX ? reader.servers[event.server].name
                                        : reader.tasks[event.task].terms.name,
            strchr(resource, '.') ? strchr(resource, '.') + 1 : resource);
    }
    assert_true(reader.ended);
    broe_trace_close(&reader);
    return reader.lost_events;
}

/* A response is the time from one event to another, and each of those is compared by itself. */
static bool has_same_value(const struct entry *a, const struct entry *b, int64_t tolerance)
{
    return a->kind == BROE_EVENT_COMPLETE || llabs(a->value - b->value) <= tolerance;
}

/* A history is in order of time. */
static bool has(const struct history *history, const struct entry *wanted, int64_t tolerance)
{
    size_t first = 0;

    for (size_t step = HISTORY_EVENTS; step; step /= 2)
        if (first + step <= history->count &&
            history->entries[first + step - 1].time < wanted->time - tolerance)
            first += step;
    for (const struct entry *at = history->entries + first;
         at < history->entries + history->count && at->time <= wanted->time + tolerance; at++)
        if (has_same_value(at, wanted, tolerance) && strcmp(at->what, wanted->what) == 0)
            return true;
    return false;
}

struct variant {
    struct broe_overheads overheads;
    int64_t budget_changes[MOST_SERVERS];
};

/* Within the bounds, and a step of any size from `near`. */
static int64_t vary(uint64_t *seed, int64_t near, int64_t least, int64_t most, int64_t fineness)
{
    int64_t step = (most - least) >> fineness;

    return broe_random(seed, broe_max(near - step, least), broe_min(near + step, most));
}

static struct variant draw_variant(const struct variant *near, const struct broe_overheads *assumed,
                                   uint64_t *seed)
{
    int64_t most = 2 * (assumed->activation + assumed->job);
    int64_t fineness = broe_random(seed, 0, 6);
    struct variant variant = *near;
    struct broe_overheads *own = &variant.overheads;

    own->latency = vary(seed, own->latency, 0, assumed->latency, fineness);
    own->activation = vary(seed, own->activation, 1, assumed->activation, fineness);
    own->section = vary(seed, own->section, 1, assumed->section, fineness);
    own->job = vary(seed, own->job, 1, assumed->job, fineness);
    for (size_t i = 0; i < MOST_SERVERS; i++)
        variant.budget_changes[i] = vary(seed, variant.budget_changes[i], -most, most, fineness);
    return variant;
}

static void change_budgets(const struct broe_plan *plan, const int64_t *changes, int sign)
{
    assert_true(plan->model->server_count <= MOST_SERVERS);
    for (size_t i = 0; i < plan->model->server_count; i++) {
        plan->model->servers[i].budget += sign * changes[i];
        plan->allotments[i].reservation.runtime += sign * changes[i];
    }
}

/* The plan is not made again: its holding times and timeouts are those that the run had. */
static void simulate_variant(struct history *history, const struct broe_plan *plan,
                             const struct variant *variant, struct broe_sim_options options)
{
    struct broe_plan varied = *plan;

    varied.platform.overheads = variant->overheads;
    change_budgets(plan, variant->budget_changes, 1);
    history_simulate(history, &varied, options);
    change_budgets(plan, variant->budget_changes, -1);
}

struct differences {
    size_t count;
    struct {
        const struct entry *entry;
        bool in_run; /* and not in the simulation; or the other way round */
    } list[2 * HISTORY_EVENTS];
};

/* In the simulator it takes no time to ask for a lock again, so the task is not said to run. */
static bool only_asks(const struct history *history, const struct entry *at, int64_t tolerance)
{
    return at->kind == BROE_EVENT_RUN && at + 1 < history->entries + history->count &&
           at[1].kind == BROE_EVENT_CHECK_FAILS && at[1].time - at->time < tolerance;
}

/* Returns how many events it has compared. */
static long add_differences(struct differences *differences, const struct history *from,
                            const struct history *other, bool in_run,
                            const struct comparison *comparison)
{
    long compared = 0;

    for (const struct entry *at = from->entries; at < from->entries + from->count; at++) {
        if (!(comparison->kinds >> at->kind & 1) || only_asks(from, at, comparison->tolerance) ||
            at->time >= comparison->horizon - comparison->tolerance)
            continue;
        compared++;
        if (!has(other, at, comparison->tolerance)) {
            differences->list[differences->count].entry = at;
            differences->list[differences->count++].in_run = in_run;
        }
    }
    return compared;
}

static size_t count_missing(const struct history *run, const struct history *simulated,
                            const struct comparison *comparison)
{
    static struct differences missing;

    missing.count = 0;
    add_differences(&missing, run, simulated, true, comparison);
    return missing.count;
}

/* Each variant is drawn near the one that has come closest to the run. */
static void excuse(struct differences *open, const struct history *run,
                   const struct broe_plan *plan, struct comparison *comparison)
{
    static struct history varied;
    struct variant closest = {plan->platform.overheads};
    size_t fewest = SIZE_MAX;
    uint64_t seed = 1;

    for (int tries = 0; open->count && tries < MOST_VARIANTS; tries++) {
        struct variant variant = draw_variant(&closest, &plan->platform.overheads, &seed);
        struct broe_sim_options options = {comparison->horizon + comparison->tolerance, seed,
                                           tries % 4 == 3};
        size_t kept = 0;

        simulate_variant(&varied, plan, &variant, options);
        for (size_t i = 0; i < open->count; i++)
            if (has(&varied, open->list[i].entry, comparison->tolerance) != open->list[i].in_run)
                open->list[kept++] = open->list[i];
        comparison->excused += (long)(open->count - kept);
        open->count = kept;

        size_t missing = count_missing(run, &varied, comparison);

        if (missing <= fewest) {
            fewest = missing;
            closest = variant;
        }
    }
}

static void show_near(const char *title, const struct history *history, int64_t time)
{
    size_t end = 0;

    while (end < history->count && history->entries[end].time < time)
        end++;
    fprintf(stderr, "%s:\n", title);
    for (size_t i = end < SHOWN ? 0 : end - SHOWN; i < history->count && i < end + SHOWN / 2; i++)
        fprintf(stderr, "%10" PRId64 " %s %" PRId64 "\n", history->entries[i].time,
                history->entries[i].what, history->entries[i].value);
}

static struct history simulated;

void history_show_difference(const struct history *run, const struct comparison *comparison)
{
    show_near("The run", run, comparison->when);
    show_near("The simulation", &simulated, comparison->when);
}

bool history_agrees(const struct history *run, const struct broe_plan *plan,
                    struct comparison *comparison)
{
    static struct differences open;

    history_simulate(&simulated, plan,
                     (struct broe_sim_options){comparison->horizon + comparison->tolerance});
    open.count = 0;
    comparison->events += add_differences(&open, run, &simulated, true, comparison);
    add_differences(&open, &simulated, run, false, comparison);
    excuse(&open, run, plan, comparison);
    comparison->when = open.count ? open.list->entry->time : 0;
    if (open.count)
        snprintf(comparison->why, sizeof comparison->why,
                 "'%s' at %" PRId64 " with %" PRId64 " is only in the %s, and %zu more differ",
                 open.list->entry->what, open.list->entry->time, open.list->entry->value,
                 open.list->in_run ? "run" : "simulations", open.count - 1);
    return open.count == 0;
}
