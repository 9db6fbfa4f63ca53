#include "analysis/choice.h"

#include <stdlib.h>

#include "analysis/global.h"

struct broe_choice *broe_choice_new(const struct broe_model *model)
{
    struct broe_choice *choice = calloc(1, sizeof *choice + model->resource_count * sizeof(bool));

    if (choice)
        broe_choice_take(choice, model);
    return choice;
}

void broe_choice_take(struct broe_choice *choice, const struct broe_model *model)
{
    for (size_t i = 0; i < model->server_count; i++) {
        const struct broe_model_server *server = &model->servers[i];

        choice->sizes[i] = (struct broe_size){server->budget, server->period, server->aligned};
        choice->cpus[i] = server->cpu;
    }
    for (size_t i = 0; i < model->resource_count; i++)
        choice->stops_cpu[i] = model->resources[i].stops_cpu;
}

void broe_choice_apply(const struct broe_choice *choice, struct broe_model *model)
{
    for (size_t i = 0; i < model->server_count; i++) {
        struct broe_model_server *server = &model->servers[i];

        server->budget = choice->sizes[i].budget;
        server->period = choice->sizes[i].period;
        server->aligned = choice->sizes[i].aligned;
        server->cpu = choice->cpus[i];
    }
    for (size_t i = 0; i < model->resource_count; i++)
        model->resources[i].stops_cpu = choice->stops_cpu[i];
}

int64_t broe_plan_excess(const struct broe_plan *plan)
{
    int64_t loads[BROE_MAX_CPU + 1] = {0};
    int64_t floating = 0;
    int64_t excess = 0;

    for (size_t i = 0; i < plan->model->server_count; i++) {
        int cpu = plan->model->servers[i].cpu;

        *(cpu == BROE_FLOATING ? &floating : &loads[cpu]) +=
            broe_reserved_bandwidth(&plan->allotments[i]);
    }
    for (int cpu = 0; cpu <= BROE_MAX_CPU; cpu++)
        if (loads[cpu])
            excess += broe_max(loads[cpu] - broe_room_on(plan->model, &plan->platform, cpu), 0);
    return excess +
           broe_max(floating - broe_room_on(plan->model, &plan->platform, BROE_FLOATING), 0);
}

struct broe_merit broe_merit_of(const struct broe_plan *plan, int64_t overhead)
{
    struct broe_merit merit = {0, broe_plan_bandwidth(plan)};

    for (size_t i = 0; i < plan->model->server_count; i++) {
        merit.cost += broe_bandwidth(overhead, plan->model->servers[i].period);
        merit.trouble |= plan->allotments[i].leans_on_blocking;
    }
    if (broe_plan_failures(plan) == 0)
        return merit;
    merit.trouble = 2 + broe_plan_excess(plan);
    for (size_t i = 0; i < plan->model->server_count; i++)
        merit.trouble += broe_plan_suffices(plan, &plan->model->servers[i]) ? 0 : BROE_WHOLE_CPU;
    return merit;
}
