#include "linux/context/alarm.h"

#include <errno.h>
#include <linux/perf_event.h>
#include <unistd.h>

#include "linux/system/descriptors.h"
#include "linux/system/machine.h"
#include "linux/system/sandbox.h"

#define SIGTRAP_FROM_PERF 6
#define SHORTEST_COUNTDOWN (15 * BROE_MICROSECOND)
#define LONGEST_COUNTDOWN (1000 * BROE_SECOND)

static int open_event(pid_t thread, uint64_t event, uint64_t period)
{
    struct perf_event_attr attributes = {
        .type = PERF_TYPE_SOFTWARE,
        .size = sizeof attributes,
        .config = event,
        .sample_period = period,
        .remove_on_exec = 1,
        .sigtrap = 1,
    };

    if (!broe_sandbox_allows(SYS_perf_event_open))
        return -EPERM;
    return (int)broe_syscall(SYS_perf_event_open, (long)&attributes, thread, -1, -1,
                             PERF_FLAG_FD_CLOEXEC, 0);
}

int broe_alarm_events(pid_t thread, int events[2])
{
    int countdown = open_event(thread, PERF_COUNT_SW_TASK_CLOCK, LONGEST_COUNTDOWN);
    int switches =
        countdown < 0 ? countdown : open_event(thread, PERF_COUNT_SW_CONTEXT_SWITCHES, 1);

    if (switches < 0 && countdown >= 0)
        close(countdown);
    if (switches < 0)
        return switches;
    events[0] = countdown;
    events[1] = switches;
    return 0;
}

static int take_events(struct broe_alarm *alarm, int events[2])
{
    int status = events[0] < 0 ? broe_alarm_events(0, events) : 0;

    alarm->countdown = broe_descriptor_take(events[0]);
    alarm->switches = broe_descriptor_take(events[1]);
    events[0] = events[1] = -1;
    return status;
}

static int create_timer(const struct broe_alarm *alarm, int *timer)
{
    struct sigevent event = {.sigev_value.sival_ptr = timer,
                             .sigev_signo = BROE_SIGNAL,
                             .sigev_notify = SIGEV_THREAD_ID};

    event._sigev_un._tid = alarm->thread;
    return (int)broe_syscall(SYS_timer_create, CLOCK_MONOTONIC, (long)&event, (long)timer, 0, 0, 0);
}

static void delete_timer(int timer)
{
    broe_syscall(SYS_timer_delete, timer, 0, 0, 0, 0, 0);
}

int broe_alarm_open(struct broe_alarm *alarm, int events[2], _Atomic uint32_t *interrupted,
                    const char **problem)
{
    *alarm = (struct broe_alarm){getpid(), gettid(), interrupted,
                                 .uses_perf = broe_kernel_is_preempt_rt()};
    *problem = "a timer; raise the limit on pending signals (ulimit -i)";

    int status = create_timer(alarm, &alarm->call_timer);

    if (status != 0)
        return status;
    if (alarm->uses_perf)
        *problem = "the perf events that it needs under PREEMPT_RT; run as root, or grant "
                   "CAP_PERFMON, and allow perf_event_open in any seccomp filter";
    status = alarm->uses_perf ? take_events(alarm, events) : create_timer(alarm, &alarm->timer);
    if (status != 0)
        delete_timer(alarm->call_timer);
    return status;
}

void broe_alarm_close(struct broe_alarm *alarm)
{
    alarm->due = BROE_ALARM_OFF;
    delete_timer(alarm->call_timer);
    if (alarm->uses_perf) {
        broe_descriptor_close(alarm->switches);
        broe_descriptor_close(alarm->countdown);
    } else {
        delete_timer(alarm->timer);
    }
}

static void count_down(const struct broe_alarm *alarm)
{
    int64_t left = alarm->due == BROE_ALARM_OFF ? LONGEST_COUNTDOWN : alarm->due - broe_clock();
    uint64_t period =
        broe_min(broe_max(left, broe_max(alarm->shortest, SHORTEST_COUNTDOWN)), LONGEST_COUNTDOWN);

    broe_syscall(SYS_ioctl, alarm->countdown, PERF_EVENT_IOC_PERIOD, (long)&period, 0, 0, 0);
}

/*
 * From Linux 6.13, setting a timer voids its signal if that is still pending, and with it any
 * interrupt that was merged into that one. So a signal that may be pending counts as received.
 */
static void set_kernel_timer(const struct broe_alarm *alarm, int timer, struct itimerspec setting,
                             int64_t earlier)
{
    broe_sigset pending = broe_signal_bit(BROE_SIGNAL);

    broe_syscall(SYS_timer_settime, timer, TIMER_ABSTIME, (long)&setting, 0, 0, 0);
    if (earlier == BROE_ALARM_OFF || earlier > broe_clock())
        return;
    broe_syscall(SYS_rt_sigtimedwait, (long)&pending, 0, (long)&(struct timespec){0},
                 sizeof pending, 0, 0);
    *alarm->interrupted = 1;
}

static void set_timer(struct broe_alarm *alarm, int64_t due)
{
    set_kernel_timer(alarm, alarm->timer, (struct itimerspec){.it_value = broe_timespec(due)},
                     alarm->due);
    alarm->due = due;
}

/* The timer repeats, in case it fires before the call has begun. */
long broe_alarm_limit_call(struct broe_alarm *alarm, const struct broe_call *call, int64_t timeout)
{
    int64_t due = broe_clock() + timeout;
    struct timespec interval = broe_timespec(broe_max(timeout, BROE_MILLISECOND));

    set_kernel_timer(alarm, alarm->call_timer, (struct itimerspec){interval, broe_timespec(due)},
                     BROE_ALARM_OFF);

    long result = broe_call_in_place(call);

    set_kernel_timer(alarm, alarm->call_timer, (struct itimerspec){0}, due);
    return result;
}

static void set(struct broe_alarm *alarm, int64_t due)
{
    unsigned corrections = alarm->corrections;

    if (!alarm->uses_perf) {
        set_timer(alarm, due);
        return;
    }
    /* A countdown has a least length, which what is due already must not wait for. */
    if (due != BROE_ALARM_OFF && due <= broe_clock()) {
        *alarm->interrupted = 1;
        return;
    }
    alarm->due = due;
    count_down(alarm);
    /* It was preempted, and may have overwritten the correction with a count from before. */
    if (alarm->corrections != corrections)
        count_down(alarm);
}

void broe_alarm_arm(struct broe_alarm *alarm, int64_t due, int64_t now)
{
    if (alarm->due == BROE_ALARM_OFF || alarm->due <= now || due < alarm->due)
        set(alarm, due);
}

void broe_alarm_disarm(struct broe_alarm *alarm, int64_t now)
{
    if (alarm->due > now || (alarm->due != BROE_ALARM_OFF && alarm->uses_perf))
        set(alarm, BROE_ALARM_OFF);
}

void broe_alarm_preset(struct broe_alarm *alarm, int64_t wake, int64_t slice, int64_t now)
{
    if (alarm->uses_perf || wake >= BROE_NEVER)
        broe_alarm_disarm(alarm, now);
    else if (alarm->due != wake + slice)
        set(alarm, wake + slice);
}

bool broe_alarm_handle(struct broe_alarm *alarm, const siginfo_t *info)
{
    if (!alarm->uses_perf || info->si_code != SIGTRAP_FROM_PERF)
        return false;
    if (alarm->due == BROE_ALARM_OFF)
        return true;
    if (broe_clock() >= alarm->due) {
        alarm->due = BROE_ALARM_OFF;
        broe_interrupt(alarm->process, alarm->thread);
    }
    alarm->corrections++;
    count_down(alarm);
    return true;
}
