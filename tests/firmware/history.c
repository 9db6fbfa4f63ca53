#include "firmware/history.h"

#include <inttypes.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "analysis/check.h"
#include "sim/sim.h"
#include "support/command.h"
#include "trace/reader.h"
#include "util/duration.h"

struct history costless, expected, observed;
int64_t farthest;

static void add(struct history *history, const struct broe_event *event, const char *subject,
                const char *resource)
{
    if (event->kind == BROE_EVENT_PREEMPTED || history->count++ >= REPLAY_EVENTS)
        return;

    struct entry *entry = &history->entries[history->count - 1];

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

struct broe_overheads stated(void)
{
    return broe_platform_of(BROE_TARGET_CORTEX_M, BROE_PROTOCOL_BROE).overheads;
}

struct broe_overheads times(int activation, int section, int job)
{
    return (struct broe_overheads){.activation = broe_max(stated().activation * activation, 1),
                                   .section = broe_max(stated().section * section, 1),
                                   .job = broe_max(stated().job * job, 1)};
}

bool simulate(struct history *history, struct broe_model *model, int64_t duration,
              struct broe_overheads overheads)
{
    struct broe_platform platform = broe_platform_of(BROE_TARGET_CORTEX_M, BROE_PROTOCOL_BROE);
    struct broe_sim_options options = {duration, .record = add_simulated, .context = history};
    struct broe_sim_result result = {0};
    struct broe_check check = {0};
    struct broe_error error;
    struct broe_plan plan;

    platform.overheads = overheads;
    history->model = model;
    history->count = 0;
    assert_true(broe_plan_make(&plan, model, &platform, &error));
    assert_true(broe_check_run(&check, &plan, &error));

    bool done = check.schedulable && broe_simulate(&plan, &options, &result, &error);

    broe_sim_result_free(&result);
    broe_check_free(&check);
    broe_plan_free(&plan);
    return done;
}

size_t common_start(const struct history *a, const struct history *b)
{
    size_t same = 0;

    while (same < a->count && same < b->count && same < REPLAY_EVENTS &&
           strcmp(a->entries[same].what, b->entries[same].what) == 0)
        same++;
    return same;
}

bool same_order(const struct history *a, const struct history *b)
{
    return a->count == b->count && common_start(a, b) == a->count;
}

static void write_job(const struct broe_model_task *task, size_t first_lock, FILE *file)
{
    for (size_t i = 0; i < task->actual.step_count; i++) {
        const struct broe_step *step = &task->actual.steps[i];

        if (step->kind == BROE_STEP_COMPUTE)
            fprintf(file, "{REPLAY_COMPUTE, %" PRId64 "},", step->duration / 64);
        else
            fprintf(file, "{REPLAY_%sLOCK, %zu},", step->kind == BROE_STEP_LOCK ? "" : "UN",
                    first_lock + step->use);
    }
    fputs("{REPLAY_END, 0},\n", file);
}

static void write_steps(const struct broe_model *model, int64_t duration, const char *path)
{
    FILE *file = fopen(path, "we");
    size_t first_lock = 0;

    assert_non_null(file);
    fprintf(file,
            "#include \"replay.h\"\nconst int64_t replay_duration = %" PRId64 ";\n"
            "const struct replay_step replay_steps[] = {\n",
            duration);
    for (size_t i = 0; i < model->server_count; first_lock += model->servers[i++].use_count)
        for (size_t task = 0; task < model->servers[i].task_count; task++)
            write_job(&model->servers[i].tasks[task], first_lock, file);
    fputs("};\n", file);
    assert_int_equal(fclose(file), 0);
}

/* Returns how many events were lost. */
static int64_t read_trace(const char *path)
{
    static struct broe_trace_reader reader;
    struct broe_error error;
    struct broe_event event;

    observed.count = 0;
    assert_true(broe_trace_open(&reader, path, &error));
    while (broe_trace_read(&reader, &event, &error) == BROE_READ_EVENT) {
        const char *resource = event.lock == BROE_NO_INDEX ? "" : reader.resources[event.lock];

        add(&observed, &event,
            event.task == BROE_NO_INDEX ? reader.servers[event.server].name
                                        : reader.tasks[event.task].terms.name,
            strchr(resource, '.') ? strchr(resource, '.') + 1 : resource);
    }
    assert_true(reader.ended);
    broe_trace_close(&reader);
    return reader.lost_events;
}

int64_t boot(const char *text, const struct broe_model *model, int64_t duration, const char *off)
{
    static const char *arguments[6];
    pid_t process;
    int status;

    if (!arguments[0]) {
        arguments[0] = built("REPLAY");
        arguments[2] = scratch_path("steps.c");
        arguments[3] = scratch_path("trace");
    }
    arguments[1] = scratch_file("system.broe", text);
    arguments[4] = off;
    write_steps(model, duration, arguments[2]);
    assert_int_equal(
        posix_spawn(&process, arguments[0], NULL, NULL, (char *const *)arguments, environ), 0);
    assert_int_equal(waitpid(process, &status, 0), process);
    assert_int_equal(status, 0);
    return read_trace(arguments[3]);
}

static int64_t distance(const struct entry *a, const struct entry *b)
{
    return broe_max(llabs(a->time - b->time), llabs(a->value - b->value));
}

/* For the budgets and jobs that begin at this event's instant, and at least for one of each. */
static int64_t overheads_at(size_t event)
{
    int64_t sum = 0;

    for (const struct entry *at = expected.entries; at <= expected.entries + event; at++) {
        if (at->time == expected.entries[event].time && at->kind == BROE_EVENT_RELEASE)
            sum += stated().job;
        if (at->time == expected.entries[event].time && at->kind == BROE_EVENT_REPLENISH)
            sum += stated().activation;
    }
    return broe_max(sum, stated().activation + stated().job);
}

/*
 * An event may be as far from the simulator's as the stated overheads have so far moved any there.
 * Besides, the kernel spends them at once, and the simulator when their server runs. A recharge
 * time magnifies that difference by P/Q.
 */
static void assert_on_time(const char *text)
{
    int64_t moved = 0, early = 0, magnified = 0;

    for (size_t i = 0; i < expected.count; i++) {
        const struct entry *wanted = &expected.entries[i];
        const struct entry *got = &observed.entries[i];
        const struct broe_model_server *server = &expected.model->servers[wanted->server];

        moved = broe_max(moved, distance(wanted, &costless.entries[i]));
        early = broe_max(early, overheads_at(i));
        if (wanted->kind == BROE_EVENT_CHECK_FAILS)
            magnified = broe_max(magnified, broe_scale_up(early, server->period, server->budget));
        farthest = broe_max(farthest, distance(wanted, got));
        if (distance(wanted, got) > moved + broe_max(early, magnified))
            fail_msg("event %zu, %s, is at %" PRId64 " with %" PRId64 ", and not at %" PRId64
                     " with %" PRId64 ", in:\n%s",
                     i, got->what, got->time, got->value, wanted->time, wanted->value, text);
    }
}

void assert_as_simulated(const char *text, int64_t duration)
{
    struct broe_model model;

    load_model(&model, text);
    assert_true(simulate(&costless, &model, duration, times(0, 0, 0)));
    assert_true(simulate(&expected, &model, duration, stated()));
    assert_true(same_order(&costless, &expected));
    assert_int_equal(boot(text, &model, duration, NULL), 0);

    size_t same = common_start(&expected, &observed);

    if (!same_order(&expected, &observed))
        fail_msg("event %zu is '%s' at %" PRId64 ", and not '%s' at %" PRId64 ", in:\n%s", same,
                 observed.entries[same].what, observed.entries[same].time,
                 expected.entries[same].what, expected.entries[same].time, text);
    assert_on_time(text);
    broe_model_free(&model);
}
