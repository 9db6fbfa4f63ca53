/* Top-level groups of the cpuset hierarchy, on cgroup v1 and v2 alike. NULL names the root. */
#pragma once

#include <sched.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#include "supervisor/cpus.h"

struct broe_cpusets {
    int root;     /* the hierarchy's folder */
    bool unified; /* cgroup v2 */
    int cause;    /* the errno of the last failure */
};

/* False if no cpuset hierarchy is mounted. */
bool broe_cpusets_open(struct broe_cpusets *cpusets);
void broe_cpusets_close(struct broe_cpusets *cpusets);

bool broe_cpuset_create(struct broe_cpusets *cpusets, const char *name, const cpu_set_t *cpus);
bool broe_cpuset_set(struct broe_cpusets *cpusets, const char *name, const char *key,
                     const char *value);

bool broe_cpuset_write(struct broe_cpusets *cpusets, const char *name, const char *key,
                       const char *value);

/* Gives the value without its line end, or an empty string. */
void broe_cpuset_get(const struct broe_cpusets *cpusets, const char *name, const char *key,
                     char *value, size_t size);

bool broe_cpuset_lists_only(const struct broe_cpusets *cpusets, const char *name, const char *key,
                            int cpu);

struct broe_cgroup_path {
    char text[512]; /* begins with a slash */
};

struct broe_cgroup_path broe_cpuset_of(const struct broe_cpusets *cpusets, pid_t thread);

/* On cgroup v2. It fails for a group that has processes. */
bool broe_cpuset_make_threaded(struct broe_cpusets *cpusets, const char *name);

/* Moves a thread, and on cgroup v2 its whole process with it. */
bool broe_cpuset_attach(struct broe_cpusets *cpusets, const char *name, pid_t process);

/* Between a group and the root. Its process moves too if that group is of v2, and not threaded. */
bool broe_cpuset_move(struct broe_cpusets *cpusets, const char *from, const char *to, pid_t thread);

/* Kills the group's processes, and returns how many it had. */
int broe_cpuset_kill(const char *name);

/* Its threads move to the root. */
bool broe_cpuset_delete(struct broe_cpusets *cpusets, const char *name);

/* On cgroup v2: whether the root hands the controller down to its groups. */
bool broe_cpusets_delegate(struct broe_cpusets *cpusets, bool delegated);
