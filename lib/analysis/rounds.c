#include "analysis/rounds.h"

#include "util/limits.h"

#define FREE_ROUNDS 2
#define MOST_ROUNDS 40

struct designer {
    struct broe_model *model;
    const struct broe_platform *platform;
    struct broe_rounds_limits limits;
    int64_t shortest[BROE_MAX_SERVERS];            /* periods below this are blocked for too long */
    bool hopeless[BROE_MAX_SERVERS];               /* its last search found nothing */
    struct broe_demand searched[BROE_MAX_SERVERS]; /* with what, last time */
};

/*
 * A repair has `caution`: a percentage by which to overstate the waits, so that repairs end. On
 * Linux a new period changes the others' blocking, so it keeps the period if it can.
 */
static bool design_server(struct designer *designer, struct broe_plan *plan, size_t index,
                          int64_t caution)
{
    struct broe_model_server *server = &designer->model->servers[index];
    const struct broe_platform *platform = designer->platform;
    int64_t longest = broe_min(2 * broe_shortest_deadline(server), platform->longest_period);
    struct broe_search_limits limits = {
        broe_max(broe_max(designer->shortest[index], platform->shortest_period), longest / 8192),
        broe_max(longest >> designer->limits.halvings, 1), designer->limits.overhead,
        caution && platform->target == BROE_TARGET_LINUX};
    struct broe_size size;

    if (designer->limits.longest)
        limits.longest = broe_min(limits.longest, designer->limits.longest);
    designer->searched[index] = plan->allotments[index].demand;
    for (size_t use = 0; use < server->use_count; use++)
        plan->sharing.holds[index][use].wait +=
            broe_scale_up(plan->sharing.holds[index][use].wait, caution, 100);
    if (!broe_search_size(plan, server, limits, &size))
        return false;
    designer->hopeless[index] = !size.period;
    if (size.period) {
        server->budget = size.budget;
        server->period = size.period;
        server->aligned = server->states_alignment ? server->aligned : size.aligned;
    }
    return true;
}

static bool passes(const struct broe_plan *plan, const struct broe_model_server *server)
{
    return !(server->aligned && broe_plan_has_sleeps(plan, server)) &&
           broe_plan_suffices(plan, server);
}

static bool costs_changed(const struct designer *designer, const struct broe_plan *plan,
                          size_t index)
{
    const struct broe_demand *before = &designer->searched[index];
    const struct broe_demand *now = &plan->allotments[index].demand;

    return !before->period || before->holding_time != now->holding_time ||
           (plan->platform.target == BROE_TARGET_LINUX &&
            (before->blocking != now->blocking || before->waking != now->waking ||
             !broe_plan_guarantees_delay(plan, &plan->model->servers[index])));
}

/* Off Linux, blocking takes B/P of the CPU, and only a longer period mends that. */
static bool needs_longer_period(struct designer *designer, const struct broe_plan *plan,
                                size_t index)
{
    const struct broe_allotment *allotment = &plan->allotments[index];
    bool overruns = plan->platform.protocol == BROE_PROTOCOL_OVERRUN_PAYBACK;

    if (plan->platform.target == BROE_TARGET_LINUX || !allotment->sized ||
        !allotment->refusal.failure || !(allotment->blocker || overruns || allotment->is_crowded))
        return false;
    designer->shortest[index] = allotment->demand.period + allotment->demand.period / 4;
    return true;
}

/* The plan is of the sizes before the round, and each server's size is changed only by itself. */
static bool run_round(struct designer *designer, int round, bool *changed, struct broe_error *error)
{
    struct broe_plan plan;
    bool whole = true;

    if (!broe_plan_draft(&plan, designer->model, designer->platform,
                         (struct broe_drafting){.refuses_lateness = true}, error))
        return false;
    *changed = false;
    for (size_t i = 0; whole && i < designer->model->server_count; i++) {
        const struct broe_model_server *server = &designer->model->servers[i];
        struct broe_demand before = plan.allotments[i].demand;
        bool was_aligned = server->aligned;

        if (!broe_server_has_deadlines(server))
            continue;
        if ((round < FREE_ROUNDS && costs_changed(designer, &plan, i)) ||
            (round > 0 && needs_longer_period(designer, &plan, i)) || !passes(&plan, server))
            whole = design_server(designer, &plan, i, round < FREE_ROUNDS ? 0 : 2 * round);
        *changed |= server->budget != before.budget || server->period != before.period ||
                    server->aligned != was_aligned;
    }
    broe_plan_free(&plan);
    return whole || broe_out_of_memory(error);
}

/* The first guess only has to give ceilings and holding times that are about right. */
static bool guess(struct broe_model_server *server, const struct broe_platform *platform,
                  struct broe_error *error)
{
    if (broe_server_has_deadlines(server)) {
        server->period =
            broe_max(broe_min(broe_shortest_deadline(server), platform->longest_period) / 2, 1);
        server->budget = broe_max(server->period / 64, 1);
        server->aligned &= server->states_alignment;
    } else if (!server->budget || !server->period) {
        return broe_bad_input(error, server->origin,
                              "server %s has no task with a deadline to be sized for; give it a "
                              "Budget= and a Period=",
                              server->name);
    }
    return true;
}

/* With the most that a server can have, a check shows what no size can mend. */
static void be_generous(struct broe_model_server *server, struct broe_demand *demand,
                        const struct broe_platform *platform)
{
    server->aligned &= server->states_alignment;
    demand->aligned &= server->aligned;
    demand->period = broe_min(broe_shortest_deadline(server), platform->longest_period);
    if (broe_most_budget(platform, demand) > 0) {
        server->period = demand->period;
        server->budget = broe_most_budget(platform, demand);
    }
}

bool broe_size_servers(struct broe_model *model, const struct broe_platform *platform,
                       struct broe_rounds_limits limits, struct broe_error *error)
{
    struct designer designer = {model, platform, limits};
    bool changed = true;

    for (size_t i = 0; i < model->server_count; i++)
        if (!guess(&model->servers[i], platform, error))
            return false;
    for (int round = 0; changed && round < MOST_ROUNDS; round++)
        if (!run_round(&designer, round, &changed, error))
            return false;
    for (size_t i = 0; i < model->server_count; i++)
        if (designer.hopeless[i])
            be_generous(&model->servers[i], &designer.searched[i], platform);
    return true;
}
