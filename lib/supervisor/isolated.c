#include "supervisor/isolated.h"

#include <errno.h>
#include <string.h>

#include "linux/system/machine.h"
#include "linux/system/priority.h"
#include "linux/system/reserve.h"
#include "linux/system/speed.h"
#include "supervisor/cpuset.h"
#include "util/words.h"

/* Of the groups of every kind of supervisor. */
#define GROUP_PREFIX "/broe"

bool broe_cpu_is_isolated(int cpu)
{
    cpu_set_t isolated;

    broe_isolated_cpus(&isolated);
    return cpu >= 0 && CPU_ISSET(cpu, &isolated);
}

static bool is_within(const cpu_set_t *cpus, const cpu_set_t *others)
{
    cpu_set_t outside = *cpus;

    broe_cpus_remove(&outside, others);
    return CPU_COUNT(&outside) == 0;
}

/* Meanwhile the group's other servers can be pushed to another CPU, so this must not wait for one.
 */
static int reserve_widened(struct broe_cpusets *cpusets, const char *group, pid_t thread,
                           const struct broe_reservation *reservation, const cpu_set_t *isolated)
{
    struct broe_cpu_list own, wide = broe_cpus_format(isolated);
    struct broe_priority priority = {0};
    int status = -EPERM;

    broe_cpuset_get(cpusets, group, "cpuset.cpus", own.text, sizeof own.text);
    broe_priority_raise(&priority, BROE_USUAL_PRIORITY);
    if (*own.text && broe_cpuset_write(cpusets, group, "cpuset.cpus", wide.text)) {
        /* From Linux 6.2, an affinity that the program has set outlasts a change of its cpuset. */
        sched_setaffinity(thread, sizeof *isolated, isolated);
        status = broe_kernel_reserve(thread, reservation);
        broe_cpuset_write(cpusets, group, "cpuset.cpus", own.text);
    }
    broe_priority_restore(&priority);
    return status;
}

/*
 * Only the root cpuset lets a thread run on CPUs that are offline. The thread stays where it is
 * meanwhile, since nothing balances the load of an isolated CPU.
 */
static int reserve_from_root(struct broe_cpusets *cpusets, const char *group, pid_t thread,
                             const struct broe_reservation *reservation)
{
    cpu_set_t all;

    memset(&all, 0xff, sizeof all);
    sched_setaffinity(thread, sizeof all, &all);
    if (!broe_cpuset_move(cpusets, group, NULL, thread))
        return -EPERM;

    int status = broe_kernel_reserve(thread, reservation);

    broe_cpuset_move(cpusets, NULL, group, thread);
    return status;
}

/* A service that left its unit's cgroup, for however short a time, could escape its limits. */
static int reserve_in_group(struct broe_cpusets *cpusets, const char *group, pid_t thread,
                            const struct broe_reservation *reservation, const cpu_set_t *isolated)
{
    if (!broe_has_offline_cpus())
        return reserve_widened(cpusets, group, thread, reservation, isolated);
    if (strstr(group, ".slice"))
        return BROE_ISOLATED_WITH_OFFLINE_CPUS;
    return reserve_from_root(cpusets, group, thread, reservation);
}

int broe_reserve_where_placed(pid_t thread, const struct broe_reservation *reservation)
{
    int status = broe_kernel_reserve(thread, reservation);
    struct broe_cpusets cpusets;
    cpu_set_t isolated, allowed;

    if (status != -EPERM || sched_getaffinity(thread, sizeof allowed, &allowed) != 0)
        return status;
    broe_isolated_cpus(&isolated);
    if (!is_within(&allowed, &isolated) || !broe_cpusets_open(&cpusets))
        return status;

    struct broe_cgroup_path path = broe_cpuset_of(&cpusets, thread);

    path.text[1 + strcspn(path.text + 1, "/")] = '\0';
    if (broe_starts_with(path.text, GROUP_PREFIX))
        status = reserve_in_group(&cpusets, path.text + 1, thread, reservation, &isolated);
    broe_cpusets_close(&cpusets);
    return status;
}

bool broe_keep_off_isolated_cpus(pid_t thread, struct broe_error *error)
{
    cpu_set_t isolated, allowed, both;

    /* Also those that are offline, since they may come back. */
    broe_cpus_read(BROE_CPU_FOLDER "/isolated", &isolated);
    if (sched_getaffinity(thread, sizeof allowed, &allowed) != 0)
        return true;
    if (is_within(&allowed, &isolated))
        return broe_fail(error, BROE_MACHINE_REFUSED,
                         "the program may run only on CPU %s, which isolcpus= keeps for servers "
                         "that are pinned there; pin its server with CPU= or --cpu, and do without "
                         "taskset or CPUAffinity=",
                         broe_cpus_format(&allowed).text);
    CPU_AND(&both, &allowed, &isolated);
    memset(&allowed, 0xff, sizeof allowed);
    broe_cpus_remove(&allowed, &isolated);
    if (CPU_COUNT(&both) > 0)
        sched_setaffinity(thread, sizeof allowed, &allowed);
    return true;
}
