/* The C library's calls that set and get a thread's policy, on their way to policy.c. */
#include <errno.h>
#include <stdarg.h>
#include <unistd.h>

#include "exec/closing.h"
#include "exec/filters.h"
#include "exec/policy.h"
#include "exec/start.h"

static bool concerns_policy(long number)
{
    return number == SYS_sched_setscheduler || number == SYS_sched_getscheduler ||
           number == SYS_sched_setparam || number == SYS_sched_getparam ||
           number == SYS_sched_setattr || number == SYS_sched_getattr ||
           number == SYS_sched_rr_get_interval;
}

/* A task's call is trapped, and served there. */
static long make_call(struct broe_call call)
{
    const long *a = call.arguments;
    long result = 0;

    if (concerns_policy(call.number))
        shim_server();
    if (filters_guard(&call, &result))
        return shim_result(result);
    if (broe_runs_in_server() || !(closing_guard(&call, &result) || policy_serve(&call, &result)))
        return REAL(syscall)(call.number, a[0], a[1], a[2], a[3], a[4], a[5]);
    if (shim_has_server() && concerns_policy(call.number))
        thread_settle();
    return shim_result(result);
}

#define CALL(name, ...) (int)make_call((struct broe_call){SYS_##name, {__VA_ARGS__}})

/* As in the C library, arguments that the caller did not pass are read and not used. */
STANDS_IN long syscall(long sysno, ...)
{
    struct broe_call call = {sysno};
    va_list arguments;

    va_start(arguments, sysno);
    for (int i = 0; i < 6; i++)
        call.arguments[i] = va_arg(arguments, long);
    va_end(arguments);
    return make_call(call);
}

STANDS_IN int sched_setscheduler(pid_t pid, int policy, const struct sched_param *param)
{
    return CALL(sched_setscheduler, pid, policy, (long)param);
}

STANDS_IN int sched_setparam(pid_t pid, const struct sched_param *param)
{
    return CALL(sched_setparam, pid, (long)param);
}

STANDS_IN int sched_getscheduler(pid_t pid)
{
    return CALL(sched_getscheduler, pid);
}

STANDS_IN int sched_getparam(pid_t pid, struct sched_param *param)
{
    return CALL(sched_getparam, pid, (long)param);
}

STANDS_IN int sched_rr_get_interval(pid_t pid, struct timespec *t)
{
    return CALL(sched_rr_get_interval, pid, (long)t);
}

/* glibc has these two from 2.41 on, with a structure that older headers lack. */
STANDS_IN int set_attributes_of(pid_t thread, void *attributes,
                                unsigned flags) __asm__("sched_setattr");
STANDS_IN int get_attributes_of(pid_t thread, void *attributes, unsigned size,
                                unsigned flags) __asm__("sched_getattr");

int set_attributes_of(pid_t thread, void *attributes, unsigned flags)
{
    return CALL(sched_setattr, thread, (long)attributes, flags);
}

int get_attributes_of(pid_t thread, void *attributes, unsigned size, unsigned flags)
{
    return CALL(sched_getattr, thread, (long)attributes, size, flags);
}

/* For itself, a task has the C library make the call, which notes it for ceiling mutexes. */
static bool set_by_handle(pthread_t handle, struct policy policy, int *status)
{
    long result = 0;

    shim_server();
    if ((broe_runs_in_server() && pthread_equal(handle, pthread_self())) ||
        !policy_set(&handle, 0, policy, &result))
        return false;
    if (shim_has_server())
        thread_settle();
    *status = (int)-result;
    return result != 0 || !broe_runs_in_server() || !pthread_equal(handle, pthread_self());
}

STANDS_IN int pthread_setschedparam(pthread_t target_thread, int policy,
                                    const struct sched_param *param)
{
    int status;

    if (policy >= 0 &&
        set_by_handle(target_thread, (struct policy){policy, param->sched_priority}, &status))
        return status;
    return REAL(pthread_setschedparam)(target_thread, policy, param);
}

STANDS_IN int pthread_setschedprio(pthread_t target_thread, int prio)
{
    int status;

    if (set_by_handle(target_thread, (struct policy){SAME_KIND, prio}, &status))
        return status;
    return REAL(pthread_setschedprio)(target_thread, prio);
}

STANDS_IN int pthread_getschedparam(pthread_t target_thread, int *policy, struct sched_param *param)
{
    const struct thread *thread = shim_server() ? policy_acquire(&target_thread, 0) : NULL;

    if (!thread)
        return REAL(pthread_getschedparam)(target_thread, policy, param);

    struct policy found = thread->policy;

    thread_release();
    *policy = found.kind;
    param->sched_priority = found.priority;
    return 0;
}
