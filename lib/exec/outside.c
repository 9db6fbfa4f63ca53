#include "exec/outside.h"

#include <dirent.h>
#include <errno.h>
#include <linux/close_range.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define INTERVAL BROE_SECOND
/* Work counts from this much, and from one part in this many of the time and of the server's. */
#define LEAST_WORK (100 * BROE_MILLISECOND)
#define PARTS_OF_TIME 100
#define PARTS_OF_SERVER 10
#define DEEPEST 32

struct process {
    pid_t parent;
    int64_t used; /* with the children that it has waited for */
};

static pthread_t thread;
static _Atomic uint32_t ending;
static atomic_flag is_checking = ATOMIC_FLAG_INIT;
static int64_t began, own_at_start, children_at_start;
static int64_t spent_looking;
static bool told_of_threads, told_of_children;

static bool read_process(pid_t id, struct process *process)
{
    char path[32];
    char text[1024];
    long long times[4];

    snprintf(path, sizeof path, "/proc/%d/stat", id);

    const char *fields = broe_read_file(path, text, sizeof text) ? strrchr(text, ')') : NULL;

    if (!fields ||
        sscanf(fields, ") %*c %d %*d %*d %*d %*d %*u %*u %*u %*u %*u %lld %lld %lld %lld",
               &process->parent, &times[0], &times[1], &times[2], &times[3]) != 5)
        return false;
    process->used =
        (times[0] + times[1] + times[2] + times[3]) * (BROE_SECOND / sysconf(_SC_CLK_TCK));
    return true;
}

/* One with a `broe exec` of its own has a thread that the kernel knows as a deadline thread. */
static bool has_server(pid_t id)
{
    struct broe_reservation reservation;
    char path[32];
    bool found = false;

    snprintf(path, sizeof path, "/proc/%d/task", id);

    DIR *threads = opendir(path);

    for (const struct dirent *entry; threads && !found && (entry = readdir(threads));)
        found = *entry->d_name != '.' &&
                broe_kernel_reservation((pid_t)strtol(entry->d_name, NULL, 10), &reservation) == 0;
    if (threads)
        closedir(threads);
    return found;
}

static bool is_descendant(struct process process)
{
    for (int depth = 0; depth < DEEPEST && process.parent != settings.process; depth++)
        if (!read_process(process.parent, &process))
            return false;
    return process.parent == settings.process;
}

/* It has a table of descriptors of its own, so that the program does not find its numbers taken. */
static void *add_running_children(void *total)
{
    DIR *all = broe_syscall(SYS_close_range, 0, ~0U, CLOSE_RANGE_UNSHARE, 0, 0, 0) == 0
                   ? opendir("/proc")
                   : NULL;

    for (const struct dirent *entry; all && (entry = readdir(all));) {
        pid_t id = (pid_t)strtol(entry->d_name, NULL, 10);
        struct process process;

        if (id > 0 && read_process(id, &process) && process.used && is_descendant(process) &&
            !has_server(id))
            *(int64_t *)total += process.used;
    }
    if (all)
        closedir(all);
    spent_looking += broe_read_clock(CLOCK_THREAD_CPUTIME_ID);
    return NULL;
}

static int64_t used_by_ended_children(void)
{
    struct rusage usage = {0};

    getrusage(RUSAGE_CHILDREN, &usage);
    return (usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * BROE_SECOND +
           (usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) * BROE_MICROSECOND;
}

/* Going through /proc is costly, so it takes no more than a thousandth of the time. */
static int64_t used_by_children(int64_t elapsed)
{
    int64_t used = used_by_ended_children() - children_at_start;
    pthread_t helper;

    if (!broe_runs_in_server() && spent_looking * 1000 <= elapsed &&
        waitid(P_ALL, 0, &(siginfo_t){0}, WEXITED | WNOHANG | WNOWAIT) == 0 &&
        broe_thread_create(&helper, add_running_children, &used) == 0)
        pthread_join(helper, NULL);
    return used;
}

static bool tells(const char *who, int64_t used, int64_t elapsed, int64_t inside,
                  const char *remedy)
{
    if (used < LEAST_WORK || used < elapsed / PARTS_OF_TIME || used < inside / PARTS_OF_SERVER)
        return false;
    shim_say("%s of %s have used %s of CPU time outside its server in %s, with no limit and no "
             "guarantee; %s",
             who, program_invocation_short_name, broe_duration_round(used).text,
             broe_duration_round(elapsed).text, remedy);
    return true;
}

static void tell_if_too_small(const struct broe_server *server, int64_t elapsed, int64_t used)
{
    static bool told;
    struct broe_strain strain = broe_server_strain(server, elapsed, used);

    if (!told && !shim_profiles && (told = broe_is_too_small(&strain)))
        shim_say("%s", broe_strain_describe(broe_server_name(server), &strain).text);
}

void outside_check(const struct broe_server *server)
{
    if (atomic_flag_test_and_set(&is_checking))
        return;

    int64_t own = broe_read_clock(CLOCK_PROCESS_CPUTIME_ID) - own_at_start - spent_looking;
    int64_t inside = broe_server_time_used(server);
    int64_t elapsed = broe_clock() - began;
    int64_t children = used_by_children(elapsed);

    if (!told_of_threads && !settings.all_threads)
        told_of_threads = tells("threads with no real-time policy", own - inside, elapsed, inside,
                                "to take them in, add --all-threads");
    if (!told_of_children)
        told_of_children = tells("child processes", children, elapsed, inside,
                                 "give each a 'broe exec' of its own");
    broe_server_show_outside(server, own - inside + children);
    tell_if_too_small(server, elapsed, inside);
    atomic_flag_clear(&is_checking);
}

static void *watch(void *server)
{
    for (int64_t next = began + INTERVAL; !ending; next += INTERVAL) {
        while (!ending && broe_clock() < next)
            broe_futex_wait(&ending, 0, next);
        if (!ending)
            outside_check(server);
    }
    return NULL;
}

int outside_start(struct broe_server *server)
{
    began = broe_clock();
    own_at_start = broe_read_clock(CLOCK_PROCESS_CPUTIME_ID);
    children_at_start = used_by_ended_children();

    int status = broe_thread_create(&thread, watch, server);

    if (status == 0)
        pthread_setname_np(thread, "broe-outside");
    return status;
}

void outside_stop(const struct broe_server *server)
{
    ending = 1;
    broe_futex_wake(&ending);
    pthread_join(thread, NULL);
    outside_check(server);
}
