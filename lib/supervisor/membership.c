#include "supervisor/membership.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "util/words.h"

#define DAEMONS_GROUP "/broed-"

/* Gives one that this cgroup or an ancestor sets, and leaves `path` at that one; or NULL. */
static const char *find_limit(const struct broe_cpusets *cpusets, char *path)
{
    static const char *const limits[] = {"memory.max", "memory.high", "memory.swap.max",
                                         "pids.max",   "cpu.max",     "io.max"};
    char value[64];

    for (char *end; path[0] && path[1]; *end = '\0') {
        for (size_t i = 0; i < sizeof limits / sizeof *limits; i++) {
            broe_cpuset_get(cpusets, path + 1, limits[i], value, sizeof value);
            if (*value && strncmp(value, "max", 3) != 0)
                return limits[i];
        }
        end = strrchr(path, '/');
    }
    return NULL;
}

bool broe_runs_under_systemd(void)
{
    return access("/run/systemd/system", F_OK) == 0;
}

/* Under systemd every session has a limit on tasks, and root could otherwise pin nothing. */
bool broe_move_process(struct broe_cpusets *cpusets, const char *group, pid_t process,
                       struct broe_error *error)
{
    struct broe_cgroup_path path = broe_cpuset_of(cpusets, process);
    const char *limit =
        cpusets->unified && !broe_runs_under_systemd() ? find_limit(cpusets, path.text) : NULL;

    error->failure = 0;
    if (limit)
        return broe_fail(error, BROE_MACHINE_REFUSED,
                         "on cgroup v2 a pinned program would leave cgroup %s, and so lose its %s; "
                         "start it outside that cgroup, or let the servers float",
                         path.text, limit);
    return broe_cpuset_attach(cpusets, group, process);
}

/* A group that an earlier release made is not threaded until it has been empty. */
bool broe_move_thread(struct broe_cpusets *cpusets, const char *group, pid_t thread,
                      struct broe_error *error)
{
    struct broe_cgroup_path path = broe_cpuset_of(cpusets, thread);
    char number[16];

    error->failure = 0;
    snprintf(number, sizeof number, "%d", thread);
    if (!cpusets->unified)
        return broe_cpuset_attach(cpusets, group, thread);
    if (strcmp(path.text + 1, group) == 0)
        return true;
    if (path.text[1] && !broe_starts_with(path.text, DAEMONS_GROUP))
        return broe_fail(error, BROE_MACHINE_REFUSED,
                         "the server is pinned, and on cgroup v2 its process could reach that CPU "
                         "only by leaving cgroup %s and its limits; start it in the root cgroup, "
                         "let the server float, or use systemd's slices",
                         path.text);
    if (broe_cpuset_make_threaded(cpusets, group))
        return broe_cpuset_write(cpusets, group, "cgroup.threads", number);
    return broe_cpuset_attach(cpusets, group, thread);
}
