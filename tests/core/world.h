/*
 * Runs the core on scripted tasks in virtual time, as a port would: it is called only at the
 * instants that it asks for, and when a task does something. The clock starts just before it wraps.
 *
 * A script is a job: a number computes for that many ticks, "x(" locks resource x, and ")" unlocks.
 * Resources a to d are global, and w to z are local to the server.
 */
#pragma once

#include "core/age.h"

enum {
    WORLD_SERVERS = 5,
    WORLD_TASKS = 20,
    WORLD_GLOBALS = 4,
    WORLD_RESOURCES = 8,
    WORLD_HORIZON = 3000,
    WORLD_LOG = 64,
};

/* Mechanisms to switch off, to show that a test depends on them. */
enum world_fault {
    WORLD_NO_CHECK = 1,
    WORLD_NO_GLOBAL_CEILINGS = 2,
    WORLD_NO_LOCAL_CEILINGS = 4,
    WORLD_NO_SUSPENSION = 8,
    WORLD_NO_AGEING = 16,
};

struct world_server {
    struct broe_scb scb;
    bool preemptive_sections;
    struct broe_resource_use uses[WORLD_RESOURCES];
    struct broe_resource locals[WORLD_RESOURCES];

    int failed_checks, exhausted_in_section;
    int replenish_count;
    int64_t replenished_at[WORLD_LOG], deadlines[WORLD_LOG];
    bool ran[WORLD_HORIZON], had_work[WORLD_HORIZON];
};

struct world_task {
    struct broe_tcb tcb;
    struct world_server *server;
    char script[64];
    int64_t offset;

    const char *at;
    int64_t left; /* of the computation under way */
    int completed;
    int64_t released_at[WORLD_LOG], completed_at[WORLD_LOG];
};

struct world {
    struct broe_cpu cpu;
    unsigned faults;
    struct world_server servers[WORLD_SERVERS];
    size_t server_count;
    struct world_task tasks[WORLD_TASKS];
    size_t task_count;
    struct broe_resource globals[WORLD_GLOBALS];

    bool prepared;
    int64_t now;
    int found_taken;
    char timeline[WORLD_HORIZON + 1]; /* for each tick: 'A' for the first task, and '.' for none */
};

struct world_timing {
    int64_t period, deadline, offset;
    unsigned priority;
    bool sporadic;
};

/* There is one world, and this empties it. */
struct world *world_new(unsigned faults);

struct world_server *world_server(struct world *world, int64_t budget, int64_t period,
                                  enum broe_policy policy);
struct world_task *world_task(struct world *world, struct world_server *server,
                              struct world_timing timing, const char *script);

/* Works out ceilings and holding times, which a test may then change. Running does it if need be.
 */
void world_prepare(struct world *world);

void world_run_until(struct world *world, int64_t end);
void world_arrive(struct world *world, struct world_task *task);
