/*
 * Moving a server into its partition, without taking its process out of limits that it has.
 *
 * On cgroup v1 the cpusets are a hierarchy of their own, and any thread can move. On cgroup v2 a
 * process has one cgroup for everything. Its threads can be apart only in threaded groups below
 * that one, which for a top-level partition means the root.
 */
#pragma once

#include "supervisor/cpuset.h"
#include "util/error.h"

/* These two return false with the reason, or with `error->failure` at 0 and `cpusets->cause` set.
 */

/* For a program that the supervisor starts, while it has one thread. */
bool broe_move_process(struct broe_cpusets *cpusets, const char *group, pid_t process,
                       struct broe_error *error);

/* For one thread of somebody else's program. */
bool broe_move_thread(struct broe_cpusets *cpusets, const char *group, pid_t thread,
                      struct broe_error *error);

/* As sd_booted(), for those that do not link libsystemd. */
bool broe_runs_under_systemd(void);
