/*
 * Each server is searched for on its own, with what the others cost it held fixed. That changes
 * what it costs them, so all are searched for twice, and then those that fail are repaired until
 * none does.
 */
#include "analysis/design.h"

#include "util/limits.h"

#define FREE_ROUNDS 2
#define MOST_ROUNDS 40
/* The periods tried grow by one part in this: first coarsely, so that most later ones fail fast. */
#define COARSE_STEP 2
#define FINE_STEP 64
/* For one search of one server: some seconds. Past them it tries no more fine periods. */
#define SEARCH_STEPS 500000000

struct designer {
    struct broe_model *model;
    const struct broe_platform *platform;
    int64_t overhead;
    int64_t shortest[BROE_MAX_SERVERS];            /* periods below this are blocked for too long */
    bool hopeless[BROE_MAX_SERVERS];               /* its last search found nothing */
    struct broe_demand searched[BROE_MAX_SERVERS]; /* with what, last time */
};

struct size {
    int64_t budget, period;
};

struct search {
    const struct designer *designer;
    struct broe_workload workload;
    struct broe_demand demand;
    int64_t budget, period, cost; /* the best so far */
};

static int64_t shortest_deadline(const struct broe_model_server *server)
{
    int64_t shortest = BROE_HORIZON;

    for (size_t i = 0; i < server->task_count; i++)
        if (server->tasks[i].timing.deadline)
            shortest = broe_min(shortest, server->tasks[i].timing.deadline);
    return shortest;
}

bool broe_design_applies(const struct broe_model_server *server)
{
    return shortest_deadline(server) < BROE_HORIZON;
}

/* The power of ten that leaves a value this many digits. */
static int64_t grain_of(int64_t value, int digits)
{
    int64_t grain = 1;

    while (digits--)
        value /= 10;
    for (; value; value /= 10)
        grain *= 10;
    return grain;
}

static int64_t cost_of(const struct search *search, const struct broe_demand *demand)
{
    struct broe_reservation reservation;
    struct broe_supply supply;

    /* Too small to be sized counts as free, which keeps the cost rising with the budget. */
    if (!broe_plan_size(search->designer->platform, demand, &reservation, &supply))
        return 0;
    return broe_scale_up(reservation.runtime + search->designer->overhead, BROE_LOAD_ONE / 16,
                         reservation.period);
}

/* Only the largest budget that would be cheaper than the best is tested, unless that passes. */
static void try_period(struct search *search, int64_t period)
{
    const struct broe_platform *platform = search->designer->platform;
    int64_t effort = broe_search_effort(&search->workload);
    struct broe_demand demand = search->demand;
    int64_t grain = grain_of(period, 6);
    int64_t least = 0;

    demand.period = period;
    for (int64_t above = broe_most_budget(platform, &demand) / grain + 1; above - least > 1;) {
        demand.budget = (least + above) / 2 * grain;
        *(cost_of(search, &demand) < search->cost ? &least : &above) = demand.budget / grain;
    }
    demand.budget = least * grain;
    if (!broe_demand_suffices(&search->workload, platform, &demand, effort))
        return;
    demand.budget = broe_least_budget(&search->workload, platform, demand, grain, effort);
    search->budget = demand.budget;
    search->period = period;
    search->cost = cost_of(search, &demand);
}

static void try_periods(struct search *search, int64_t shortest, int64_t longest, int64_t step)
{
    for (int64_t period = longest; period >= shortest && period > 0 &&
                                   (step == COARSE_STEP || search->workload.spent < SEARCH_STEPS);
         period -= period / (step + 1) + 1)
        try_period(search, period - period % grain_of(period, 3));
}

/*
 * On Linux a new period changes the others' blocking, and a size that passes with more blocking
 * may fail with less. So a repair keeps the period if it can, and budgets then only rise.
 */
static bool raise_budget(struct search *search)
{
    const struct broe_platform *platform = search->designer->platform;
    int64_t effort = broe_search_effort(&search->workload);
    struct broe_demand demand = search->demand;

    demand.least_budget = broe_max(demand.least_budget, demand.budget + 1);
    demand.budget = broe_most_budget(platform, &demand);
    if (!broe_demand_suffices(&search->workload, platform, &demand, effort))
        return false;
    search->budget =
        broe_least_budget(&search->workload, platform, demand, grain_of(demand.period, 6), effort);
    search->period = demand.period;
    return true;
}

/* A repair has `caution`: a percentage by which to overstate the waits, so that repairs end. */
static bool design_server(struct designer *designer, struct broe_plan *plan, size_t index,
                          int64_t caution)
{
    struct broe_model_server *server = &designer->model->servers[index];
    struct search search = {designer, .demand = plan->allotments[index].demand, .cost = INT64_MAX};
    int64_t longest = broe_min(2 * shortest_deadline(server), designer->platform->longest_period);
    int64_t shortest = broe_max(
        broe_max(designer->shortest[index], designer->platform->shortest_period), longest / 8192);

    designer->searched[index] = search.demand;
    for (size_t use = 0; use < server->use_count; use++)
        plan->sharing.holds[index][use].wait +=
            broe_scale_up(plan->sharing.holds[index][use].wait, caution, 100);
    if (!broe_workload_init(&search.workload, plan, server))
        return false;
    if (!caution || designer->platform->target != BROE_TARGET_LINUX || !raise_budget(&search)) {
        try_periods(&search, shortest, longest, COARSE_STEP);
        try_periods(&search, shortest, longest, FINE_STEP);
    }
    broe_workload_free(&search.workload);
    designer->hopeless[index] = !search.period;
    if (search.period) {
        server->budget = search.budget;
        server->period = search.period;
    }
    return true;
}

static bool passes(const struct broe_plan *plan, size_t index, bool *whole)
{
    const struct broe_allotment *allotment = &plan->allotments[index];
    struct broe_workload workload;

    *whole = broe_workload_init(&workload, plan, &plan->model->servers[index]);

    bool fits = *whole && allotment->sized &&
                broe_workload_fits(&workload, &allotment->supply,
                                   broe_check_effort(&workload, plan->model));

    broe_workload_free(&workload);
    return fits;
}

static bool costs_changed(const struct designer *designer, const struct broe_plan *plan,
                          size_t index)
{
    const struct broe_demand *before = &designer->searched[index];
    const struct broe_demand *now = &plan->allotments[index].demand;

    return !before->period || before->holding_time != now->holding_time ||
           (plan->platform.target == BROE_TARGET_LINUX &&
            (before->blocking != now->blocking ||
             !broe_plan_guarantees_delay(plan, &plan->model->servers[index])));
}

/* Off Linux, blocking takes B/P of the CPU, and only a longer period mends that. */
static bool needs_longer_period(struct designer *designer, const struct broe_plan *plan,
                                size_t index)
{
    const struct broe_allotment *allotment = &plan->allotments[index];
    bool overruns = plan->platform.protocol == BROE_PROTOCOL_OVERRUN_PAYBACK;

    if (plan->platform.target == BROE_TARGET_LINUX || !allotment->sized ||
        !allotment->refusal.failure || !(allotment->blocker || overruns))
        return false;
    designer->shortest[index] = allotment->demand.period + allotment->demand.period / 4;
    return true;
}

/* The plan is of the sizes before the round, and each server's size is changed only by itself. */
static bool run_round(struct designer *designer, int round, bool *changed, struct broe_error *error)
{
    struct broe_plan plan;
    bool whole = true;

    if (!broe_plan_make(&plan, designer->model, designer->platform, error))
        return false;
    *changed = false;
    for (size_t i = 0; whole && i < designer->model->server_count; i++) {
        const struct broe_model_server *server = &designer->model->servers[i];
        struct broe_demand before = plan.allotments[i].demand;

        if (!broe_design_applies(server))
            continue;
        if ((round < FREE_ROUNDS && costs_changed(designer, &plan, i)) ||
            (round > 0 && needs_longer_period(designer, &plan, i)) || !passes(&plan, i, &whole))
            whole = whole && design_server(designer, &plan, i, round < FREE_ROUNDS ? 0 : 2 * round);
        *changed |= server->budget != before.budget || server->period != before.period;
    }
    broe_plan_free(&plan);
    return whole || broe_out_of_memory(error);
}

/* The first guess only has to give ceilings and holding times that are about right. */
static bool guess(struct broe_model_server *server, const struct broe_platform *platform,
                  struct broe_error *error)
{
    if (broe_design_applies(server)) {
        server->period =
            broe_max(broe_min(shortest_deadline(server), platform->longest_period) / 2, 1);
        server->budget = broe_max(server->period / 64, 1);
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
    demand->period = broe_min(shortest_deadline(server), platform->longest_period);
    if (broe_most_budget(platform, demand) > 0) {
        server->period = demand->period;
        server->budget = broe_most_budget(platform, demand);
    }
}

static bool search_sizes(struct broe_model *model, const struct broe_platform *platform,
                         int64_t overhead, struct broe_error *error)
{
    struct designer designer = {model, platform, overhead};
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

static void swap_sizes(struct broe_model *model, struct size *sizes)
{
    for (size_t i = 0; i < model->server_count; i++) {
        struct broe_model_server *server = &model->servers[i];
        struct size own = {server->budget, server->period};

        server->budget = sizes[i].budget;
        server->period = sizes[i].period;
        sizes[i] = own;
    }
}

/* What a check would say, without its bounds and remedies. */
static bool judge(struct broe_model *model, const struct broe_platform *platform, bool *schedulable,
                  struct broe_error *error)
{
    struct broe_plan plan;
    bool whole = true;

    if (!broe_plan_make(&plan, model, platform, error))
        return false;
    *schedulable = true;
    for (size_t i = 0; *schedulable && i < model->server_count; i++)
        *schedulable =
            !plan.allotments[i].refusal.failure &&
            (!plan.allotments[i].warning.failure || !broe_design_applies(&model->servers[i])) &&
            passes(&plan, i, &whole);
    broe_plan_free(&plan);
    return whole || broe_out_of_memory(error);
}

/* Takes the given sizes if they pass and those that were found do not. */
static bool fall_back(struct broe_model *model, const struct broe_platform *platform,
                      struct size *given, struct broe_error *error)
{
    bool schedulable;

    if (!judge(model, platform, &schedulable, error))
        return false;
    if (schedulable)
        return true;
    swap_sizes(model, given);
    if (!judge(model, platform, &schedulable, error))
        return false;
    if (!schedulable)
        swap_sizes(model, given);
    return true;
}

bool broe_design(struct broe_model *model, const struct broe_platform *platform, int64_t overhead,
                 struct broe_error *error)
{
    struct size given[BROE_MAX_SERVERS] = {0};
    bool sized = true;

    for (size_t i = 0; i < model->server_count; i++) {
        given[i] = (struct size){model->servers[i].budget, model->servers[i].period};
        sized &= given[i].budget > 0 && given[i].budget <= given[i].period;
    }
    return search_sizes(model, platform, overhead, error) &&
           (!sized || fall_back(model, platform, given, error));
}
