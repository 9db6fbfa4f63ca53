/*
 * Sizing a pinned server on Linux for more blocking than it has.
 *
 * Every size gives the promised share after the promised delay. But one for more blocking does so
 * in larger and rarer budgets, and tasks can pass on those and fail on smaller ones. So a server
 * whose tasks fail is sized for the least blocking with which they pass. That reserves no more than
 * it did beside the neighbour that has gone.
 *
 * Without a limit that would let any job have two budgets at once, at a great price. So it goes
 * only as far as a blocking of half the time between budgets, or a little beyond what the server
 * has. A server that needs more than the first of those is said to lean on its blocking.
 */
#pragma once

#include "analysis/plan.h"

static inline int64_t broe_reliable_blocking(const struct broe_demand *demand)
{
    return (demand->period - demand->budget) / 2;
}

static inline bool broe_can_tolerate(const struct broe_plan *plan,
                                     const struct broe_model_server *server)
{
    return plan->platform.target == BROE_TARGET_LINUX && server->cpu != BROE_FLOATING &&
           !server->aligned && broe_server_has_deadlines(server);
}

/* Sets `sized_for` and `leans_on_blocking`, in a sized allotment. False when out of memory. */
bool broe_find_tolerance(const struct broe_plan *plan, const struct broe_model_server *server,
                         struct broe_allotment *allotment);
