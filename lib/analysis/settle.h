/*
 * Plans that stay good when a neighbour leaves, shortens a section or does less work.
 *
 * Such a change can take two things from a server that its tasks relied on. Less blocking gives a
 * reservation with smaller budgets (tolerance.h). And a resource that loses a user gets a lower
 * ceiling, under which more servers and tasks preempt its holders. So if a system fails with its
 * natural ceilings, the plan searches among higher ones.
 */
#pragma once

#include "analysis/plan.h"

/*
 * This is the one admission test: the supervisor, the checker and the simulator all start from it.
 * Otherwise it is as broe_plan_draft().
 */
bool broe_plan_make(struct broe_plan *plan, struct broe_model *model,
                    const struct broe_platform *platform, struct broe_error *error);

/* Whether the server's tasks pass on its supply. False also when out of memory. */
bool broe_plan_suffices(const struct broe_plan *plan, const struct broe_model_server *server);

/* Whether it is admitted, and its deadlines are guaranteed; and for how many that is not so. */
bool broe_plan_proves(const struct broe_plan *plan, const struct broe_model_server *server);
size_t broe_plan_failures(const struct broe_plan *plan);

/* Of all its servers. */
int64_t broe_plan_bandwidth(const struct broe_plan *plan);
