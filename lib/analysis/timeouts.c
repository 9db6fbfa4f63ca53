#include "analysis/timeouts.h"

#include "analysis/floating.h"

int64_t broe_ceiling_timeout(const struct broe_plan *plan, const struct broe_model_server *server)
{
    int64_t blocking = broe_allotment_of(plan, server)->demand.blocking;

    return blocking ? blocking + plan->platform.overheads.latency : 0;
}

/*
 * A pinned server spins for a holder on another CPU, and must not sleep with its own CPU barred. It
 * meets a holder on its own CPU only if that has overrun or the ceiling table is corrupt, and then
 * waits as at a ceiling.
 *
 * A floating one sleeps in the queue only if the analysis counts that. A lock that passes to a
 * sleeper is held for its wake-up too, so the next waiter sleeps as well, and so on: a convoy.
 */
int64_t broe_holder_timeout(const struct broe_plan *plan, const struct broe_model_server *server)
{
    bool floats = server->cpu == BROE_FLOATING;
    int64_t timeout = broe_allotment_of(plan, server)->demand.blocking;

    if (plan->platform.protocol == BROE_PROTOCOL_NONE)
        return BROE_LONGEST_WAIT;
    for (size_t use = 0; use < server->use_count; use++) {
        const struct broe_hold *hold = &broe_sharing_of(&plan->sharing, server)[use];

        if (hold->spans_cpus && !floats)
            return 0;
        timeout = broe_max(timeout, hold->wait);
    }
    return broe_min(timeout, BROE_LONGEST_WAIT);
}

int64_t broe_spin_limit(const struct broe_plan *plan, const struct broe_hold *hold)
{
    return plan->platform.target == BROE_TARGET_LINUX ? hold->spin : 0;
}
