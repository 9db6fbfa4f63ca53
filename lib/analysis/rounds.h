/*
 * Sizes for all servers of a system, on the CPUs and with the ceilings that its model has.
 *
 * Each server is searched for on its own. That changes what it costs the others, so all are
 * searched for twice, and then those that fail are repaired until none does.
 */
#pragma once

#include "analysis/search.h"

struct broe_rounds_limits {
    int64_t overhead; /* what each period costs, besides what the platform reserves */
    int64_t longest;  /* period of any server, or 0 */
    int halvings;     /* of the longest period that its own deadlines allow */
};

/* A server that nothing satisfies gets all that it can have. False as for broe_design(). */
bool broe_size_servers(struct broe_model *model, const struct broe_platform *platform,
                       struct broe_rounds_limits limits, struct broe_error *error);
