/*
 * How fast the CPUs are.
 *
 * The kernel counts runtime as on the machine's fastest CPU at its top frequency: a thread is
 * charged in proportion to its CPU's capacity and frequency. A budget is time at full speed, which
 * is the top frequency of the fastest CPU that the server may use. So a reservation is scaled by
 * that CPU's capacity, and a server that runs slower than that runs for longer.
 */
#pragma once

#include <sched.h>

#include "analysis/sizing.h"

/* BROE_FULL_CAPACITY if the kernel does not say. */
int64_t broe_cpu_capacity(int cpu);

/* The greatest among these. */
int64_t broe_cpus_capacity(const cpu_set_t *cpus);

/* Whether a CPU can change its frequency, or is slower than another. */
bool broe_speed_varies(void);

/* Intel's small cores, whose capacity some kernels use and do not show. */
#define BROE_SMALL_CORES_FILE "/sys/devices/cpu_atom/cpus"
#define BROE_CPU_FOLDER "/sys/devices/system/cpu"
