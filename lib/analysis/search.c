#include "analysis/search.h"

/* The periods tried grow by one part in this: first coarsely, so that most later ones fail fast. */
#define COARSE_STEP 2
#define FINE_STEP 64
/* For one search of one server: some seconds. Past them it tries no more fine periods. */
#define SEARCH_STEPS 500000000
/* A grid divides one of the shortest periods of the tasks, into a few more parts than it must. */
#define GRID_TASKS 8
#define GRID_DIVISIONS 12

struct search {
    const struct broe_platform *platform;
    struct broe_search_limits limits;
    struct broe_workload workload;
    struct broe_demand demand;
    struct broe_size best;
    int64_t cost; /* of that */
};

int64_t broe_shortest_deadline(const struct broe_model_server *server)
{
    int64_t shortest = BROE_HORIZON;

    for (size_t i = 0; i < server->task_count; i++)
        if (server->tasks[i].timing.deadline)
            shortest = broe_min(shortest, server->tasks[i].timing.deadline);
    return shortest;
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
    if (!broe_size(search->platform, demand, &reservation, &supply))
        return 0;
    return broe_scale_up(reservation.runtime + search->limits.overhead, BROE_LOAD_ONE / 16,
                         reservation.period);
}

/* Only the largest budget that would be cheaper than the best is tested, unless that passes. */
static void try_period(struct search *search, int64_t period)
{
    const struct broe_platform *platform = search->platform;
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
    search->best = (struct broe_size){demand.budget, period, demand.aligned};
    search->cost = cost_of(search, &demand);
}

static void try_periods(struct search *search, int64_t step)
{
    for (int64_t period = search->limits.longest;
         period >= search->limits.shortest && period > 0 &&
         (step == COARSE_STEP || search->workload.spent < SEARCH_STEPS);
         period -= period / (step + 1) + 1)
        try_period(search, period - period % grain_of(period, 3));
}

static void raise_budget(struct search *search)
{
    const struct broe_platform *platform = search->platform;
    int64_t effort = broe_search_effort(&search->workload);
    struct broe_demand demand = search->demand;

    demand.least_budget = broe_max(demand.least_budget, demand.budget + 1);
    demand.budget = broe_most_budget(platform, &demand);
    if (!broe_demand_suffices(&search->workload, platform, &demand, effort))
        return;
    search->best = (struct broe_size){
        broe_least_budget(&search->workload, platform, demand, grain_of(demand.period, 6), effort),
        demand.period, demand.aligned};
}

static void try_divisions(struct search *search, int64_t whole)
{
    int64_t least = broe_divide_up(whole, search->limits.longest);

    for (int64_t parts = least; parts < least + GRID_DIVISIONS; parts++)
        if (whole % parts == 0 && whole / parts >= search->limits.shortest)
            try_period(search, whole / parts);
}

static void try_grids(struct search *search)
{
    const struct broe_model_server *server = search->workload.server;
    const struct broe_model_task *end = server->tasks + server->task_count;
    int64_t common = 0;
    int64_t last = 0;

    for (const struct broe_model_task *task = server->tasks; task < end; task++)
        if (task->timing.period)
            common =
                broe_common_divisor(common, broe_common_divisor(task->timing.period, task->offset));
    try_divisions(search, common);
    for (int i = 0; i < GRID_TASKS; i++) {
        int64_t next = BROE_HORIZON;

        for (const struct broe_model_task *task = server->tasks; task < end; task++)
            if (task->timing.period > last)
                next = broe_min(next, task->timing.period);
        if (next == BROE_HORIZON)
            return;
        if (next != common)
            try_divisions(search, next);
        last = next;
    }
}

/* A sleep for a floating holder would take it off its grid. */
static bool may_align(const struct broe_plan *plan, const struct broe_model_server *server)
{
    return !broe_plan_has_sleeps(plan, server) && broe_protocol_aligns(plan->platform.protocol) &&
           !broe_server_untimely_task(server);
}

static bool search_kind(struct search *search, const struct broe_plan *plan,
                        struct broe_model_server *server, bool aligned, bool only_raises)
{
    bool was_aligned = server->aligned;

    server->aligned = search->demand.aligned = aligned;

    bool whole = broe_workload_init(&search->workload, plan, server);

    if (whole && only_raises) {
        raise_budget(search);
    } else if (whole && aligned) {
        try_grids(search);
    } else if (whole) {
        try_periods(search, COARSE_STEP);
        try_periods(search, FINE_STEP);
    }
    broe_workload_free(&search->workload);
    server->aligned = was_aligned;
    return whole;
}

bool broe_search_size(const struct broe_plan *plan, struct broe_model_server *server,
                      struct broe_search_limits limits, struct broe_size *size)
{
    const struct broe_demand *now = &broe_allotment_of(plan, server)->demand;
    struct search search = {&plan->platform, limits, .demand = *now, .cost = INT64_MAX};
    /* By `aligned`. */
    bool allowed[2] = {!server->states_alignment || !now->aligned,
                       server->states_alignment ? now->aligned : may_align(plan, server)};
    bool whole = !limits.keeps_period || !allowed[now->aligned] ||
                 search_kind(&search, plan, server, now->aligned, true);
    bool raised = search.best.period != 0;

    /* The few grids go first, and then most other periods fail fast. */
    for (int aligned = 1; aligned >= 0; aligned--)
        if (whole && !raised && allowed[aligned])
            whole = search_kind(&search, plan, server, aligned, false);
    *size = search.best;
    return whole;
}
