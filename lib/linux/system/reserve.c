#include "linux/system/reserve.h"

#include <errno.h>
#include <linux/capability.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "linux/system/machine.h"
#include "linux/system/sys.h"

#define BUSY_RETRY (10 * BROE_MILLISECOND)

#define refuse(error, ...) broe_fail(error, BROE_MACHINE_REFUSED, __VA_ARGS__)

static bool has_sys_nice(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[2] = {{0}};

    return syscall(SYS_capget, &header, sets) == 0 && sets[0].effective & 1U << CAP_SYS_NICE;
}

/* Only the initial namespace maps every user. */
static bool in_user_namespace(void)
{
    char map[128];

    return broe_read_file("/proc/self/uid_map", map, sizeof map) && !strstr(map, " 4294967295");
}

bool broe_check_privilege(struct broe_error *error)
{
    if (in_user_namespace())
        return refuse(error, "SCHED_DEADLINE needs CAP_SYS_NICE on the host, and this is a user "
                             "namespace, as in a rootless container; run it as the host's root");
    if (has_sys_nice())
        return true;
    if (geteuid() == 0)
        return refuse(error,
                      "SCHED_DEADLINE needs the CAP_SYS_NICE privilege, which a container or a "
                      "service manager has taken from root; grant it, as with "
                      "'docker run --cap-add SYS_NICE' or AmbientCapabilities=CAP_SYS_NICE");
    return refuse(error, "SCHED_DEADLINE needs the CAP_SYS_NICE privilege; run this as root with "
                         "sudo, or grant it once with 'sudo setcap cap_sys_nice+ep PROGRAM'");
}

static bool explain_denial(pid_t thread, struct broe_error *error)
{
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    cpu_set_t allowed;

    if (!broe_check_privilege(error))
        return false;
    if (broe_machine_limits().capacity == 0)
        return refuse(error, "the kernel has no bandwidth for real-time threads; raise the sysctl "
                             "kernel.sched_rt_runtime_us");
    if (sched_getaffinity(thread, sizeof allowed, &allowed) == 0 && CPU_COUNT(&allowed) < online)
        return refuse(error,
                      "the CPU affinity allows %d of %ld CPUs, and a deadline thread must be free "
                      "to run on its whole scheduling domain; do without taskset, CPUAffinity= or "
                      "the container's cpuset, and pin with CPU= or --cpu",
                      CPU_COUNT(&allowed), online);
    return refuse(error, "a security policy, such as a container's seccomp profile, forbids "
                         "sched_setattr; allow that call");
}

static bool explain_busy(const struct broe_reservation *reservation, struct broe_error *error)
{
    struct broe_deadline_usage usage = broe_machine_usage();
    struct broe_deadline_limits limits = broe_machine_limits();
    int64_t speed = broe_capacity_of(reservation);
    int64_t capacity = broe_max(limits.capacity + limits.kept_back -
                                    broe_scale_up(limits.kept_back, BROE_FULL_CAPACITY, speed),
                                0);
    int64_t total = capacity * sysconf(_SC_NPROCESSORS_ONLN);
    double wanted = broe_percent(broe_bandwidth(reservation->runtime, reservation->period));

    if (usage.threads == 0)
        return refuse(error,
                      "the kernel has no bandwidth left for %.1f%% of a CPU; it admits %.1f%% on "
                      "each, and no deadline thread is in sight; lower the budget, or run "
                      "'broe doctor'",
                      wanted, broe_percent(capacity));
    return refuse(error,
                  "the kernel has no bandwidth left for %.1f%% of a CPU: it admits %.1f%% on each "
                  "CPU, %u deadline thread%s %.1f%% (most of all process %d), and %.1f%% is left "
                  "on the whole machine; lower the budget, or stop one of them",
                  wanted, broe_percent(capacity), usage.threads,
                  usage.threads == 1 ? " has" : "s have", broe_percent(usage.bandwidth),
                  usage.largest, broe_percent(broe_max(total - usage.bandwidth, 0)));
}

static bool explain(int status, pid_t thread, const struct broe_reservation *reservation,
                    struct broe_error *error)
{
    struct broe_deadline_limits limits = broe_machine_limits();

    if (status == -EPERM || status == -EACCES)
        return explain_denial(thread, error);
    if (status == -EBUSY)
        return explain_busy(reservation, error);
    if (status == BROE_ISOLATED_WITH_OFFLINE_CPUS)
        return refuse(error, BROE_ISOLATED_WITH_OFFLINE_CPUS_RULE);
    if (status == -ESRCH)
        return refuse(error, "the thread ended before it got its reservation; start it again");
    if (reservation->period < limits.shortest_period || reservation->period > limits.longest_period)
        return refuse(error, "the reservation needs a period of %s, and " BROE_PERIOD_LIMITS,
                      broe_duration_round(reservation->period).text,
                      broe_duration_round(limits.shortest_period).text,
                      broe_duration_round(limits.longest_period).text);
    return refuse(error,
                  "this kernel or sandbox does not offer SCHED_DEADLINE (%s); use Linux 5.10 or "
                  "later, outside sandboxes such as gVisor",
                  strerror(-status));
}

/* Earlier ones send a perf event's signal late, and 6.1 sleeps in atomic context to do it. */
static bool check_kernel(struct broe_error *error)
{
    if (broe_kernel_is_preempt_rt() && !broe_kernel_is_at_least("6.12"))
        return refuse(error,
                      "under PREEMPT_RT before Linux 6.12, no timer can interrupt a deadline "
                      "thread; use 6.12 or later, or a kernel without PREEMPT_RT");
    return true;
}

int broe_reserve_by(broe_reserver *ask, pid_t thread, const struct broe_reservation *reservation,
                    int64_t timeout, struct broe_error *error)
{
    int64_t until = broe_clock() + timeout;
    int status;

    if (!check_kernel(error))
        return -ENOTSUP;
    while ((status = ask(thread, reservation)) == -EBUSY && broe_clock() < until)
        broe_pause_for(BUSY_RETRY);
    if (status == -EBUSY && timeout) {
        broe_kernel_recount();
        status = ask(thread, reservation);
    }
    if (status != 0)
        explain(status, thread, reservation, error);
    return status;
}
