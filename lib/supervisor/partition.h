/*
 * One-CPU scheduling domains. The kernel pins a deadline thread only within such a domain.
 *
 * Partitions are the whole machine's, so one supervisor has them at a time, under a flock on the
 * cpuset hierarchy. They need no record elsewhere: a group named broe-* that nobody has locked is
 * a leftover, and the empty group broe-undo says that a setting of the root is to be restored.
 */
#pragma once

#include <stdint.h>

#include "supervisor/cpuset.h"
#include "util/error.h"

/* A zeroed one has no partitions. */
struct broe_partitions {
    bool made;
    bool lasting; /* the daemon's: named broed-*, and no leftover when nobody has the lock */
    struct broe_cpusets cpusets;
    cpu_set_t cpus; /* that have a group of their own */
    bool has_rest;  /* a group for all the others */
};

/* Gives each of `cpus` a domain of its own. On failure the machine is as it was. */
bool broe_partitions_make(struct broe_partitions *partitions, const cpu_set_t *cpus,
                          struct broe_error *error);

/*
 * For the daemon: makes its partitions those of `cpus`, from whatever they are, and kills nothing.
 * The bandwidth of dead threads must have been freed. On failure, call again with the old CPUs.
 */
bool broe_partitions_adjust(struct broe_partitions *partitions, const cpu_set_t *cpus,
                            struct broe_error *error);

/* Waits for the supervisor of a command that has ended to remove its partitions. */
void broe_partitions_await_others(void);

/* Takes the flock, for a supervisor that has its groups made by other means. */
bool broe_partitions_lock(const struct broe_cpusets *cpusets, struct broe_error *error);

/* Whether a CPU's domain is still its own. If not, `state` says how it is. */
bool broe_partition_is_valid(const struct broe_partitions *partitions, int cpu, char *state,
                             size_t size);

/*
 * On cgroup v2: makes a group that has one CPU a partition, also if it is an invalid one now. An
 * isolated CPU needs none; see isolated.h.
 */
bool broe_partition_activate(struct broe_cpusets *cpusets, const char *group, int cpu,
                             struct broe_error *error);

/* Moves a thread to a CPU's domain, or for a negative CPU to the rest. */
bool broe_partitions_place(struct broe_partitions *partitions, int cpu, pid_t process,
                           struct broe_error *error);

/*
 * Kills what is still in the partitions, waits for `settle`, and removes them. The kernel frees a
 * dead thread's bandwidth some time later, from whichever domain then has its CPU. If the domain
 * has changed meanwhile, the count wraps, and the kernel refuses every deadline thread.
 */
bool broe_partitions_remove(struct broe_partitions *partitions, int64_t settle,
                            struct broe_error *error);

enum broe_leftovers {
    BROE_LEFTOVERS_NONE,
    BROE_LEFTOVERS_IN_USE,
    BROE_LEFTOVERS_FOUND,
};

enum broe_leftovers broe_partitions_inspect(void);

/* Removes what a killed supervisor left. It takes some seconds if there is anything. */
bool broe_partitions_mend(struct broe_error *error);

/* Makes and removes an empty partition, so that the kernel counts its bandwidth afresh. */
bool broe_partitions_recount(struct broe_error *error);

/* Has the kernel count every deadline thread afresh, in the domain of the CPU where it now lies. */
void broe_partition_refresh(struct broe_cpusets *cpusets, const char *group);
void broe_partitions_refresh(struct broe_partitions *partitions, int cpu);
