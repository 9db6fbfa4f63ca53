/*
 * Critical sections, as one server sees them. Each is on the server's declared use of a resource.
 *
 * Under SRP a task never finds its resource taken. It can after a fault, when the holder is out of
 * budget or blocked, and then it waits with broe_tcb_await() and asks again.
 */
#pragma once

#include "local.h"

struct broe_resource_use {
    struct broe_resource *resource;
    bool global;
    /* The highest level among the server's tasks that use it; BROE_LEVEL_TOP forbids preemption. */
    broe_level local_ceiling;
    /* The highest level among the servers that use it; BROE_LEVEL_TOP if they span CPUs. */
    broe_level global_ceiling;
    /* H, with the spin if the users span CPUs. 0 for a local resource. */
    broe_span holding_time;

    /* While it is held: */
    struct broe_resource_use *outer;
    broe_level outer_ceiling;
    struct broe_node section;
};

/* After any verdict but the first, the task asks again when it next runs. */
enum broe_verdict {
    BROE_VERDICT_ENTER,
    BROE_VERDICT_REPLENISH,
    BROE_VERDICT_TAKEN, /* see broe_tcb_await() */
};

static inline bool broe_local_in_global_section(const struct broe_local *local)
{
    return local->sections.first != NULL;
}

static inline broe_level broe_local_global_ceiling(const struct broe_local *local)
{
    return local->sections.first ? local->sections.first->rank : BROE_LEVEL_NONE;
}

/* The outer holding time covers nested sections and those of preempting tasks. */
static inline broe_span broe_use_budget_needed(const struct broe_resource_use *use,
                                               const struct broe_local *local)
{
    return broe_local_in_global_section(local) ? 0 : use->holding_time;
}

static inline bool broe_tcb_in_global_section(const struct broe_tcb *tcb)
{
    const struct broe_resource_use *use = tcb->innermost;

    while (use && !use->global)
        use = use->outer;
    return use != NULL;
}

/*
 * Whether the task would wait for itself, through a chain of holders that wait in turn. The chain
 * has an end as long as the port refuses every such wait.
 */
static inline bool broe_tcb_would_deadlock(const struct broe_tcb *tcb,
                                           const struct broe_resource *resource)
{
    while (resource && resource->holder && resource->holder != tcb)
        resource = resource->holder->awaited;
    return resource && resource->holder;
}

/* The resource must be free, and the budget check passed. */
void broe_use_enter(struct broe_resource_use *use, struct broe_tcb *tcb);

/* Leaves the task's innermost section. Any waiters remain for broe_resource_wake_one(). */
void broe_use_leave(struct broe_tcb *tcb);

/* Lets one waiter ask again, and returns it; NULL if there is none. */
struct broe_tcb *broe_resource_wake_one(struct broe_resource *resource);
