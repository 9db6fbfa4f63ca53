/* Whether the servers of each CPU fit on it. */
#pragma once

#include "analysis/domain.h"
#include "analysis/plan.h"

/* Gives a refusal to each server that does not. */
void broe_global_test(struct broe_plan *plan);

/* On Linux: the CPUs that no server is pinned to. */
static inline unsigned broe_floating_cpus(const struct broe_plan *plan)
{
    return broe_floating_domain(plan->model, &plan->platform).cpus;
}
