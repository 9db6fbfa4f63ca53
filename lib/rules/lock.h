/*
 * How a server on Linux obeys ceilings and takes a global lock. The runtime and the simulator both
 * decide by these functions, which read no clock and change nothing.
 *
 * A task that asks for a global lock goes down this list until it has the lock:
 *   1. broe_judge_lock(), and then the server raises its ceiling and joins the lock's queue;
 *   2. it spins until broe_spin_end();
 *   3. the whole server sleeps while broe_sleeps_for_holder(), with its ceiling up;
 *   4. the holder is overdue. The server leaves the queue and lowers its ceiling. The task alone
 *      waits for a change of the lock, or for BROE_OVERDUE_RETRY, and then starts again.
 *
 * `budget` is what the server's tasks have left, and may be negative.
 */
#pragma once

#include "core/use.h"
#include "util/duration.h"

/* Also how soon such a task notices that its server has stopped. */
#define BROE_OVERDUE_RETRY (50 * BROE_MILLISECOND)

enum broe_ceiling_verdict {
    BROE_CEILING_PASSED,
    BROE_CEILING_EXCUSED, /* run, and judge again when the section ends */
    BROE_CEILING_BLOCKS,  /* sleep until a ceiling falls, or until the timeout */
};

/*
 * For a server that has come back to its CPU. `ceiling` is the highest that another server holds
 * there. The wait is bounded, so that neither a stuck holder nor a corrupt table stops a bystander.
 */
static inline enum broe_ceiling_verdict broe_judge_ceiling(const struct broe_local *local,
                                                           broe_level level, broe_level ceiling,
                                                           int64_t waited, int64_t timeout)
{
    if (broe_local_in_global_section(local))
        return BROE_CEILING_EXCUSED;
    if (ceiling != BROE_LEVEL_NONE && broe_level_is_blocked(level, ceiling) && waited < timeout)
        return BROE_CEILING_BLOCKS;
    return BROE_CEILING_PASSED;
}

/* The budget check. A section that needs no check passes it with any budget. */
static inline bool broe_budget_covers(int64_t budget, int64_t needed)
{
    return needed == 0 || budget >= needed;
}

/* The resource of `use` excludes only the server's own tasks. Other servers come in step 2. */
static inline enum broe_verdict broe_judge_lock(const struct broe_resource_use *use,
                                                const struct broe_local *local, int64_t budget)
{
    if (use->resource->holder)
        return BROE_VERDICT_TAKEN;
    if (!broe_budget_covers(budget, broe_use_budget_needed(use, local)))
        return BROE_VERDICT_REPLENISH;
    return BROE_VERDICT_ENTER;
}

/* The timer cannot end a spin. After a budget check, the budget does not either. */
static inline int64_t broe_spin_end(int64_t now, int64_t spin, int64_t budget)
{
    return now + broe_min(spin, budget);
}

/* A floating holder that took the lock on the waiter's CPU is most likely waiting for that CPU. */
static inline bool broe_spin_can_help(bool pinned, bool holder_was_on_this_cpu)
{
    return pinned || !holder_was_on_this_cpu;
}

/*
 * Sleeping leaves the CPU to a preempted holder. The budget that the check `needed` had the spin in
 * it, and the rest must still be there. Going to sleep may take half the margin out of that.
 */
static inline bool broe_sleeps_for_holder(int64_t budget, int64_t needed, int64_t spin,
                                          int64_t margin, int64_t time_left)
{
    return time_left > 0 && (needed <= spin || budget >= needed - spin - margin / 2);
}
