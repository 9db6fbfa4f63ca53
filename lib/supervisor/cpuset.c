#include "supervisor/cpuset.h"

#include <errno.h>
#include <fcntl.h>
#include <libcgroup.h>
#include <limits.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "linux/system/machine.h"

/* A thread that is ending cannot move, and would be tried for ever. */
#define MOST_MOVED 4096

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

/* For what libcgroup has no call: the files of threaded groups, and a write that must be quick. */
bool broe_cpuset_write(struct broe_cpusets *cpusets, const char *name, const char *key,
                       const char *value)
{
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/%s", name ? name : ".", key);

    int file = openat(cpusets->root, path, O_WRONLY | O_CLOEXEC);
    bool written = file >= 0 && write(file, value, strlen(value)) > 0;

    cpusets->cause = errno;
    if (file >= 0)
        close(file);
    return written;
}

void broe_cpuset_get(const struct broe_cpusets *cpusets, const char *name, const char *key,
                     char *value, size_t size)
{
    char path[PATH_MAX];

    snprintf(path, sizeof path, "/proc/self/fd/%d/%s/%s", cpusets->root, name ? name : ".", key);
    broe_read_file(path, value, size);
    value[strcspn(value, "\n")] = '\0';
}

bool broe_cpuset_lists_only(const struct broe_cpusets *cpusets, const char *name, const char *key,
                            int cpu)
{
    char list[BROE_CPU_LIST_SIZE];
    char wanted[16];

    snprintf(wanted, sizeof wanted, "%d", cpu);
    broe_cpuset_get(cpusets, name, key, list, sizeof list);
    return strcmp(list, wanted) == 0;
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
    return broe_cpuset_set(cpusets, name, "cpuset.cpus", broe_cpus_format(cpus).text);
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

struct broe_cgroup_path broe_cpuset_of(const struct broe_cpusets *cpusets, pid_t thread)
{
    struct broe_cgroup_path path = {"/"};
    char text[8192];
    char file[32];

    snprintf(file, sizeof file, "/proc/%d/cgroup", thread);
    broe_read_file(file, text, sizeof text);
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));) {
        const char *number = strsep(&line, ":");
        const char *controllers = strsep(&line, ":");

        if (line &&
            (cpusets->unified ? strcmp(number, "0") == 0 : !!strstr(controllers, controller)))
            snprintf(path.text, sizeof path.text, "%s", line);
    }
    return path;
}

static bool is_threaded(const struct broe_cpusets *cpusets, const char *name)
{
    char type[32];

    broe_cpuset_get(cpusets, name, "cgroup.type", type, sizeof type);
    return strcmp(type, "threaded") == 0;
}

bool broe_cpuset_make_threaded(struct broe_cpusets *cpusets, const char *name)
{
    return is_threaded(cpusets, name) ||
           broe_cpuset_write(cpusets, name, "cgroup.type", "threaded");
}

bool broe_cpuset_move(struct broe_cpusets *cpusets, const char *from, const char *to, pid_t thread)
{
    const char *key = is_threaded(cpusets, from ? from : to) ? "cgroup.threads" : "cgroup.procs";
    char number[16];

    snprintf(number, sizeof number, "%d", thread);
    return broe_cpuset_write(cpusets, to, cpusets->unified ? key : "tasks", number);
}

static bool delete_threaded(struct broe_cpusets *cpusets, const char *name)
{
    char thread[16];
    int moved = 0;

    do
        broe_cpuset_get(cpusets, name, "cgroup.threads", thread, sizeof thread);
    while (*thread && broe_cpuset_write(cpusets, NULL, "cgroup.threads", thread) &&
           ++moved < MOST_MOVED);

    bool removed = unlinkat(cpusets->root, name, AT_REMOVEDIR) == 0;

    cpusets->cause = errno;
    return removed;
}

bool broe_cpuset_delete(struct broe_cpusets *cpusets, const char *name)
{
    if (is_threaded(cpusets, name))
        return delete_threaded(cpusets, name);

    struct cgroup *group = describe(name, NULL, NULL);

    return conclude(cpusets, group, cgroup_delete_cgroup_ext(group, 0));
}

/* libcgroup switches a controller on by itself, but has no call to switch it off. */
bool broe_cpusets_delegate(struct broe_cpusets *cpusets, bool delegated)
{
    return broe_cpuset_write(cpusets, NULL, "cgroup.subtree_control",
                             delegated ? "+cpuset" : "-cpuset");
}
