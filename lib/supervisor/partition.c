#include "supervisor/partition.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "linux/system/machine.h"
#include "linux/system/sys.h"
#include "supervisor/isolated.h"
#include "supervisor/membership.h"

/* For another supervisor's programs to be gone; and then for it to remove its partitions. */
#define ENDING_TIMEOUT (3 * BROE_SECOND)
#define REMOVAL_TIMEOUT (60 * BROE_SECOND)

/* As CPU numbers, these stand for the two groups that are no partitions. */
#define REST (-1)
#define UNDO (-2)

/* A killed deadline thread dies only when it next has budget. */
#define DEATH_TIMEOUT (10 * BROE_SECOND)
#define DEATH_POLL (10 * BROE_MILLISECOND)

#define refuse(error, ...) broe_fail(error, BROE_MACHINE_REFUSED, __VA_ARGS__)

struct group_name {
    char text[24];
};

static struct group_name group_of(const struct broe_partitions *partitions, int cpu)
{
    const char *family = partitions->lasting ? "broed" : "broe";
    struct group_name name;

    if (cpu >= 0)
        snprintf(name.text, sizeof name.text, "%s-cpu%d", family, cpu);
    else
        snprintf(name.text, sizeof name.text, "%s-%s", family, cpu == UNDO ? "undo" : "rest");
    return name;
}

static bool exists(const struct broe_cpusets *cpusets, const char *name)
{
    return faccessat(cpusets->root, name, F_OK, 0) == 0;
}

static bool has_group(const struct broe_partitions *partitions, int cpu)
{
    return cpu < 0 ? partitions->has_rest : CPU_ISSET(cpu, &partitions->cpus);
}

/* Returns whether the machine has any of broe's groups. */
static bool survey(struct broe_partitions *partitions)
{
    CPU_ZERO(&partitions->cpus);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (exists(&partitions->cpusets, group_of(partitions, cpu).text))
            CPU_SET(cpu, &partitions->cpus);
    partitions->has_rest = exists(&partitions->cpusets, group_of(partitions, REST).text);
    return CPU_COUNT(&partitions->cpus) || partitions->has_rest ||
           exists(&partitions->cpusets, group_of(partitions, UNDO).text);
}

static bool explain(const struct broe_cpusets *cpusets, const char *action,
                    struct broe_error *error)
{
    if (cpusets->cause == EACCES || cpusets->cause == EPERM || cpusets->cause == EROFS)
        return refuse(error,
                      "no right to %s; pinning needs root and a writable /sys/fs/cgroup, which a "
                      "container lacks; use sudo on the host, or let the servers float",
                      action);
    return refuse(error,
                  "cannot %s (%s), most likely because another cpuset claims the CPU; choose "
                  "another CPU, take it out of that cpuset, or let the servers float",
                  action, strerror(cpusets->cause));
}

static bool root_is_prepared(const struct broe_cpusets *cpusets)
{
    char value[256];

    broe_cpuset_get(cpusets, NULL,
                    cpusets->unified ? "cgroup.subtree_control" : "cpuset.sched_load_balance",
                    value, sizeof value);
    return cpusets->unified ? strstr(value, "cpuset") != NULL : strcmp(value, "0") == 0;
}

/* On cgroup v1 the root must stop balancing all CPUs as one. On v2 it must offer the controller. */
static bool set_root(struct broe_cpusets *cpusets, bool prepared)
{
    if (cpusets->unified)
        return broe_cpusets_delegate(cpusets, prepared);
    return broe_cpuset_set(cpusets, NULL, "cpuset.sched_load_balance", prepared ? "0" : "1");
}

bool broe_partition_activate(struct broe_cpusets *cpusets, const char *group, int cpu,
                             struct broe_error *error)
{
    char state[256];

    broe_cpuset_get(cpusets, group, "cpuset.cpus.partition", state, sizeof state);
    if (strcmp(state, "root") == 0 || broe_cpu_is_isolated(cpu))
        return true;
    if (!broe_cpuset_set(cpusets, group, "cpuset.cpus.partition", "member") ||
        !broe_cpuset_set(cpusets, group, "cpuset.cpus.partition", "root"))
        return explain(cpusets, "make a partition", error);
    /* The write succeeds even when the partition is not valid. */
    broe_cpuset_get(cpusets, group, "cpuset.cpus.partition", state, sizeof state);
    return strcmp(state, "root") == 0 ||
           refuse(error,
                  "the partition of CPU %d is '%s'; take the CPU out of every other cpuset and "
                  "AllowedCPUs=, or choose another",
                  cpu, state);
}

/*
 * Not by way of "isolated". That has the kernel end worker threads, and on Linux 6.12 the way back
 * then deadlocks the machine if any process changes its cgroup meanwhile.
 */
void broe_partition_refresh(struct broe_cpusets *cpusets, const char *group)
{
    const char *key = cpusets->unified ? "cpuset.cpus.partition" : "cpuset.sched_load_balance";

    broe_cpuset_set(cpusets, group, key, cpusets->unified ? "member" : "0");
    broe_cpuset_set(cpusets, group, key, cpusets->unified ? "root" : "1");
}

void broe_partitions_refresh(struct broe_partitions *partitions, int cpu)
{
    if (partitions->made && has_group(partitions, cpu))
        broe_partition_refresh(&partitions->cpusets, group_of(partitions, cpu).text);
}

static bool isolate(struct broe_partitions *partitions, int cpu, struct broe_error *error)
{
    struct broe_cpusets *cpusets = &partitions->cpusets;
    struct group_name name = group_of(partitions, cpu);
    char action[48];
    cpu_set_t one;

    CPU_ZERO(&one);
    CPU_SET(cpu, &one);
    snprintf(action, sizeof action, "make a partition of CPU %d", cpu);
    if (!broe_cpuset_create(cpusets, name.text, &one) ||
        (!cpusets->unified && !broe_cpu_is_isolated(cpu) &&
         !broe_cpuset_set(cpusets, name.text, "cpuset.cpu_exclusive", "1")))
        return explain(cpusets, action, error);
    if (cpusets->unified && partitions->lasting)
        broe_cpuset_make_threaded(cpusets, name.text);
    return !cpusets->unified || broe_partition_activate(cpusets, name.text, cpu, error);
}

static bool delete_group(struct broe_partitions *partitions, int cpu)
{
    struct group_name name = group_of(partitions, cpu);

    if (!exists(&partitions->cpusets, name.text))
        return true;
    /* A removed group dies in its own time, and only then would the scheduling domains change. */
    if (partitions->cpusets.unified)
        broe_cpuset_set(&partitions->cpusets, name.text, "cpuset.cpus.partition", "member");
    else
        broe_cpuset_set(&partitions->cpusets, name.text, "cpuset.sched_load_balance", "0");
    return broe_cpuset_delete(&partitions->cpusets, name.text);
}

/* Only on cgroup v1, and only if it was broe that stopped the root from balancing. */
static bool keep_rest_balanced(struct broe_partitions *partitions, const cpu_set_t *rest)
{
    if (partitions->cpusets.unified ||
        !exists(&partitions->cpusets, group_of(partitions, UNDO).text))
        return true;
    if (CPU_COUNT(rest) == 0)
        return delete_group(partitions, REST);
    return broe_cpuset_create(&partitions->cpusets, group_of(partitions, REST).text, rest);
}

/* It takes what is there already as it finds it. */
static bool build(struct broe_partitions *partitions, const cpu_set_t *cpus,
                  struct broe_error *error)
{
    struct broe_cpusets *cpusets = &partitions->cpusets;
    bool changes_root = !root_is_prepared(cpusets);
    cpu_set_t balanced, rest;
    cpu_set_t own = *cpus;

    broe_balanced_cpus(&balanced);
    rest = balanced;
    broe_cpus_remove(&rest, cpus);
    /* On cgroup v2 the root keeps one CPU, which is then a domain by itself. */
    for (int cpu = 0;
         cpusets->unified && CPU_COUNT(&rest) == 0 && CPU_EQUAL(&own, cpus) && cpu < CPU_SETSIZE;
         cpu++)
        if (CPU_ISSET(cpu, &balanced) &&
            (!has_group(partitions, cpu) || CPU_EQUAL(&partitions->cpus, cpus)))
            CPU_CLR(cpu, &own);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (has_group(partitions, cpu) && !CPU_ISSET(cpu, &own) && !delete_group(partitions, cpu))
            return explain(cpusets, "remove a partition", error);
    if (changes_root && mkdirat(cpusets->root, group_of(partitions, UNDO).text, 0755) != 0 &&
        errno != EEXIST) {
        cpusets->cause = errno;
        return explain(cpusets, "make a cpuset", error);
    }
    if (!keep_rest_balanced(partitions, &rest))
        return explain(cpusets, "keep the other CPUs balanced", error);
    if (changes_root && !set_root(cpusets, true))
        return explain(cpusets, "prepare the root cpuset", error);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &own) && !isolate(partitions, cpu, error))
            return false;
    return true;
}

static bool evict(const struct broe_partitions *partitions, struct broe_error *error)
{
    int64_t until = broe_clock() + DEATH_TIMEOUT;

    for (int cpu = -1; cpu < CPU_SETSIZE; cpu++) {
        while (has_group(partitions, cpu) && broe_cpuset_kill(group_of(partitions, cpu).text) > 0) {
            if (broe_clock() > until)
                return refuse(error,
                              "cpuset %s still has processes that do not die; end them as root, "
                              "then run 'broe doctor'",
                              group_of(partitions, cpu).text);
            broe_pause_for(DEATH_POLL);
        }
    }
    return true;
}

static bool dismantle(struct broe_partitions *partitions, struct broe_error *error)
{
    struct broe_cpusets *cpusets = &partitions->cpusets;
    struct group_name undo = group_of(partitions, UNDO);
    bool changed_root = exists(cpusets, undo.text);

    /* On cgroup v1 this joins the domains, so that threads can move to the root. */
    if (changed_root && !cpusets->unified)
        set_root(cpusets, false);
    for (int cpu = REST; cpu < CPU_SETSIZE; cpu++)
        if (has_group(partitions, cpu))
            delete_group(partitions, cpu);
    /* On cgroup v2 this fails if others have come to use the controller, and then they keep it. */
    if (changed_root && (set_root(cpusets, false) || cpusets->cause == EBUSY))
        unlinkat(cpusets->root, undo.text, AT_REMOVEDIR);
    return !survey(partitions) ||
           refuse(error, "cannot remove broe's cpusets (%s); run 'broe doctor' as root",
                  strerror(cpusets->cause));
}

static bool demolish(struct broe_partitions *partitions, int64_t settle, struct broe_error *error)
{
    survey(partitions);
    if (!evict(partitions, error))
        return false;
    broe_pause_for(settle);
    return dismantle(partitions, error);
}

/* The periods of a killed supervisor's servers are not known, so this waits out the longest. */
static bool clear_leftovers(struct broe_partitions *partitions, struct broe_error *error)
{
    if (!survey(partitions))
        return true;
    if (faccessat(partitions->cpusets.root, ".", W_OK, AT_EACCESS) != 0)
        return refuse(error, "a killed run left CPU partitions behind; run 'broe doctor' as root");
    return demolish(partitions, broe_machine_limits().longest_period, error);
}

static bool try_lock(const struct broe_cpusets *cpusets)
{
    return flock(cpusets->root, LOCK_EX | LOCK_NB) == 0;
}

bool broe_partitions_lock(const struct broe_cpusets *cpusets, struct broe_error *error)
{
    return try_lock(cpusets) ||
           refuse(error, "another broe supervisor has CPU partitions on this machine; wait for it "
                         "to end, or run both systems together");
}

static bool are_deserted(struct broe_partitions *partitions)
{
    char processes[16] = "";
    bool exist = survey(partitions);

    for (int cpu = REST; !*processes && cpu < CPU_SETSIZE; cpu++)
        if (has_group(partitions, cpu))
            broe_cpuset_get(&partitions->cpusets, group_of(partitions, cpu).text, "cgroup.procs",
                            processes, sizeof processes);
    return exist && !*processes;
}

/* The supervisor of `broe exec` removes its partitions only after the command has ended. */
static void await_lock(struct broe_partitions *partitions)
{
    int64_t began = broe_clock();
    int64_t deserted_at = began;

    while (!try_lock(&partitions->cpusets)) {
        int64_t now = broe_clock();

        deserted_at = are_deserted(partitions) ? now : deserted_at;
        if (now - deserted_at > ENDING_TIMEOUT || now - began > REMOVAL_TIMEOUT)
            return;
        broe_pause_for(DEATH_POLL);
    }
}

static bool open_and_lock(struct broe_partitions *partitions, bool waits, struct broe_error *error)
{
    if (!broe_cpusets_open(&partitions->cpusets))
        return refuse(error, "pinning needs the cpuset controller, and none is mounted; mount "
                             "cgroup v2, or let the servers float");
    if (waits)
        await_lock(partitions);
    if (broe_partitions_lock(&partitions->cpusets, error))
        return true;
    broe_cpusets_close(&partitions->cpusets);
    return false;
}

bool broe_partitions_make(struct broe_partitions *partitions, const cpu_set_t *cpus,
                          struct broe_error *error)
{
    struct broe_error ignored;

    *partitions = (struct broe_partitions){0};
    if (!open_and_lock(partitions, true, error))
        return false;
    if (clear_leftovers(partitions, error)) {
        partitions->made = build(partitions, cpus, error);
        if (!partitions->made)
            demolish(partitions, 0, &ignored);
        survey(partitions);
    }
    if (!partitions->made)
        broe_cpusets_close(&partitions->cpusets);
    return partitions->made;
}

void broe_partitions_await_others(void)
{
    struct broe_partitions others = {0};

    if (broe_cpusets_open(&others.cpusets))
        await_lock(&others);
    broe_cpusets_close(&others.cpusets);
}

bool broe_partitions_adjust(struct broe_partitions *partitions, const cpu_set_t *cpus,
                            struct broe_error *error)
{
    bool wanted = CPU_COUNT(cpus) > 0;

    partitions->lasting = true;
    if (!partitions->made && !open_and_lock(partitions, false, error))
        return !wanted;
    survey(partitions);

    bool adjusted = wanted ? build(partitions, cpus, error) : dismantle(partitions, error);

    partitions->made = survey(partitions) || wanted;
    if (!partitions->made)
        broe_cpusets_close(&partitions->cpusets);
    return adjusted;
}

bool broe_partition_is_valid(const struct broe_partitions *partitions, int cpu, char *state,
                             size_t size)
{
    const struct broe_cpusets *cpusets = &partitions->cpusets;

    if (!has_group(partitions, cpu))
        return partitions->made;
    /* On cgroup v1, a group loses a CPU for good when that goes offline. */
    if (!broe_cpuset_lists_only(cpusets, group_of(partitions, cpu).text,
                                cpusets->unified ? "cpuset.cpus.effective" : "cpuset.cpus", cpu)) {
        snprintf(state, size, "it has lost its CPU, or has others");
        return false;
    }
    if (broe_cpu_is_isolated(cpu))
        return true;
    broe_cpuset_get(cpusets, group_of(partitions, cpu).text,
                    cpusets->unified ? "cpuset.cpus.partition" : "cpuset.cpu_exclusive", state,
                    size);
    if (cpusets->unified)
        return strcmp(state, "root") == 0;

    bool exclusive = strcmp(state, "1") == 0;

    snprintf(state, size, "%s", exclusive ? "balanced with the other CPUs" : "not exclusive");
    return exclusive && root_is_prepared(cpusets);
}

bool broe_partitions_place(struct broe_partitions *partitions, int cpu, pid_t process,
                           struct broe_error *error)
{
    if (!broe_cpu_is_isolated(cpu) && (cpu < 0 || !has_group(partitions, cpu)) &&
        !broe_keep_off_isolated_cpus(process, error))
        return false;
    if (!partitions->made || !has_group(partitions, cpu) ||
        (partitions->lasting ? broe_move_thread : broe_move_process)(
            &partitions->cpusets, group_of(partitions, cpu).text, process, error))
        return true;
    return !error->failure &&
           explain(&partitions->cpusets, "move a component into its partition", error);
}

bool broe_partitions_remove(struct broe_partitions *partitions, int64_t settle,
                            struct broe_error *error)
{
    if (!partitions->made)
        return true;

    bool removed = demolish(partitions, settle, error);

    broe_cpusets_close(&partitions->cpusets);
    partitions->made = false;
    return removed;
}

/* It locks only if there are groups, so that looking never gets in a supervisor's way. */
static enum broe_leftovers open_leftovers(struct broe_partitions *partitions)
{
    if (!broe_cpusets_open(&partitions->cpusets) || !survey(partitions))
        return BROE_LEFTOVERS_NONE;
    return try_lock(&partitions->cpusets) ? BROE_LEFTOVERS_FOUND : BROE_LEFTOVERS_IN_USE;
}

enum broe_leftovers broe_partitions_inspect(void)
{
    struct broe_partitions partitions = {0};
    enum broe_leftovers leftovers = open_leftovers(&partitions);

    broe_cpusets_close(&partitions.cpusets);
    return leftovers;
}

bool broe_partitions_mend(struct broe_error *error)
{
    struct broe_partitions partitions = {0};
    bool clear =
        open_leftovers(&partitions) != BROE_LEFTOVERS_FOUND || clear_leftovers(&partitions, error);

    broe_cpusets_close(&partitions.cpusets);
    return clear;
}

bool broe_partitions_recount(struct broe_error *error)
{
    struct broe_partitions partitions;
    cpu_set_t online;
    cpu_set_t last;

    broe_balanced_cpus(&online);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (CPU_ISSET(cpu, &online)) {
            CPU_ZERO(&last);
            CPU_SET(cpu, &last);
        }
    }
    return broe_partitions_make(&partitions, &last, error) &&
           broe_partitions_remove(&partitions, 0, error);
}
