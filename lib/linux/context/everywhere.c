#include "linux/context/everywhere.h"

#include <dirent.h>
#include <errno.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "linux/system/machine.h"

/* No other SIGSETXID has this code. */
#define OWN_CODE SI_MESGQ
/* A task takes a signal only when its server has budget. */
#define TIMEOUT (20 * BROE_SECOND)
#define LOOK_INTERVAL (10 * BROE_MILLISECOND)

/* In /proc/PID/stat, counted from the end of the name; and there PF_EXITING and PF_IO_WORKER. */
#define FIELDS_BEFORE_FLAGS 6
#define TAKES_NO_SIGNAL (0x4 | 0x10)

static struct {
    long (*step)(void);
    _Atomic uint32_t awaited; /* the thread that is to take it, or 0 */
    long result;
} errand;

bool broe_everywhere_handle(const siginfo_t *info)
{
    if (info->si_code != OWN_CODE)
        return false;
    if (errand.awaited == broe_syscall(SYS_gettid, 0, 0, 0, 0, 0, 0)) {
        errand.result = errand.step();
        errand.awaited = 0;
        broe_futex_wake(&errand.awaited);
    }
    return true;
}

static bool takes_signals(pid_t thread)
{
    char text[1024];
    char path[64];

    snprintf(path, sizeof path, "/proc/self/task/%d/stat", thread);

    const char *at = broe_read_file(path, text, sizeof text) ? strrchr(text, ')') : NULL;

    for (int field = 0; at && field <= FIELDS_BEFORE_FLAGS; field++)
        at = strchr(at + 1, ' ');
    return at && !(strtoul(at, NULL, 10) & TAKES_NO_SIGNAL);
}

static long run_on(pid_t thread)
{
    siginfo_t info = {.si_signo = SIGSETXID, .si_code = OWN_CODE};
    int64_t until = broe_clock() + TIMEOUT;

    errand.result = 0;
    errand.awaited = (uint32_t)thread;

    long status =
        broe_syscall(SYS_rt_tgsigqueueinfo, getpid(), thread, SIGSETXID, (long)&info, 0, 0);

    while (status == 0 && errand.awaited && takes_signals(thread)) {
        broe_futex_wait(&errand.awaited, (uint32_t)thread, broe_clock() + LOOK_INTERVAL);
        status = broe_clock() < until ? 0 : -ETIMEDOUT;
    }
    errand.awaited = 0;
    return status == 0 || status == -ESRCH ? errand.result : status;
}

static int compare(const void *a, const void *b)
{
    return (a > b) - (a < b);
}

static void keep(void *key)
{
    (void)key;
}

/* Returns how many threads were new, or a negative errno. */
static long make_round(void **done)
{
    DIR *threads = opendir("/proc/self/task");
    long count = threads ? 0 : -errno;

    for (const struct dirent *entry; threads && count >= 0 && (entry = readdir(threads));) {
        intptr_t thread = strtol(entry->d_name, NULL, 10);

        if (thread <= 0 || thread == gettid() || tfind((void *)thread, done, compare))
            continue;

        long status = tsearch((void *)thread, done, compare) ? run_on((pid_t)thread) : -ENOMEM;

        count = status < 0 ? status : count + 1;
    }
    if (threads)
        closedir(threads);
    return count;
}

/* A thread that was created meanwhile may have begun from one that had not yet taken the step. */
long broe_run_on_other_threads(long (*step)(void))
{
    void *done = NULL;
    long count;

    errand.step = step;
    while ((count = make_round(&done)) > 0)
        continue;
    tdestroy(done, keep);
    return count;
}
