/* A real-time priority for the threads that work for a server outside its reservation. */
#pragma once

#include <stdbool.h>

/* The lowest: ahead of all normal threads, and behind the kernel's interrupt threads. */
#define BROE_USUAL_PRIORITY 1

/* A zeroed one has not been raised. */
struct broe_priority {
    int raised_to;
    int own_policy;
};

/* Gives the calling thread SCHED_FIFO, if it has a normal policy and may. 0 means not at all. */
void broe_priority_raise(struct broe_priority *state, int priority);

/* Gives it its own policy back, unless somebody has set another meanwhile. */
void broe_priority_restore(struct broe_priority *state);
