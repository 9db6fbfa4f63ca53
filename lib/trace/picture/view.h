/* The lanes of a timeline that a picture shows, with the marks of each, and where it opens. */
#pragma once

#include "trace/picture/timeline.h"

/* Each text is a list of shell patterns, with commas. With none at all, everything is shown. */
struct broe_filter {
    const char *const *servers, *const *tasks;
    size_t server_count, task_count;
};

/* A task's name may come without its server's. */
bool broe_name_fits(const char *pattern, const char *name);

/* Marks of one kind, in the order of their ends. */
struct broe_track {
    struct broe_mark *marks;
    size_t count;
};

struct broe_lane_view {
    size_t server;
    const struct broe_trace_task
        *task; /* NULL in the server's own lane, which follows its tasks' */
    struct broe_track tracks[BROE_MARK_KINDS];
};

struct broe_view {
    const struct broe_timeline *timeline;
    struct broe_lane_view *lanes;
    size_t lane_count;
    int64_t from, to;
    size_t misses;
    const struct broe_mark *first_miss; /* or NULL */
};

/* It shows the whole timeline. It lives in the trace's arena. */
bool broe_view_make(struct broe_view *view, const struct broe_timeline *timeline,
                    const struct broe_filter *filter, struct broe_error *error);

/* Narrows it to as much as stays legible: around the first miss, unless it `keeps_start`. */
void broe_view_narrow(struct broe_view *view, bool keeps_start);

/* For a picture that cannot scroll itself: puts the server with the first miss on top. */
void broe_view_lead_with_miss(struct broe_view *view);

static inline bool broe_view_is_narrowed(const struct broe_view *view)
{
    return view->from > view->timeline->from || view->to < view->timeline->to;
}

/* Such as ": 2ms in 10ms, CPU 1", to follow the server's name. */
void broe_view_terms(const struct broe_trace_server *server, char *text, size_t size);

/* The top of a server's sawtooth. */
int64_t broe_view_full_budget(const struct broe_view *view, const struct broe_lane_view *lane);
