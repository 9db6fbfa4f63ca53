/*
 * SRP between the servers of one CPU, which the kernel does not know of. Each server posts its
 * ceiling in the CPU's table, and looks at the others' whenever it comes back to the CPU of its own
 * accord. All of them run on that one CPU, so program order is all the ordering that it needs.
 */
#pragma once

#include "linux/budget/budget.h"
#include "linux/system/eventcount.h"

static inline bool broe_ceiling_applies(const struct broe_budget *budget)
{
    return budget->ceilings != NULL;
}

static inline void broe_ceiling_post(struct broe_budget *budget, broe_level ceiling)
{
    if (!budget->ceilings)
        return;

    _Atomic uint64_t *slot = &budget->ceilings->ceilings[budget->terms.slot];
    bool falls = ceiling < atomic_load_explicit(slot, memory_order_relaxed);

    atomic_store_explicit(slot, ceiling, memory_order_relaxed);
    atomic_signal_fence(memory_order_seq_cst);
    if (falls)
        broe_eventcount_notify(&budget->ceilings->lowered);
}

/* Posts the ceiling of the sections that the server is in. */
static inline void broe_ceiling_update(struct broe_budget *budget)
{
    broe_ceiling_post(budget, broe_local_global_ceiling(budget->local));
}

/* The highest that another server of this CPU holds. */
static inline broe_level broe_ceiling_of_others(const struct broe_budget *budget)
{
    const struct broe_ceiling_table *table = budget->ceilings;
    uint32_t count = table ? table->slot_count : 0;
    broe_level highest = BROE_LEVEL_NONE;

    for (uint32_t slot = 0; slot < count && slot < BROE_MAX_SERVERS; slot++)
        if (slot != budget->terms.slot)
            highest = broe_level_max(highest, table->ceilings[slot]);
    return highest;
}
