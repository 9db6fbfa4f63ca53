/*
 * A system, as its component files describe it. Everything is in the order of the files, except
 * that the tasks are grouped by server. A loaded model is valid: its names resolve, its sections
 * nest, and its durations are in range.
 */
#pragma once

#include "core/local.h"
#include "util/arena.h"
#include "util/error.h"

#define BROE_FLOATING (-1)

/* One file's section for a resource. */
struct broe_declaration {
    const char *users; /* from Users=, or NULL */
    size_t size;
    struct broe_origin origin;
    const struct broe_declaration *next;
};

struct broe_model_resource {
    const char *name;                       /* without its server's */
    const struct broe_model_server *server; /* NULL for a global resource */
    size_t size;                            /* of the data that it guards */
    struct broe_origin origin;
    const struct broe_declaration *declarations;
    bool stops_cpu;      /* Ceiling=cpu: no server preempts its holder */
    bool states_ceiling; /* some file has that key */
};

enum broe_step_kind {
    BROE_STEP_COMPUTE,
    BROE_STEP_LOCK,
    BROE_STEP_UNLOCK,
    BROE_STEP_FOREVER,
    BROE_STEP_WAIT, /* for a device or a time, and in no section */
};

struct broe_step {
    enum broe_step_kind kind;
    int64_t duration; /* to compute or wait for */
    size_t use;       /* to lock or unlock: an index into the server's uses */
};

struct broe_work {
    struct broe_step *steps;
    size_t step_count;
    int64_t total;  /* of its computing */
    int64_t waited; /* in all */
    int64_t waits;
    struct broe_origin origin;
};

struct broe_model_task {
    const char *name; /* without its server's */
    const struct broe_model_server *server;
    struct broe_timing timing;
    int64_t offset;
    struct broe_work work;   /* the declared worst case */
    struct broe_work actual; /* what its jobs do: the same, unless the file says otherwise */
    struct broe_origin origin;
    bool drops_late_jobs;
};

/* A server's use of a resource. */
struct broe_model_use {
    const struct broe_model_resource *resource;
    int64_t stated_hold;       /* from Holds=, or 0 */
    struct broe_origin origin; /* where it is first mentioned */
};

struct broe_model_server {
    const char *name;
    int64_t budget, period;
    int64_t stated_blocking; /* from Blocking=, or 0 */
    enum broe_policy policy;
    bool preemptive_sections;
    bool aligned, reclaims;
    bool states_alignment; /* its file has that key */
    int cpu;               /* or BROE_FLOATING */
    char **command;        /* from Exec=, ending with NULL; or NULL */
    const char *users;     /* from Users=, or NULL */
    char **devices;        /* from Devices=, ending with NULL; or NULL */
    int relay_priority;    /* or 0 */
    struct broe_model_task *tasks;
    size_t task_count;
    struct broe_model_use *uses;
    size_t use_count;
    struct broe_origin origin, budget_origin, period_origin, cpu_origin, command_origin,
        aligned_origin;
};

/* A file's text, as plain UTF-8. */
struct broe_source {
    const char *path;
    const char *text;
};

struct broe_model {
    struct broe_source *sources;
    size_t source_count;
    bool unsized; /* a budget or a period may be absent, and so 0, or too small */
    bool is_part; /* of a system, and so need have no server */
    struct broe_model_server *servers;
    size_t server_count;
    struct broe_model_task *tasks;
    size_t task_count;
    struct broe_model_resource *resources;
    size_t resource_count;
    struct broe_arena arena;
};

/* The paths must outlive the model. On failure there is nothing to free. */
bool broe_model_load(struct broe_model *model, const char *const *paths, size_t path_count,
                     struct broe_error *error);
/* The same, for components that are still to be sized. */
bool broe_model_load_unsized(struct broe_model *model, const char *const *paths, size_t path_count,
                             struct broe_error *error);

/* Reads text that is in memory already, and that must outlive the model too. */
bool broe_model_parse(struct broe_model *model, const char *name, const char *text,
                      struct broe_error *error);

/* For the daemon's components, where resources alone will do. With NULL `texts` it reads the files.
 */
bool broe_model_load_parts(struct broe_model *model, const char *const *names,
                           const char *const *texts, size_t count, struct broe_error *error);

/* NULL if there is none. */
struct broe_model_server *broe_model_find_server(const struct broe_model *model, const char *name);

void broe_model_free(struct broe_model *model);

bool broe_server_uses(const struct broe_model_server *server,
                      const struct broe_model_resource *resource);
bool broe_server_has_deadlines(const struct broe_model_server *server);

/* The first task whose work can come at any time, so that the server cannot be aligned; or NULL. */
const struct broe_model_task *broe_server_untimely_task(const struct broe_model_server *server);

bool broe_work_locks(const struct broe_work *work, size_t use);
bool broe_work_is_endless(const struct broe_work *work);

/* In an aligned server, the longest that one of the task's jobs waits for a point of the grid. */
int64_t broe_grid_jitter(const struct broe_model_task *task, int64_t server_period);

/* The longest that a server with work may go without its share. */
static inline int64_t broe_service_delay(int64_t budget, int64_t period)
{
    return 2 * (period - budget);
}
