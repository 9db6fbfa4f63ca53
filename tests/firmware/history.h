/* The events of a system, in the simulator and on the board that tests/firmware/run names. */
#pragma once

#include "abi/event.h"
#include "analysis/plan.h"
#include "firmware/images/replay.h"

struct history {
    const struct broe_model *model;
    size_t count; /* it may exceed what is kept */
    struct entry {
        char what[64];
        int kind, server;
        int64_t time, value;
    } entries[REPLAY_EVENTS];
};

/* With no overhead, with the stated one, and on the board. */
extern struct history costless, expected, observed;

/* The most that a time on the board has differed from the expected one. */
extern int64_t farthest;

struct broe_overheads stated(void);

/* Multiples of the stated overheads. With none, a task would lock before it is said to run. */
struct broe_overheads times(int activation, int section, int job);

/* Returns whether the system is schedulable with these overheads. */
bool simulate(struct history *history, struct broe_model *model, int64_t duration,
              struct broe_overheads overheads);

/* Fills `observed`, and returns how many events were lost. `off` is NULL, or a word of off.c. */
int64_t boot(const char *text, const struct broe_model *model, int64_t duration, const char *off);

/* How many events are the same, whatever their times. */
size_t common_start(const struct history *a, const struct history *b);
bool same_order(const struct history *a, const struct history *b);

/* Fills all three histories, and compares the order and the times. */
void assert_as_simulated(const char *text, int64_t duration);
