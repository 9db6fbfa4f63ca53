/* The instants at which an aligned server gets its budgets: one in each period, from its start. */
#pragma once

#include "instant.h"

/* Keeps the steps of aligned servers out of the paths of the others. */
#define BROE_SELDOM __attribute__((cold, noinline))

/* A zeroed one is that of a server which is not aligned. */
struct broe_grid {
    broe_span period;
    broe_time point; /* any one of them, which stays recent so that time can wrap */
};

/* The first point that is not before `time`. It doubles and halves, in place of dividing. */
broe_time broe_grid_next(struct broe_grid *grid, broe_time time);
