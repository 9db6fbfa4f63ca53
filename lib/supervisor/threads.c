#include "supervisor/threads.h"

#include <glob.h>
#include <linux/sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "linux/system/machine.h"
#include "linux/system/sys.h"
#include "supervisor/isolated.h"

/* The kernel never frees the bandwidth of a thread that leaves the policy asleep, so that goes
 * first. */
void broe_kernel_revoke(pid_t thread)
{
    struct broe_sched_attr normal = {.size = sizeof normal, .policy = SCHED_NORMAL};

    broe_reserve_where_placed(
        thread, &(struct broe_reservation){1024, broe_machine_limits().longest_period});
    broe_syscall(SYS_sched_setattr, thread, (long)&normal, 0, 0, 0, 0);
}

int64_t broe_process_sleeps(pid_t process)
{
    static const char label[] = "\nvoluntary_ctxt_switches:";
    char text[4096];
    int64_t total = 0;
    glob_t threads = {0};

    snprintf(text, sizeof text, "/proc/%d/task/*/status", process);
    glob(text, 0, NULL, &threads);
    for (size_t i = 0; i < threads.gl_pathc; i++)
        if (broe_read_file(threads.gl_pathv[i], text, sizeof text) && strstr(text, label))
            total += strtoll(strstr(text, label) + strlen(label), NULL, 10);
    globfree(&threads);
    return total;
}
