/*
 * Servers that float under the kernel's global EDF.
 *
 * With no more servers than CPUs, none is ever preempted. Otherwise each gets its budget by its
 * deadline if the bandwidths add up to at most m - (m - 1) * the largest, on m CPUs (Goossens, Funk
 * and Baruah). A holder can then be preempted, so a waiter sleeps once it has spun. Each such sleep
 * costs it the wait, and a fresh turn in the queue for a CPU.
 */
#pragma once

#include "analysis/plan.h"

/* Sets the waits of floating servers, and gives a warning to each server that has no guarantee. */
void broe_floating_test(struct broe_plan *plan);

/* A server sleeps for a holder for this long at most. After that its task waits on its own. */
#define BROE_LONGEST_WAIT BROE_SECOND
