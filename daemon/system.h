/* The components that the daemon has been given, read and planned as one system. */
#pragma once

#include <sched.h>
#include <sys/types.h>

#include "analysis/settle.h"
#include "util/limits.h"
#include "util/name.h"

/* As "broe-server@NAME.service"; or empty. */
struct unit_name {
    char text[256];
};

/* One file's worth of servers. */
struct component {
    char name[BROE_NAME_SIZE];
    char file[BROE_NAME_SIZE + 8]; /* as messages call it */
    uid_t owner;
    bool transient; /* made by broe_server_create(), and gone with that server */
    bool withdrawn; /* stopped, but still open */
    bool is_stuck;  /* it should go, and the daemon has said why it cannot */
    int64_t withdrawn_at;
    struct unit_name unit; /* that it stands and falls with */
    char text[];
};

struct system {
    struct component *components[BROE_MAX_SERVERS]; /* not its own */
    size_t count;
    struct broe_model model;
    struct broe_plan plan;
    bool proven[BROE_MAX_SERVERS]; /* by server: its deadlines are guaranteed */
};

/* The caller frees it. */
struct component *component_new(const char *name, uid_t owner, const char *text, size_t length);

/* Components that are to be admitted together. */
struct batch {
    struct component *components[BROE_MAX_SERVERS];
    size_t count;
};

/* Frees its components, and leaves it empty. */
void batch_clear(struct batch *batch);

/* The one that has this very name, or NULL. */
struct component *component_named(struct component *const *components, size_t count,
                                  const char *name);

/* Plans the components of `base`, with the first `count` of the batch in place of their namesakes.
 */
struct system *system_with(const struct system *base, const struct batch *batch, size_t count,
                           struct broe_error *error);

/* `without` may be NULL. */
struct system *system_without(const struct system *base, const struct component *without,
                              struct broe_error *error);

static inline bool system_has(const struct system *system, const struct component *component)
{
    return component_named(system->components, system->count, component->name) == component;
}

struct system *system_new(struct component *const *components, size_t count,
                          struct broe_error *error);
void system_free(struct system *system);

/* Plans it again, after a change to its model. */
bool system_replan(struct system *system, struct broe_error *error);

struct component *system_component_at(const struct system *system, struct broe_origin origin);

/* By its own name, or that of one of its servers. */
struct component *system_find(const struct system *system, const char *name);

void system_pinned_cpus(const struct system *system, cpu_set_t *cpus);
