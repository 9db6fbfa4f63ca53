/* Floating servers that contend for locks on two CPUs, as component files for the caller to free.
 */
#pragma once

#include <stdint.h>

#include "util/duration.h"

#define CROWD_CPUS 2
#define CROWD_LONGEST_PERIOD (50 * BROE_MILLISECOND)

/*
 * A slow holder, and faster servers that can take both CPUs from it. The fastest has a task that
 * preempts a section on another lock, and beside it one whose jobs pile up.
 */
char *draw_crowd(uint64_t *seed);

/* Two servers that take one lock again and again. One's first section is `overrun` too long. */
char *draw_queue(int64_t overrun, uint64_t seed);
