#include "trace/picture/view.h"

#include <fnmatch.h>
#include <string.h>

#include "util/duration.h"
#include "util/words.h"

/* More would be a blur at the width of a page. */
#define MARKS_IN_A_PICTURE 4000
#define MARKS_IN_A_LANE 100

#define HIDDEN 0

/* For each server and task, one more than the index of its lane. */
struct places {
    size_t servers[BROE_TRACE_SERVERS];
    size_t *tasks;
};

bool broe_name_fits(const char *pattern, const char *name)
{
    const char *dot = strchr(name, '.');

    return fnmatch(pattern, name, 0) == 0 || (dot && fnmatch(pattern, dot + 1, 0) == 0);
}

static bool choose(const struct broe_trace_reader *trace, const char *pattern, bool of_servers,
                   struct places *places)
{
    bool found = false;

    for (size_t i = 0; of_servers && i < trace->server_names.count; i++)
        if (broe_name_fits(pattern, trace->servers[i].name))
            found = (places->servers[i] = 1);
    for (size_t i = 0; i < trace->task_names.count; i++) {
        size_t server = trace->tasks[i].server;

        if (broe_name_fits(pattern,
                           of_servers ? trace->servers[server].name : trace->tasks[i].terms.name))
            found = (places->servers[server] = places->tasks[i] = 1);
    }
    return found;
}

static bool choose_all(const struct broe_trace_reader *trace, const char *list, bool of_servers,
                       struct places *places, struct broe_error *error)
{
    for (struct broe_items each = {list}; broe_next_item(&each);)
        if (!choose(trace, each.text, of_servers, places))
            return broe_bad_input(
                error, ((struct broe_origin){trace->place.file, 0}),
                "it has no %s '%s'; give a name such as '%.130s', or a pattern with *",
                of_servers ? "server" : "task", each.text,
                of_servers || !trace->task_names.count ? trace->servers[0].name
                                                       : trace->tasks[0].terms.name);
    return true;
}

static bool apply(const struct broe_trace_reader *trace, const struct broe_filter *filter,
                  struct places *places, struct broe_error *error)
{
    if (!filter->server_count && !filter->task_count)
        choose(trace, "*", true, places);
    for (size_t i = 0; i < filter->server_count; i++)
        if (!choose_all(trace, filter->servers[i], true, places, error))
            return false;
    for (size_t i = 0; i < filter->task_count; i++)
        if (!choose_all(trace, filter->tasks[i], false, places, error))
            return false;
    return true;
}

static void lay_out(struct broe_view *view, struct places *places)
{
    const struct broe_trace_reader *trace = view->timeline->trace;

    for (size_t server = 0; server < trace->server_names.count; server++) {
        for (size_t task = 0; task < trace->task_names.count; task++) {
            if (trace->tasks[task].server != server || places->tasks[task] == HIDDEN)
                continue;
            view->lanes[view->lane_count] =
                (struct broe_lane_view){server, &trace->tasks[task].terms};
            places->tasks[task] = ++view->lane_count;
        }
        if (places->servers[server] == HIDDEN)
            continue;
        view->lanes[view->lane_count] = (struct broe_lane_view){server};
        places->servers[server] = ++view->lane_count;
    }
}

/* The timeline has some marks past its end, of which only the sawtooth's corners are of use. */
static struct broe_track *track_of(const struct broe_view *view, const struct places *places,
                                   const struct broe_mark *mark)
{
    size_t place =
        mark->kind < BROE_MARK_BUDGET ? places->tasks[mark->task] : places->servers[mark->server];

    if (place == HIDDEN || (mark->from > view->to && mark->kind != BROE_MARK_BUDGET))
        return NULL;
    return &view->lanes[place - 1].tracks[mark->kind];
}

static void sort_marks(struct broe_view *view, const struct places *places, struct broe_mark *room)
{
    const struct broe_timeline *timeline = view->timeline;
    struct broe_track *track;

    for (size_t i = 0; i < timeline->count; i++)
        if ((track = track_of(view, places, &timeline->marks[i])))
            track->count++;
    for (size_t i = 0; i < view->lane_count * BROE_MARK_KINDS; i++) {
        track = &view->lanes[i / BROE_MARK_KINDS].tracks[i % BROE_MARK_KINDS];
        track->marks = room;
        room += track->count;
        track->count = 0;
    }
    for (const struct broe_mark *mark = timeline->marks; mark < timeline->marks + timeline->count;
         mark++) {
        if (!(track = track_of(view, places, mark)))
            continue;
        track->marks[track->count++] = *mark;
        view->misses += mark->kind == BROE_MARK_LATE;
        if (mark->kind == BROE_MARK_LATE &&
            (!view->first_miss || mark->from < view->first_miss->from))
            view->first_miss = mark;
    }
}

bool broe_view_make(struct broe_view *view, const struct broe_timeline *timeline,
                    const struct broe_filter *filter, struct broe_error *error)
{
    struct broe_trace_reader *trace = timeline->trace;
    size_t most = trace->server_names.count + trace->task_names.count;
    struct places places = {.tasks = broe_arena_alloc(&trace->arena, most, sizeof(size_t))};
    struct broe_mark *room = broe_arena_alloc(&trace->arena, timeline->count + 1, sizeof *room);

    *view = (struct broe_view){timeline, broe_arena_alloc(&trace->arena, most, sizeof *view->lanes),
                               0, timeline->from, timeline->to};
    if (!places.tasks || !room || !view->lanes)
        return broe_out_of_memory(error);
    if (!apply(trace, filter, &places, error))
        return false;
    lay_out(view, &places);
    sort_marks(view, &places, room);
    return true;
}

/* The miss comes two thirds of the way along, with its job's release and what led to it in sight.
 */
void broe_view_narrow(struct broe_view *view, bool keeps_start)
{
    const struct broe_mark *miss = keeps_start ? NULL : view->first_miss;
    int64_t legible = broe_max(MARKS_IN_A_PICTURE, MARKS_IN_A_LANE * (int64_t)view->lane_count);
    int64_t marks = 0;

    for (size_t i = 0; i < view->lane_count * BROE_MARK_KINDS; i++)
        marks += (int64_t)view->lanes[i / BROE_MARK_KINDS].tracks[i % BROE_MARK_KINDS].count;
    if (marks <= legible)
        return;

    int64_t length = broe_max(broe_scale_down(view->to - view->from, legible, marks), 1);

    if (miss) {
        int64_t deadline = view->timeline->trace->tasks[miss->task].terms.deadline;

        length = broe_max(broe_min(length, 24 * deadline), 2 * deadline + 1);
        view->from = broe_max(broe_min(miss->from - length / 3 * 2, view->to - length), view->from);
    }
    view->to = broe_min(view->from + length, view->to);
}

static void reverse(struct broe_lane_view *first, struct broe_lane_view *end)
{
    for (; first + 1 < end; first++) {
        struct broe_lane_view lane = *first;

        *first = *--end;
        *end = lane;
    }
}

void broe_view_lead_with_miss(struct broe_view *view)
{
    struct broe_lane_view *lanes = view->lanes, *first = lanes;

    while (first->server != view->timeline->trace->tasks[view->first_miss->task].server)
        first++;

    struct broe_lane_view *end = first;

    while (end++->task)
        continue;
    reverse(lanes, first);
    reverse(first, end);
    reverse(lanes, end);
}

void broe_view_terms(const struct broe_trace_server *server, char *text, size_t size)
{
    *text = '\0';
    if (server->budget)
        snprintf(text, size, server->cpu < 0 ? ": %s in %s, floating" : ": %s in %s, CPU %d",
                 broe_duration_format(server->budget).text,
                 broe_duration_format(server->period).text, server->cpu);
}

int64_t broe_view_full_budget(const struct broe_view *view, const struct broe_lane_view *lane)
{
    const struct broe_track *corners = &lane->tracks[BROE_MARK_BUDGET];
    int64_t full = view->timeline->trace->servers[lane->server].budget;

    for (size_t i = 0; i < corners->count; i++)
        full = broe_max(full, corners->marks[i].value);
    return full;
}
