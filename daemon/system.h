/* The components that the daemon has been given, read and planned as one system. */
#pragma once

#include <sched.h>
#include <sys/types.h>

#include "analysis/settle.h"
#include "util/limits.h"
#include "util/name.h"

/* One file's worth of servers. */
struct component {
    char name[BROE_NAME_SIZE];
    char file[BROE_NAME_SIZE + 8]; /* as messages call it */
    uid_t owner;
    bool transient; /* made by broe_server_create(), and gone with that server */
    bool withdrawn; /* stopped, but still open */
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

/* Plans the components of `base`, less `without` and plus `with`; any of the three may be NULL. */
struct system *system_derive(const struct system *base, const struct component *without,
                             struct component *with, struct broe_error *error);

struct system *system_new(struct component *const *components, size_t count,
                          struct broe_error *error);
void system_free(struct system *system);

/* Plans it again, after a change to its model. */
bool system_replan(struct system *system, struct broe_error *error);

struct component *system_component_at(const struct system *system, struct broe_origin origin);

/* By its own name, or that of one of its servers. */
struct component *system_find(const struct system *system, const char *name);

void system_pinned_cpus(const struct system *system, cpu_set_t *cpus);
