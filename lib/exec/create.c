/* New threads: each gets a record, and the policy that it was given or inherits. */
#include <errno.h>
#include <stdlib.h>
#include <threads.h>

#include "exec/policy.h"
#include "exec/start.h"
#include "exec/thread.h"

struct start {
    void *(*routine)(void *);
    thrd_start_t standard_routine; /* in its place */
    void *argument;
    struct thread *thread;
};

static void *begin(void *argument)
{
    struct start start = *(struct start *)argument;

    free(argument);
    thread_begin(start.thread);
    if (start.routine)
        return start.routine(start.argument);
    return (void *)(intptr_t)start.standard_routine(start.argument);
}

static struct policy inherited_policy(void)
{
    const struct thread *self = shim_has_server() ? thread_self() : NULL;
    struct policy policy = self ? self->policy : (struct policy){SCHED_OTHER};

    return policy.kind & SCHED_RESET_ON_FORK ? (struct policy){SCHED_OTHER} : policy;
}

/* The kernel must not see an explicit policy, so it is taken out of the attributes. */
static struct policy take_policy(pthread_attr_t *attributes)
{
    struct sched_param parameters;
    int inherits;
    int kind;

    pthread_attr_getinheritsched(attributes, &inherits);
    if (inherits == PTHREAD_INHERIT_SCHED)
        return inherited_policy();
    pthread_attr_getschedpolicy(attributes, &kind);
    pthread_attr_getschedparam(attributes, &parameters);
    pthread_attr_setinheritsched(attributes, PTHREAD_INHERIT_SCHED);
    return (struct policy){kind, parameters.sched_priority};
}

/* Preemption puts signal frames on a stack that was not sized for them. */
static void widen_stack(pthread_attr_t *attributes)
{
    void *base;
    size_t size;

    pthread_attr_getstack(attributes, &base, &size);
    /* glibc keeps the top of a stack that the program gave, and otherwise NULL. */
    if (size && (uintptr_t)base + size == 0)
        pthread_attr_setstacksize(attributes, size + broe_stack_needed());
}

static int create(pthread_t *handle, const pthread_attr_t *attributes, struct policy policy,
                  struct start wanted)
{
    struct start *start = malloc(sizeof *start);

    if (!start || thread_prepare(policy, &wanted.thread) != 0) {
        shim_say("%s cannot have another thread: %s", program_invocation_short_name,
                 start ? broe_error() : BROE_OUT_OF_MEMORY);
        free(start);
        return EAGAIN;
    }
    *start = wanted;

    int status = REAL(pthread_create)(handle, attributes, begin, start);

    if (status == 0) {
        wanted.thread->handle = *handle;
    } else {
        thread_discard(wanted.thread);
        free(start);
    }
    thread_release();
    return status;
}

static int create_with(pthread_t *handle, const pthread_attr_t *attributes, struct start start)
{
    /* A shallow copy will do, since it is neither destroyed nor given an extension. */
    pthread_attr_t copy = *attributes;
    struct policy policy = take_policy(&copy);

    if (!shim_has_server())
        return policy_is_real_time(policy)
                   ? -policy_refuse_outsider()
                   : REAL(pthread_create)(handle, attributes, start.routine, start.argument);
    if (!policy_is_valid(policy))
        return EINVAL;
    widen_stack(&copy);
    return create(handle, &copy, policy, start);
}

STANDS_IN int pthread_create(pthread_t *newthread, const pthread_attr_t *attr,
                             void *(*start_routine)(void *), void *arg)
{
    struct start start = {start_routine, .argument = arg};
    pthread_attr_t defaults;

    shim_server();
    if (attr)
        return create_with(newthread, attr, start);
    if (pthread_getattr_default_np(&defaults) != 0)
        return EAGAIN;

    int status = create_with(newthread, &defaults, start);

    pthread_attr_destroy(&defaults);
    return status;
}

STANDS_IN int thrd_create(thrd_t *thr, thrd_start_t func, void *arg)
{
    if (!shim_server())
        return REAL(thrd_create)(thr, func, arg);

    int status = create(thr, NULL, inherited_policy(), (struct start){NULL, func, arg});

    return status == 0 ? thrd_success : thrd_error;
}
