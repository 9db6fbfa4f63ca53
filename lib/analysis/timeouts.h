/* How long a server on Linux waits for others, by rules/lock.h: for as long as was analysed. */
#pragma once

#include "analysis/plan.h"

int64_t broe_ceiling_timeout(const struct broe_plan *plan, const struct broe_model_server *server);
int64_t broe_holder_timeout(const struct broe_plan *plan, const struct broe_model_server *server);

/* How long a waiter spins before it takes the holder to be off its CPU: as long as its check
 * covers.
 */
int64_t broe_spin_limit(const struct broe_plan *plan, const struct broe_hold *hold);
