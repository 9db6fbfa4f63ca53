/*
 * Moves a system to the edges of the rules, within what its analysis covers: it changes only
 * offsets, and has jobs do less than they declare.
 */
#pragma once

#include "sim/sim.h"

/*
 * Tasks then ask for their first global lock with a budget that only just passes the check, or only
 * just fails it. And they ask for it, or are released, at nearly the same instant.
 */
void aim(struct broe_model *model, const struct broe_plan *plan, int64_t longest_period,
         uint64_t *seed);
