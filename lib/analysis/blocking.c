#include "analysis/blocking.h"

#include "analysis/holding.h"

/*
 * What goes on while a ceiling is held on a CPU. The kernel knows no ceilings, so a waiter preempts
 * the holder for a visit, to see the ceiling and go back to sleep. Every waiter makes another visit
 * whenever a higher ceiling falls: the holder's, or that of a server above the ceiling.
 */
struct scene {
    broe_level ceiling;
    int64_t waiters;
    /* Each takes at most its burst, and its bandwidth of the window. */
    struct {
        int64_t burst, bandwidth;
    } above, visits; /* the servers above the ceiling, and the visits that they cause one waiter */
};

static bool is_blocked_by(const struct broe_model_server *server, broe_level ceiling)
{
    return broe_level_is_blocked(broe_level_of_span(server->period), ceiling);
}

/* All at or below the ceiling but its holder. */
static int64_t count_waiters(const struct broe_model *model, int cpu, broe_level ceiling)
{
    int64_t count = 0;

    for (size_t i = 0; i < model->server_count; i++)
        count += model->servers[i].cpu == cpu && is_blocked_by(&model->servers[i], ceiling);
    return broe_max(count - 1, 1);
}

static void survey(const struct broe_plan *plan, int cpu, broe_level ceiling, struct scene *scene)
{
    int64_t visit = broe_visit(&plan->platform.overheads);

    *scene = (struct scene){ceiling, count_waiters(plan->model, cpu, ceiling)};
    for (size_t i = 0; i < plan->model->server_count; i++) {
        const struct broe_model_server *server = &plan->model->servers[i];
        const struct broe_allotment *above = &plan->allotments[i];

        if (server->cpu != cpu || is_blocked_by(server, ceiling))
            continue;
        scene->above.burst += broe_burst(above);
        scene->above.bandwidth +=
            server->reclaims ? BROE_WHOLE_CPU : broe_reserved_bandwidth(above);
        if (above->demand.holding_time && above->reservation.period) {
            scene->visits.burst += visit;
            scene->visits.bandwidth += broe_bandwidth(visit, above->reservation.period);
        }
    }
}

/* One waiter's, but for its first and those that grow with the length of the wait. */
static int64_t further_visits(const struct broe_plan *plan, const struct scene *scene,
                              const struct broe_hold *hold)
{
    return broe_capped(
        broe_add_product(scene->visits.burst, hold->falls, broe_visit(&plan->platform.overheads)));
}

/*
 * The kernel lends the holder nobody's deadline, so the servers above the ceiling run meanwhile. A
 * server's own first visit is part of its wake-up latency.
 */
static int64_t ceiling_time(const struct broe_plan *plan, const struct scene *scene,
                            const struct broe_hold *hold)
{
    int64_t bandwidth = scene->above.bandwidth + scene->waiters * scene->visits.bandwidth;
    int64_t work = hold->holding_time + scene->above.burst +
                   (scene->waiters - 1) * broe_visit(&plan->platform.overheads) +
                   scene->waiters * further_visits(plan, scene, hold);

    if (bandwidth >= BROE_WHOLE_CPU)
        return BROE_DURATION_MAX;
    return broe_capped(broe_scale_up(work, BROE_WHOLE_CPU, BROE_WHOLE_CPU - bandwidth));
}

/* What a wait of this length costs the waiter itself, with the wake-up that ends it. */
static int64_t waking_time(const struct broe_plan *plan, const struct scene *scene,
                           const struct broe_hold *hold, int64_t wait)
{
    return broe_capped(
        broe_visit(&plan->platform.overheads) + further_visits(plan, scene, hold) +
        broe_scale_up(wait, broe_min(scene->visits.bandwidth, BROE_WHOLE_CPU), BROE_WHOLE_CPU));
}

/* On Linux a faster server can block too: a slower one may wake with its old deadline close. */
static bool can_block(const struct broe_plan *plan, const struct broe_model_server *other,
                      const struct broe_model_server *server)
{
    if (other == server || other->cpu != server->cpu || server->cpu == BROE_FLOATING)
        return false;
    return plan->platform.target == BROE_TARGET_LINUX || other->period > server->period;
}

/*
 * Whether a server can wake with an earlier deadline than a holder's. An aligned holder's deadline
 * dates from its own wake-up, a visit before the section. If it is no slower, only the waiter's
 * blocking can bring the waiter's deadline before that.
 */
static bool may_preempt(const struct broe_plan *plan, const struct broe_model_server *server,
                        const struct broe_model_server *holder, const struct broe_hold *hold)
{
    int64_t lead = broe_max(hold->holding_time - broe_visit(&plan->platform.overheads), 0);

    return !holder->aligned || holder->period + lead > server->period;
}

void broe_find_blocking(struct broe_plan *plan, const struct broe_model_server *server)
{
    struct broe_allotment *allotment = broe_allotment_of(plan, server);
    struct scene scene = {BROE_LEVEL_NONE};

    if (plan->platform.target == BROE_TARGET_LINUX && server->cpu != BROE_FLOATING)
        allotment->demand.blocking = server->stated_blocking;
    for (size_t i = 0; i < plan->model->server_count; i++) {
        const struct broe_model_server *other = &plan->model->servers[i];

        for (size_t use = 0; use < other->use_count && can_block(plan, other, server); use++) {
            const struct broe_hold *hold = &broe_sharing_of(&plan->sharing, other)[use];

            if (!is_blocked_by(server, hold->global_ceiling))
                continue;

            int64_t blocking = hold->holding_time;

            if (plan->platform.target == BROE_TARGET_LINUX) {
                if (scene.ceiling != hold->global_ceiling)
                    survey(plan, server->cpu, hold->global_ceiling, &scene);
                blocking = ceiling_time(plan, &scene, hold);
                if (may_preempt(plan, server, other, hold))
                    allotment->demand.waking = broe_max(allotment->demand.waking,
                                                        waking_time(plan, &scene, hold, blocking));
            }
            if (blocking > allotment->demand.blocking) {
                allotment->demand.blocking = blocking;
                allotment->blocker = other;
                allotment->blocking_use = use;
            }
        }
    }
}
