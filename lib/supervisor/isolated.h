/*
 * Servers on the CPUs of isolcpus=.
 *
 * The kernel keeps all of those in one root domain, and makes no partition of any. It gives a
 * thread a reservation only while the thread may run on that whole domain, but lets a cpuset
 * confine it afterwards. So such a CPU gets a plain cpuset, which is widened for the length of that
 * one call. The CPUs that are offline, or only possible, are in that domain too.
 */
#pragma once

#include <sys/types.h>

#include "analysis/sizing.h"
#include "util/error.h"

bool broe_cpu_is_isolated(int cpu);

/* As broe_kernel_reserve(), also for a thread in the cpuset of an isolated CPU. */
int broe_reserve_where_placed(pid_t thread, const struct broe_reservation *reservation);

/* For the thread of a server that is not on such a CPU, before its reservation. */
bool broe_keep_off_isolated_cpus(pid_t thread, struct broe_error *error);
