#include "analysis/sharing.h"

#include <stdlib.h>

#include "abi/fifo.h"
#include "analysis/domain.h"
#include "analysis/holding.h"
#include "util/duration.h"
#include "util/limits.h"

/* The servers that use one global resource. */
struct users {
    size_t count;
    const struct broe_model_server *servers[BROE_FIFO_SLOTS];
    size_t uses[BROE_FIFO_SLOTS];
};

static struct broe_hold *hold_of(const struct broe_sharing *sharing, const struct users *users,
                                 size_t user)
{
    return &broe_sharing_of(sharing, users->servers[user])[users->uses[user]];
}

static bool share_a_cpu(const struct broe_model_server *a, const struct broe_model_server *b)
{
    return a == b || (a->cpu == b->cpu && a->cpu != BROE_FLOATING);
}

bool broe_is_crowded(const struct broe_model *model, const struct broe_platform *platform)
{
    unsigned floating = 0;

    for (size_t i = 0; i < model->server_count; i++)
        floating += model->servers[i].cpu == BROE_FLOATING;
    return platform->open || floating > broe_floating_domain(model, platform).cpus;
}

static bool enlist(const struct broe_model *model, const struct broe_model_server *server,
                   struct users *all, struct broe_error *error)
{
    for (size_t use = 0; use < server->use_count; use++) {
        const struct broe_model_resource *resource = server->uses[use].resource;
        struct users *users = &all[resource - model->resources];

        if (resource->server)
            continue;
        if (users->count == BROE_FIFO_SLOTS)
            return broe_bad_input(error, server->uses[use].origin,
                                  "more than %d servers use resource '%s'; split the resource",
                                  BROE_FIFO_SLOTS, resource->name);
        users->servers[users->count] = server;
        users->uses[users->count++] = use;
    }
    return true;
}

static void set_global_ceiling(const struct broe_sharing *sharing, const struct users *users,
                               struct broe_lift lift)
{
    broe_level ceiling = lift.ceiling;
    bool spans_cpus = false;

    for (size_t i = 0; i < users->count; i++) {
        ceiling = broe_level_max(ceiling, broe_level_of_span(users->servers[i]->period));
        spans_cpus |= !share_a_cpu(users->servers[0], users->servers[i]);
    }
    for (size_t i = 0; i < users->count; i++) {
        hold_of(sharing, users, i)->global_ceiling = spans_cpus ? BROE_LEVEL_TOP : ceiling;
        hold_of(sharing, users, i)->spans_cpus = spans_cpus;
        if (spans_cpus || lift.non_preemptive || !users->servers[i]->preemptive_sections)
            hold_of(sharing, users, i)->local_ceiling = BROE_LEVEL_TOP;
    }
}

static void set_local_ceilings(const struct broe_model_server *server, struct broe_hold *holds)
{
    for (size_t i = 0; i < server->task_count; i++) {
        const struct broe_model_task *task = &server->tasks[i];

        for (size_t step = 0; step < task->work.step_count; step++) {
            if (task->work.steps[step].kind != BROE_STEP_LOCK)
                continue;

            struct broe_hold *hold = &holds[task->work.steps[step].use];

            hold->local_ceiling = broe_level_max(hold->local_ceiling, task->timing.level);
        }
    }
}

static void shut_out_sleepers(const struct broe_sharing *sharing,
                              const struct broe_model_server *server, bool crowded,
                              const struct broe_lift *lifts)
{
    struct broe_hold *holds = broe_sharing_of(sharing, server);
    broe_level level = broe_level_of_sleepers(server, holds);

    for (size_t use = 0; use < server->use_count; use++) {
        const struct broe_model_resource *resource = server->uses[use].resource;

        if (!resource->server &&
            (crowded || (lifts && lifts[resource - sharing->model->resources].as_if_crowded)))
            holds[use].local_ceiling = broe_level_max(holds[use].local_ceiling, level);
    }
}

/* Floating servers have no ceilings. */
static void find_rivals(const struct broe_model *model, const struct broe_model_server *server,
                        struct broe_hold *holds, bool open)
{
    broe_level highest = open ? BROE_LEVEL_TOP : BROE_LEVEL_NONE;

    for (size_t i = 0; i < model->server_count; i++) {
        const struct broe_model_server *other = &model->servers[i];

        if (other != server && other->cpu == server->cpu)
            highest = broe_level_max(highest, server->cpu == BROE_FLOATING
                                                  ? BROE_LEVEL_TOP
                                                  : broe_level_of_span(other->period));
    }
    for (size_t use = 0; use < server->use_count; use++)
        holds[use].has_rivals = !broe_level_is_blocked(highest, holds[use].global_ceiling);
}

static int longest_first(const void *a, const void *b)
{
    return (*(const int64_t *)a < *(const int64_t *)b) -
           (*(const int64_t *)a > *(const int64_t *)b);
}

/* In FIFO order each other CPU goes first at most once, with its longest section. */
static int64_t spin_of(const struct broe_sharing *sharing, const struct users *users, size_t me,
                       unsigned cpu_count)
{
    int64_t longest[BROE_FIFO_SLOTS] = {0};
    int64_t spin = 0;

    for (size_t i = 0; i < users->count; i++) {
        const struct broe_hold *hold = hold_of(sharing, users, i);
        size_t group = 0;

        while (!share_a_cpu(users->servers[group], users->servers[i]))
            group++;
        if (!share_a_cpu(users->servers[me], users->servers[i]))
            longest[group] = broe_max(longest[group], hold->holding_time - hold->spin);
    }
    qsort(longest, users->count, sizeof *longest, longest_first);
    for (size_t i = 0; i < users->count && i + 1 < cpu_count; i++)
        spin += longest[i];
    return broe_min(spin, BROE_DURATION_MAX);
}

/* Returns whether a spin grew. */
static bool update_spins(const struct broe_sharing *sharing, const struct users *users,
                         unsigned cpu_count)
{
    bool grew = false;

    for (size_t i = 0; i < users->count && hold_of(sharing, users, 0)->spans_cpus; i++) {
        struct broe_hold *hold = hold_of(sharing, users, i);
        int64_t growth = spin_of(sharing, users, i, cpu_count) - hold->spin;

        if (growth > 0) {
            hold->spin += growth;
            hold->holding_time += growth;
            grew = true;
        }
    }
    return grew;
}

/*
 * A section includes the spins of those nested in it, and is itself spun for. Each round settles
 * one more level of that, so only a cycle in the nesting order keeps the times growing.
 */
static bool settle_spins(const struct broe_sharing *sharing, const struct users *all,
                         unsigned cpu_count, struct broe_error *error)
{
    const struct broe_model *model = sharing->model;

    for (size_t round = 0;; round++) {
        const struct broe_model_resource *growing = NULL;

        for (size_t i = 0; i < model->server_count; i++)
            broe_holding_times(&model->servers[i], &sharing->overheads, sharing->holds[i]);
        for (size_t i = 0; i < model->resource_count; i++)
            if (update_spins(sharing, &all[i], cpu_count))
                growing = &model->resources[i];
        if (!growing)
            return true;
        if (round > model->resource_count)
            return broe_fail_at(error, BROE_NOT_ADMITTED, growing->origin,
                                "sections around resource '%s' nest in opposite orders and can "
                                "deadlock across CPUs; nest them in one order, or pin their "
                                "servers to one CPU",
                                growing->name);
    }
}

static bool analyse(struct broe_sharing *sharing, const struct broe_platform *platform,
                    const struct broe_lift *lifts, struct broe_error *error)
{
    const struct broe_model *model = sharing->model;
    struct users *all = broe_arena_alloc(&sharing->arena, model->resource_count, sizeof *all);

    sharing->holds = broe_arena_alloc(&sharing->arena, model->server_count, sizeof(void *));
    if (!all || !sharing->holds)
        return broe_out_of_memory(error);
    for (size_t i = 0; i < model->server_count; i++) {
        sharing->holds[i] = broe_arena_alloc(&sharing->arena, model->servers[i].use_count,
                                             sizeof(struct broe_hold));
        if (!sharing->holds[i])
            return broe_out_of_memory(error);
        if (!enlist(model, &model->servers[i], all, error))
            return false;
    }
    for (size_t i = 0; i < model->resource_count; i++) {
        struct broe_lift lift = lifts ? lifts[i] : (struct broe_lift){0};

        if (model->resources[i].stops_cpu)
            lift.ceiling = BROE_LEVEL_TOP;
        set_global_ceiling(sharing, &all[i], lift);
    }

    bool crowded = broe_is_crowded(model, platform);

    for (size_t i = 0; i < model->server_count; i++) {
        set_local_ceilings(&model->servers[i], sharing->holds[i]);
        shut_out_sleepers(sharing, &model->servers[i], crowded, lifts);
        find_rivals(model, &model->servers[i], sharing->holds[i], platform->open);
    }
    return settle_spins(sharing, all, platform->cpu_count, error);
}

bool broe_sharing_analyse(struct broe_sharing *sharing, const struct broe_model *model,
                          const struct broe_platform *platform, const struct broe_lift *lifts,
                          struct broe_error *error)
{
    *sharing = (struct broe_sharing){.model = model, .overheads = platform->overheads};
    if (analyse(sharing, platform, lifts, error))
        return true;
    broe_sharing_free(sharing);
    return false;
}

void broe_sharing_free(struct broe_sharing *sharing)
{
    broe_arena_free(&sharing->arena);
}
