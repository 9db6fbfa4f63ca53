#include "linux/system/machine.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/sched.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "linux/system/sandbox.h"

int broe_kernel_reserve(pid_t thread, const struct broe_reservation *reservation)
{
    struct broe_sched_attr attributes = {
        .size = sizeof attributes,
        .policy = SCHED_DEADLINE,
        .flags = SCHED_FLAG_RESET_ON_FORK | (reservation->reclaims ? SCHED_FLAG_RECLAIM : 0),
        .runtime = broe_kernel_runtime(reservation),
        .deadline = reservation->period,
        .period = reservation->period,
    };

    if (!broe_sandbox_allows(SYS_sched_setattr))
        return -EPERM;
    return (int)broe_syscall(SYS_sched_setattr, thread, (long)&attributes, 0, 0, 0, 0);
}

int broe_kernel_reservation(pid_t thread, struct broe_reservation *reservation)
{
    struct broe_sched_attr attributes = {0};
    long result =
        broe_syscall(SYS_sched_getattr, thread, (long)&attributes, sizeof attributes, 0, 0, 0);

    if (result < 0)
        return (int)result;
    *reservation = (struct broe_reservation){attributes.runtime, attributes.period};
    return attributes.policy == SCHED_DEADLINE && attributes.period > 0 ? 0 : -ESRCH;
}

bool broe_read_file(const char *path, char *text, size_t size)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t length = file < 0 ? -1 : read(file, text, size - 1);

    if (file >= 0)
        close(file);
    text[length < 0 ? 0 : length] = '\0';
    return length >= 0;
}

int64_t broe_read_number(const char *path, int64_t otherwise)
{
    char text[32];

    return broe_read_file(path, text, sizeof text) ? strtoll(text, NULL, 10) : otherwise;
}

bool broe_kernel_is_at_least(const char *release)
{
    struct utsname system;

    return uname(&system) == 0 && strverscmp(system.release, release) >= 0;
}

bool broe_kernel_is_preempt_rt(void)
{
    struct utsname system;

    return uname(&system) == 0 && strstr(system.version, "PREEMPT_RT");
}

/* From 6.12 the kernel keeps 5% of each CPU for normal threads, out of the deadline bandwidth. */
static int64_t fair_server_bandwidth(void)
{
    return broe_kernel_is_at_least("6.12") ? BROE_WHOLE_CPU / 20 : 0;
}

static int64_t read_runtime(void)
{
    return broe_read_number("/proc/sys/kernel/sched_rt_runtime_us", 950000);
}

void broe_kernel_recount(void)
{
    read_runtime();
}

static struct broe_deadline_limits limits;

static void read_limits(void)
{
    int64_t runtime = read_runtime();
    int64_t period = broe_read_number("/proc/sys/kernel/sched_rt_period_us", 1000000);
    int64_t limit = runtime < 0 ? BROE_WHOLE_CPU : broe_scale_down(runtime, BROE_WHOLE_CPU, period);

    limits = (struct broe_deadline_limits){
        .capacity = broe_max(limit - fair_server_bandwidth(), 0),
        .kept_back = fair_server_bandwidth(),
        .shortest_period = broe_read_number("/proc/sys/kernel/sched_deadline_period_min_us", 100) *
                           BROE_MICROSECOND,
        .longest_period =
            broe_read_number("/proc/sys/kernel/sched_deadline_period_max_us", 1 << 22) *
            BROE_MICROSECOND,
    };
}

struct broe_deadline_limits broe_machine_limits(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, read_limits);
    return limits;
}

struct broe_deadline_usage broe_machine_usage(void)
{
    struct broe_deadline_usage usage = {0};
    int64_t most = 0;
    glob_t threads;

    if (glob("/proc/[0-9]*/task/[0-9]*", GLOB_NOSORT, NULL, &threads) != 0)
        return usage;
    for (size_t i = 0; i < threads.gl_pathc; i++) {
        const char *path = threads.gl_pathv[i];
        pid_t thread = (pid_t)strtol(strrchr(path, '/') + 1, NULL, 10);
        struct broe_reservation reservation;

        if (broe_kernel_reservation(thread, &reservation) != 0)
            continue;

        int64_t bandwidth = broe_bandwidth(reservation.runtime, reservation.period);

        usage.threads++;
        usage.bandwidth += bandwidth;
        if (bandwidth > most) {
            most = bandwidth;
            usage.largest = (pid_t)strtol(path + strlen("/proc/"), NULL, 10);
        }
    }
    globfree(&threads);
    return usage;
}
