#include "exec/policy.h"

#include <errno.h>
#include <unistd.h>

#include "exec/shim.h"
#include "exec/thread.h"

#define HIGHEST_PRIORITY 99

/* Flags of sched_setattr(). */
#define RESET_ON_FORK 0x01
#define KEEP_POLICY 0x08
#define KEEP_PARAMETERS 0x10

bool policy_is_valid(struct policy policy)
{
    int kind = policy_class(policy);

    if (policy_is_real_time(policy))
        return policy.priority >= 1 && policy.priority <= HIGHEST_PRIORITY;
    return policy.priority == 0 &&
           (kind == SCHED_OTHER || kind == SCHED_BATCH || kind == SCHED_IDLE);
}

int policy_refuse_outsider(void)
{
    shim_say("a thread of %s is refused a real-time policy, which would be outside the server; %s",
             program_invocation_short_name,
             shim_has_server() ? "set it from a thread that pthread_create() made"
                               : "give this child process a 'broe exec' of its own");
    return -EPERM;
}

static bool is_of_this_process(pid_t id)
{
    return id == 0 || broe_syscall(SYS_tgkill, getpid(), id, 0, 0, 0, 0) == 0;
}

struct thread *policy_acquire(const pthread_t *handle, pid_t id)
{
    return shim_has_server() ? thread_acquire(handle, id) : NULL;
}

static long apply(struct thread *thread, struct policy policy)
{
    struct policy current = thread->policy;

    if (policy.kind == SAME_KIND)
        policy.kind = current.kind;
    if (policy_class(policy) == SCHED_DEADLINE) {
        shim_say(
            "a thread of %s is refused SCHED_DEADLINE, which would be outside the server; have "
            "it ask for SCHED_FIFO",
            program_invocation_short_name);
        return -EPERM;
    }
    if (!policy_is_valid(policy))
        return -EINVAL;
    if (thread_set_policy(thread, policy) != 0) {
        shim_say("%s cannot have another real-time thread: %s", program_invocation_short_name,
                 broe_error());
        return -EPERM;
    }
    if (!policy_is_real_time(policy) && thread->id)
        broe_syscall(SYS_sched_setscheduler, thread->id, policy.kind, (long)&policy.priority, 0, 0,
                     0);
    return 0;
}

bool policy_set(const pthread_t *handle, pid_t id, struct policy policy, long *result)
{
    struct thread *thread = policy_acquire(handle, id);

    if (thread) {
        *result = apply(thread, policy);
        thread_release();
        return true;
    }
    if (!(policy_is_real_time(policy) || policy_class(policy) == SCHED_DEADLINE) ||
        !is_of_this_process(id))
        return false;
    *result = policy_refuse_outsider();
    return true;
}

/* False unless the policy is a real-time one, and so unknown to the kernel. */
static bool get(const pthread_t *handle, pid_t id, struct policy *policy)
{
    const struct thread *thread = policy_acquire(handle, id);

    if (!thread)
        return false;
    *policy = thread->policy;
    thread_release();
    return policy_is_real_time(*policy);
}

static bool set_attributes(const struct broe_call *call, long *result)
{
    pid_t id = (pid_t)call->arguments[0];
    const struct broe_sched_attr *wanted = (const struct broe_sched_attr *)call->arguments[1];
    struct policy policy = {(int)wanted->policy, (int)wanted->priority};

    if (wanted->flags & KEEP_PARAMETERS)
        return false;
    if (wanted->flags & KEEP_POLICY)
        policy.kind = SAME_KIND;
    else if (wanted->flags & RESET_ON_FORK)
        policy.kind |= SCHED_RESET_ON_FORK;
    /* With any other policy, the kernel is still to set the nice value and the rest. */
    return policy_set(NULL, id, policy, result) && (*result != 0 || get(NULL, id, &policy));
}

static bool get_attributes(const struct broe_call *call, long *result)
{
    const long *a = call->arguments;
    struct broe_sched_attr *found = (struct broe_sched_attr *)a[1];
    struct policy policy;

    if (!get(NULL, (pid_t)a[0], &policy))
        return false;
    *result = broe_syscall(call->number, a[0] ? a[0] : thread_self()->id, a[1], a[2], a[3], 0, 0);
    if (*result == 0)
        *found = (struct broe_sched_attr){found->size, policy_class(policy),
                                          policy.kind & SCHED_RESET_ON_FORK ? RESET_ON_FORK : 0,
                                          .priority = policy.priority};
    return true;
}

static bool answer(const struct broe_call *call, long *result)
{
    struct policy policy;

    if (!get(NULL, (pid_t)call->arguments[0], &policy))
        return false;
    *result = call->number == SYS_sched_getscheduler ? policy.kind : 0;
    if (call->number == SYS_sched_getparam)
        *(int *)call->arguments[1] = policy.priority;
    if (call->number == SYS_sched_rr_get_interval)
        *(struct timespec *)call->arguments[1] =
            broe_timespec(policy_class(policy) == SCHED_RR ? RR_SLICE : 0);
    return true;
}

bool policy_serve(const struct broe_call *call, long *result)
{
    const long *a = call->arguments;

    switch (call->number) {
    case SYS_sched_setscheduler:
        return a[2] && (int)a[1] >= 0 &&
               policy_set(NULL, (pid_t)a[0], (struct policy){(int)a[1], *(int *)a[2]}, result);
    case SYS_sched_setparam:
        return a[1] &&
               policy_set(NULL, (pid_t)a[0], (struct policy){SAME_KIND, *(int *)a[1]}, result);
    case SYS_sched_setattr:
        return a[1] && set_attributes(call, result);
    case SYS_sched_getattr:
        return get_attributes(call, result);
    case SYS_sched_getscheduler:
        return answer(call, result);
    case SYS_sched_getparam:
    case SYS_sched_rr_get_interval:
        return a[1] && answer(call, result);
    default:
        return false;
    }
}
