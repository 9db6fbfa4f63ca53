/* The events of a run or of a simulation, and whether the two agree. */
#pragma once

#include "abi/event.h"
#include "sim/sim.h"

#define HISTORY_EVENTS 8192

struct history {
    const struct broe_model *model;
    size_t count;
    struct entry {
        char what[64]; /* the kind, the server or task, and the resource */
        int kind, server;
        int64_t time, value;
    } entries[HISTORY_EVENTS];
};

void history_simulate(struct history *history, const struct broe_plan *plan,
                      struct broe_sim_options options);

/* Returns how many events the trace lost. */
int64_t history_read(struct history *history, const char *path);

struct comparison {
    unsigned kinds;    /* a bit for each kind of event to compare */
    int64_t horizon;   /* the run's history is whole up to this time */
    int64_t tolerance; /* for the time of an event, and its value */

    /* These add up over calls. */
    long events;   /* of the run */
    long excused;  /* differences from the plan's own simulation, which a variant shares */
    char why[256]; /* one that no variant does */
    int64_t when;  /* of that one */
};

/*
 * Real overheads are below the assumed ones, and vary. So events that nearly coincide can come in
 * either order, and a job may just fit a budget in the one run and not in the other.
 *
 * Each event of the run must be in the plan's simulation, and each of that must be in the run. A
 * difference is excused only if the simulator shows that same difference when its overheads,
 * budgets and steps are varied by about the size of the overheads.
 */
bool history_agrees(const struct history *run, const struct broe_plan *plan,
                    struct comparison *comparison);

/* After the last comparison has failed: prints the events around its first difference. */
void history_show_difference(const struct history *run, const struct comparison *comparison);
