#include "analysis/blocking.h"

#include "analysis/holding.h"

/* The servers of a CPU that are above a ceiling. */
struct above {
    broe_level ceiling;
    int64_t burst, bandwidth;
};

static void add_up_above(const struct broe_plan *plan, int cpu, struct above *above)
{
    above->burst = above->bandwidth = 0;
    for (size_t i = 0; i < plan->model->server_count; i++) {
        const struct broe_model_server *server = &plan->model->servers[i];

        if (server->cpu != cpu ||
            broe_level_is_blocked(broe_level_of_span(server->period), above->ceiling))
            continue;
        above->burst += broe_burst(&plan->allotments[i]);
        above->bandwidth +=
            server->reclaims ? BROE_WHOLE_CPU : broe_reserved_bandwidth(&plan->allotments[i]);
    }
}

/* The kernel lends the holder nobody's deadline, so the servers above the ceiling run meanwhile. */
static int64_t ceiling_time(const struct broe_plan *plan, int cpu, const struct broe_hold *hold,
                            struct above *above)
{
    if (above->ceiling != hold->global_ceiling) {
        above->ceiling = hold->global_ceiling;
        add_up_above(plan, cpu, above);
    }
    if (above->bandwidth >= BROE_WHOLE_CPU)
        return BROE_DURATION_MAX;
    return broe_capped(broe_scale_up(hold->holding_time + above->burst, BROE_WHOLE_CPU,
                                     BROE_WHOLE_CPU - above->bandwidth));
}

/* On Linux a faster server can block too: a slower one may wake with its old deadline close. */
static bool can_block(const struct broe_plan *plan, const struct broe_model_server *other,
                      const struct broe_model_server *server)
{
    if (other == server || other->cpu != server->cpu || server->cpu == BROE_FLOATING)
        return false;
    return plan->platform.target == BROE_TARGET_LINUX || other->period > server->period;
}

void broe_find_blocking(struct broe_plan *plan, const struct broe_model_server *server)
{
    struct broe_allotment *allotment = broe_allotment_of(plan, server);
    struct above above = {BROE_LEVEL_NONE};

    if (plan->platform.target == BROE_TARGET_LINUX && server->cpu != BROE_FLOATING)
        allotment->demand.blocking = server->stated_blocking;
    for (size_t i = 0; i < plan->model->server_count; i++) {
        const struct broe_model_server *other = &plan->model->servers[i];

        for (size_t use = 0; use < other->use_count && can_block(plan, other, server); use++) {
            const struct broe_hold *hold = &broe_sharing_of(&plan->sharing, other)[use];

            if (!broe_level_is_blocked(broe_level_of_span(server->period), hold->global_ceiling))
                continue;

            int64_t blocking = plan->platform.target == BROE_TARGET_LINUX
                                   ? ceiling_time(plan, server->cpu, hold, &above)
                                   : hold->holding_time;

            if (blocking > allotment->demand.blocking) {
                allotment->demand.blocking = blocking;
                allotment->blocker = other;
                allotment->blocking_use = use;
            }
        }
    }
}
