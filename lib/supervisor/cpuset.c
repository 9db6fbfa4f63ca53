#include "supervisor/cpuset.h"

#include <errno.h>
#include <fcntl.h>
#include <libcgroup.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "linux/system/machine.h"

static char controller[] = "cpuset";

/* By default libcgroup prints its failures on standard output. */
static void stay_silent(void *data, int level, const char *format, va_list arguments)
{
    (void)data, (void)level, (void)format, (void)arguments;
}

bool broe_cpusets_open(struct broe_cpusets *cpusets)
{
    struct statfs file_system;
    char *path = NULL;

    *cpusets = (struct broe_cpusets){.root = -1};
    cgroup_set_logger(stay_silent, CGROUP_LOG_ERROR, NULL);
    if (cgroup_init() != 0 || cgroup_get_subsys_mount_point(controller, &path) != 0)
        return false;
    cpusets->root = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    free(path);
    if (cpusets->root < 0)
        return false;
    cpusets->unified =
        fstatfs(cpusets->root, &file_system) == 0 && file_system.f_type == CGROUP2_SUPER_MAGIC;
    return true;
}

void broe_cpusets_close(struct broe_cpusets *cpusets)
{
    if (cpusets->root >= 0)
        close(cpusets->root);
    cpusets->root = -1;
}

static struct cgroup *describe(const char *name, const char *key, const char *value)
{
    struct cgroup *group = cgroup_new_cgroup(name ? name : "/");
    struct cgroup_controller *settings = group ? cgroup_add_controller(group, controller) : NULL;

    if (!settings || (key && cgroup_add_value_string(settings, key, value) != 0))
        cgroup_free(&group);
    return group;
}

static bool conclude(struct broe_cpusets *cpusets, struct cgroup *group, int status)
{
    if (status != 0)
        cpusets->cause = status == ECGOTHER ? cgroup_get_last_errno() : errno;
    cgroup_free(&group);
    return status == 0;
}

bool broe_cpuset_set(struct broe_cpusets *cpusets, const char *name, const char *key,
                     const char *value)
{
    struct cgroup *group = describe(name, key, value);

    return conclude(cpusets, group, cgroup_modify_cgroup(group));
}

void broe_cpuset_get(const struct broe_cpusets *cpusets, const char *name, const char *key,
                     char *value, size_t size)
{
    char path[256];

    snprintf(path, sizeof path, "/proc/self/fd/%d/%s/%s", cpusets->root, name ? name : ".", key);
    broe_read_file(path, value, size);
    value[strcspn(value, "\n")] = '\0';
}

/* In ranges, because libcgroup takes no long values. */
static void format_cpus(const cpu_set_t *cpus, char *text, size_t size)
{
    *text = '\0';
    for (int first = 0, last; first < CPU_SETSIZE; first = last + 1) {
        size_t used = strlen(text);

        for (last = first; CPU_ISSET(last, cpus) && CPU_ISSET(last + 1, cpus);)
            last++;
        if (CPU_ISSET(first, cpus))
            snprintf(text + used, size - used, "%s%d-%d", used ? "," : "", first, last);
    }
}

bool broe_cpuset_create(struct broe_cpusets *cpusets, const char *name, const cpu_set_t *cpus)
{
    struct cgroup *group = describe(name, NULL, NULL);
    char list[BROE_CPU_LIST_SIZE];

    if (!conclude(cpusets, group, cgroup_create_cgroup(group, true)))
        return false;
    /* On cgroup v1 a group takes no process until it has memory nodes. */
    broe_cpuset_get(cpusets, NULL, "cpuset.mems", list, sizeof list);
    if (!cpusets->unified && !broe_cpuset_set(cpusets, name, "cpuset.mems", list))
        return false;
    format_cpus(cpus, list, sizeof list);
    return broe_cpuset_set(cpusets, name, "cpuset.cpus", list);
}

bool broe_cpuset_attach(struct broe_cpusets *cpusets, const char *name, pid_t process)
{
    struct cgroup *group = describe(name, NULL, NULL);

    return conclude(cpusets, group, cgroup_attach_task_pid(group, process));
}

int broe_cpuset_kill(const char *name)
{
    pid_t *processes = NULL;
    int count = 0;

    if (cgroup_get_procs((char *)name, controller, &processes, &count) != 0)
        return 0;
    for (int i = 0; i < count; i++)
        if (processes[i] > 0)
            kill(processes[i], SIGKILL);
    free(processes);
    return count;
}

bool broe_cpuset_delete(struct broe_cpusets *cpusets, const char *name)
{
    struct cgroup *group = describe(name, NULL, NULL);

    return conclude(cpusets, group, cgroup_delete_cgroup_ext(group, 0));
}

/* libcgroup switches a controller on by itself, but has no call to switch it off. */
bool broe_cpusets_delegate(struct broe_cpusets *cpusets, bool delegated)
{
    int file = openat(cpusets->root, "cgroup.subtree_control", O_WRONLY | O_CLOEXEC);
    bool written = file >= 0 && dprintf(file, "%c%s", delegated ? '+' : '-', controller) > 0;

    cpusets->cause = errno;
    if (file >= 0)
        close(file);
    return written;
}

void broe_online_cpus(cpu_set_t *cpus)
{
    char list[BROE_CPU_LIST_SIZE];

    CPU_ZERO(cpus);
    broe_read_file("/sys/devices/system/cpu/online", list, sizeof list);
    for (char *at = list; *at >= '0' && *at <= '9'; at += *at == ',') {
        long first = strtol(at, &at, 10);
        long last = *at == '-' ? strtol(at + 1, &at, 10) : first;

        for (long cpu = first; cpu <= last; cpu++)
            CPU_SET(cpu, cpus);
    }
    if (CPU_COUNT(cpus) == 0)
        sched_getaffinity(0, sizeof *cpus, cpus);
}
