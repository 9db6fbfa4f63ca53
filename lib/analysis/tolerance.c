#include "analysis/tolerance.h"

#include "analysis/workload.h"

/* Going to the next size that can pass costs about this many steps of a test. */
#define STEP_COST 1000
#define NONE (-1)

struct sizer {
    const struct broe_plan *plan;
    struct broe_workload workload;
    struct broe_demand demand;
};

static bool supply_for(const struct sizer *sizer, int64_t blocking, struct broe_supply *supply)
{
    struct broe_demand demand = sizer->demand;
    struct broe_reservation reservation;

    demand.blocking = blocking;
    return broe_size(&sizer->plan->platform, &demand, &reservation, supply);
}

/* Chunks grow with the blocking, until there is no size at all. */
static int64_t blocking_for_chunk(const struct sizer *sizer, int64_t chunk, int64_t least,
                                  int64_t most)
{
    struct broe_supply supply;

    for (most++; least < most;) {
        int64_t middle = least + (most - least) / 2;

        if (!supply_for(sizer, middle, &supply) || supply.chunk >= chunk)
            most = middle;
        else
            least = middle + 1;
    }
    return least;
}

/* Gaps grow with the chunks. So a test that fails goes on failing until some work takes fewer. */
static int64_t least_passing(struct sizer *sizer, int64_t least, int64_t most)
{
    struct broe_workload *workload = &sizer->workload;
    struct broe_supply supply;

    int64_t effort = broe_check_effort(workload, sizer->plan->model);

    for (workload->spent = 0;
         workload->spent < 2 * effort && least <= most && supply_for(sizer, least, &supply);
         workload->spent += STEP_COST) {
        workload->next_chunk = BROE_HORIZON;
        if (broe_workload_fits(workload, &supply, effort))
            return least;
        least = blocking_for_chunk(sizer, workload->next_chunk, least + 1, most);
    }
    return NONE;
}

bool broe_find_tolerance(const struct broe_plan *plan, const struct broe_model_server *server,
                         struct broe_allotment *allotment)
{
    struct sizer sizer = {plan, .demand = allotment->demand};
    int64_t blocking = allotment->demand.blocking;
    int64_t reliable = broe_reliable_blocking(&allotment->demand);

    if (!broe_workload_init(&sizer.workload, plan, server))
        return false;

    int64_t found = least_passing(&sizer, blocking, broe_max(blocking + blocking / 8, reliable));

    if ((found == NONE || found > reliable) && blocking > 0) {
        bool passes_within_limit = least_passing(&sizer, 0, broe_min(blocking, reliable)) != NONE;

        if (found == NONE && passes_within_limit)
            found = least_passing(&sizer, broe_max(blocking, reliable),
                                  broe_service_delay(server->budget, server->period));
        allotment->leans_on_blocking = found != NONE && !passes_within_limit;
    }
    allotment->sized_for = found == NONE ? blocking : found;
    broe_workload_free(&sizer.workload);
    return true;
}
