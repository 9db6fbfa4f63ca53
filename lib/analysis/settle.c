#include "analysis/settle.h"

#include <stdlib.h>

#include "analysis/workload.h"
#include "util/limits.h"

/* A search makes at most this many plans, divided by the number of servers and tasks. */
#define SEARCH_SIZE 40000

struct score {
    size_t failures;
    int64_t blocking; /* of all servers, which shows progress before a failure ends */
};

struct search {
    struct broe_model *model;
    const struct broe_platform *platform;
    struct broe_lift *lifts, *trial; /* one for each resource */
    struct broe_plan *best;
    struct score score;
    long plans_left;
    size_t level_count;
    struct broe_lift levels[BROE_MAX_SERVERS + 4];
};

bool broe_plan_suffices(const struct broe_plan *plan, const struct broe_model_server *server)
{
    const struct broe_allotment *allotment = broe_allotment_of(plan, server);
    struct broe_workload workload;
    bool fits = broe_workload_init(&workload, plan, server) && allotment->sized &&
                broe_workload_fits(&workload, &allotment->supply,
                                   broe_check_effort(&workload, plan->model));

    broe_workload_free(&workload);
    return fits;
}

bool broe_plan_proves(const struct broe_plan *plan, const struct broe_model_server *server)
{
    const struct broe_allotment *allotment = broe_allotment_of(plan, server);

    return !allotment->refusal.failure &&
           !(allotment->warning.failure && broe_server_has_deadlines(server)) &&
           broe_plan_suffices(plan, server);
}

size_t broe_plan_failures(const struct broe_plan *plan)
{
    size_t failures = 0;

    for (size_t i = 0; i < plan->model->server_count; i++)
        failures += !broe_plan_proves(plan, &plan->model->servers[i]);
    return failures;
}

int64_t broe_plan_bandwidth(const struct broe_plan *plan)
{
    int64_t total = 0;

    for (size_t i = 0; i < plan->model->server_count; i++)
        total += broe_reserved_bandwidth(&plan->allotments[i]);
    return total;
}

static struct score score_of(const struct broe_plan *plan)
{
    struct score score = {broe_plan_failures(plan)};

    for (size_t i = 0; i < plan->model->server_count; i++) {
        const struct broe_demand *demand = &plan->allotments[i].demand;

        score.blocking += broe_scale_down(broe_capped(demand->blocking + demand->holding_time),
                                          BROE_WHOLE_CPU, demand->period) /
                          BROE_MAX_SERVERS;
    }
    return score;
}

static bool is_better(struct score a, struct score b)
{
    return a.failures != b.failures ? a.failures < b.failures : a.blocking < b.blocking;
}

/* A higher ceiling helps only where something can preempt a holder. */
static bool can_help(const struct broe_plan *plan)
{
    /* An interface cannot pass higher ceilings on. */
    for (size_t i = 0; !plan->platform.open && i < plan->model->server_count; i++) {
        const struct broe_model_server *server = &plan->model->servers[i];

        for (size_t use = 0; use < server->use_count; use++) {
            const struct broe_hold *hold = &broe_sharing_of(&plan->sharing, server)[use];

            if (!server->uses[use].resource->server &&
                (hold->local_ceiling != BROE_LEVEL_TOP ||
                 (hold->has_rivals && server->cpu != BROE_FLOATING &&
                  plan->platform.target == BROE_TARGET_LINUX)))
                return true;
        }
    }
    return false;
}

static void list_levels(struct search *search)
{
    search->levels[search->level_count++] = (struct broe_lift){BROE_LEVEL_TOP, true};
    search->levels[search->level_count++] = (struct broe_lift){BROE_LEVEL_NONE, true};
    search->levels[search->level_count++] = (struct broe_lift){.as_if_crowded = true};
    search->levels[search->level_count++] = (struct broe_lift){BROE_LEVEL_NONE};
    for (size_t i = 0; i < search->model->server_count; i++) {
        broe_level level = broe_level_of_span(search->model->servers[i].period);
        size_t seen = 0;

        while (seen < search->level_count && search->levels[seen].ceiling != level)
            seen++;
        if (seen == search->level_count)
            search->levels[search->level_count++] = (struct broe_lift){level};
    }
}

static bool is_over(const struct search *search)
{
    return search->score.failures == 0 || search->plans_left <= 0;
}

/* Tries one level for the resources from `first` to before `end`. Returns whether it is better. */
static bool try_level(struct search *search, size_t first, size_t end, struct broe_lift level)
{
    struct broe_error ignored;
    struct broe_plan plan;

    for (size_t i = 0; i < search->model->resource_count; i++)
        search->trial[i] = i >= first && i < end ? level : search->lifts[i];
    search->plans_left--;
    if (!broe_plan_draft(&plan, search->model, search->platform,
                         (struct broe_drafting){search->trial, true}, &ignored))
        return false;

    struct score score = score_of(&plan);
    bool better = is_better(score, search->score);

    broe_plan_free(better ? search->best : &plan);
    if (!better)
        return false;
    *search->best = plan;
    search->score = score;
    for (size_t i = first; i < end; i++)
        search->lifts[i] = level;
    return true;
}

static bool improve(struct search *search, size_t first, size_t end)
{
    bool improved = false;

    for (size_t i = 0; i < search->level_count && !is_over(search); i++)
        improved |= try_level(search, first, end, search->levels[i]);
    return improved;
}

/* All resources together first, since blocking is by the worst of them. */
static void climb(struct search *search, bool together)
{
    const struct broe_model *model = search->model;

    if (together)
        improve(search, 0, model->resource_count);
    for (bool improved = true; improved && !is_over(search);) {
        improved = false;
        for (size_t i = 0; i < model->resource_count; i++)
            if (!model->resources[i].server)
                improved |= improve(search, i, i + 1);
    }
}

/* It keeps the plan that it was given, unless it finds one with fewer failures. */
static void search_ceilings(struct broe_plan *plan, struct broe_model *model, struct score score,
                            bool together)
{
    struct broe_plan best = {0};
    struct search search = {model,
                            &plan->platform,
                            calloc(model->resource_count, sizeof *search.lifts),
                            calloc(model->resource_count, sizeof *search.trial),
                            &best,
                            score,
                            SEARCH_SIZE / (long)(model->server_count + model->task_count)};

    list_levels(&search);
    if (search.lifts && search.trial)
        climb(&search, together);
    free(search.lifts);
    free(search.trial);

    struct broe_error ignored;
    bool gains = search.score.failures < score.failures &&
                 (broe_plan_admits(&best, &ignored) || !broe_plan_admits(plan, &ignored));

    broe_plan_free(gains ? plan : &best);
    if (gains)
        *plan = best;
}

static bool was_enlarged(const struct broe_plan *plan)
{
    for (size_t i = 0; i < plan->model->server_count; i++)
        if (plan->allotments[i].sized_for != plan->allotments[i].demand.blocking)
            return true;
    return false;
}

bool broe_plan_make(struct broe_plan *plan, struct broe_model *model,
                    const struct broe_platform *platform, struct broe_error *error)
{
    if (!broe_plan_draft(plan, model, platform, (struct broe_drafting){NULL, true}, error))
        return false;
    for (int together = 1;
         together >= 0 && broe_protocol_has_analysis(platform->protocol) && can_help(plan);
         together--) {
        struct score score = score_of(plan);

        if (score.failures == 0)
            break;
        search_ceilings(plan, model, score, together);
    }
    if (!was_enlarged(plan) || broe_plan_admits(plan, &(struct broe_error){0}))
        return true;
    /* Servers that are too small for their tasks can still run, if that is all there is room for.
     */
    broe_plan_free(plan);
    return broe_plan_draft(plan, model, platform, (struct broe_drafting){0}, error);
}
