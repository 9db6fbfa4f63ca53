#include "analysis/floating.h"

#include "analysis/blocking.h"
#include "analysis/global.h"
#include "analysis/holding.h"

struct crowd {
    int64_t cpus, count;
    int64_t bandwidth, largest, burst;
};

static struct crowd gather(const struct broe_plan *plan)
{
    struct crowd crowd = {.cpus = broe_floating_cpus(plan)};

    for (size_t i = 0; i < plan->model->server_count; i++) {
        int64_t bandwidth = broe_reserved_bandwidth(&plan->allotments[i]);

        if (plan->model->servers[i].cpu != BROE_FLOATING)
            continue;
        crowd.count++;
        crowd.bandwidth += bandwidth;
        crowd.largest = broe_max(crowd.largest, bandwidth);
        crowd.burst += broe_burst(&plan->allotments[i]);
    }
    return crowd;
}

/*
 * The server at the head of the queue is off the CPU only while others have all m of them. This
 * bounds the wait by what those can run, given `ahead`: the time for which that is not so.
 */
static int64_t wait_by_workload(const struct crowd *crowd, const struct broe_allotment *waiter,
                                int64_t ahead)
{
    int64_t room =
        crowd->cpus * BROE_WHOLE_CPU - crowd->bandwidth + broe_reserved_bandwidth(waiter);
    int64_t work = broe_add_product(crowd->burst - broe_burst(waiter), crowd->cpus, ahead);

    if (crowd->count - 2 < crowd->cpus)
        return ahead;
    return room > 0 ? broe_scale_up(work, BROE_WHOLE_CPU, room) : BROE_HORIZON;
}

/* Each other user goes first at most once, and finishes its section within its period. */
static int64_t wait_for(const struct broe_plan *plan, const struct crowd *crowd,
                        const struct broe_model_server *server, size_t use)
{
    const struct broe_overheads *overheads = &plan->platform.overheads;
    int64_t ahead = broe_sharing_of(&plan->sharing, server)[use].spin + overheads->section;
    int64_t periods = 0;

    for (size_t i = 0; i < plan->model->server_count; i++) {
        const struct broe_model_server *other = &plan->model->servers[i];

        for (size_t theirs = 0; other != server && theirs < other->use_count; theirs++) {
            const struct broe_hold *hold = &broe_sharing_of(&plan->sharing, other)[theirs];

            if (other->uses[theirs].resource != server->uses[use].resource)
                continue;
            ahead += hold->holding_time - hold->spin + overheads->latency +
                     broe_activation(&plan->allotments[i].demand, overheads);
            periods += plan->allotments[i].reservation.period;
        }
    }
    return broe_capped(
        broe_min(ahead + periods, wait_by_workload(crowd, broe_allotment_of(plan, server), ahead)));
}

static void warn_users(struct broe_plan *plan, const struct broe_model_resource *resource,
                       const char *cause)
{
    for (size_t i = 0; i < plan->model->server_count; i++) {
        const struct broe_model_server *server = &plan->model->servers[i];

        if (broe_server_uses(server, resource))
            broe_object(
                &plan->allotments[i].warning, server->origin,
                "server %s has no bound on its wait for '%s': %s; pin all its users with CPU=",
                server->name, resource->name, cause);
    }
}

static bool has_pinned_user(const struct broe_model *model,
                            const struct broe_model_resource *resource)
{
    for (size_t i = 0; i < model->server_count; i++)
        if (model->servers[i].cpu != BROE_FLOATING &&
            broe_server_uses(&model->servers[i], resource))
            return true;
    return false;
}

static void set_waits(struct broe_plan *plan, const struct crowd *crowd,
                      const struct broe_model_server *server)
{
    for (size_t use = 0; use < server->use_count; use++) {
        const struct broe_model_resource *resource = server->uses[use].resource;
        struct broe_hold *hold = &broe_sharing_of(&plan->sharing, server)[use];

        if (!hold->spans_cpus)
            continue;
        hold->wait = wait_for(plan, crowd, server, use);
        if (has_pinned_user(plan->model, resource))
            warn_users(plan, resource, "a floating holder can be preempted while pinned ones spin");
        if (server->aligned)
            broe_object(&broe_allotment_of(plan, server)->warning, server->aligned_origin,
                        "server %s can sleep for a floating holder of '%s', which takes it off its "
                        "grid; pin the lock's users with CPU=, or remove Aligned=yes",
                        server->name, resource->name);
        if (hold->wait > BROE_LONGEST_WAIT)
            warn_users(plan, resource, "a floating holder can be preempted for over a second");
    }
}

struct nesting {
    struct broe_plan *plan;
    const struct broe_model_server *server;
};

static void warn_of_nesting(void *context, const struct broe_critical_section *section)
{
    const struct nesting *nesting = context;
    const struct broe_hold *hold =
        &broe_sharing_of(&nesting->plan->sharing, nesting->server)[section->use];

    if (hold->wait && section->cost.sleeps > 1)
        warn_users(nesting->plan, nesting->server->uses[section->use].resource,
                   "a floating holder can sleep for another lock inside it");
}

static void warn_of_slow_cpu(struct broe_plan *plan)
{
    int cpu = broe_floating_domain(plan->model, &plan->platform).slow_cpu;

    for (size_t i = 0; cpu >= 0 && i < plan->model->server_count; i++) {
        const struct broe_model_server *server = &plan->model->servers[i];

        if (server->cpu == BROE_FLOATING)
            broe_object(
                &plan->allotments[i].warning, server->origin,
                "server %s floats, and can land on CPU %d, which has %d%% of the speed that "
                "its budget is meant for; pin it with CPU=",
                server->name, cpu,
                (int)(100 * broe_platform_speed(&plan->platform, cpu) /
                      broe_platform_speed(&plan->platform, BROE_FLOATING)));
    }
}

void broe_floating_test(struct broe_plan *plan)
{
    struct crowd crowd = gather(plan);
    int64_t limit = crowd.cpus * BROE_WHOLE_CPU - (crowd.cpus - 1) * crowd.largest;

    warn_of_slow_cpu(plan);
    if (!broe_is_crowded(plan->model, &plan->platform))
        return;
    for (size_t i = 0; i < plan->model->server_count; i++) {
        const struct broe_model_server *server = &plan->model->servers[i];

        if (server->cpu != BROE_FLOATING)
            continue;
        if (crowd.count > crowd.cpus && crowd.bandwidth > limit)
            broe_object(&plan->allotments[i].warning, server->origin,
                        "server %s floats, and global EDF on %d CPUs is sure to be in time only up "
                        "to a bandwidth of %.1f%%, where the floating servers reserve %.1f%%; pin "
                        "them with CPU=",
                        server->name, (int)crowd.cpus, broe_percent(limit),
                        broe_percent(crowd.bandwidth));
        set_waits(plan, &crowd, server);
        for (size_t task = 0; task < server->task_count; task++)
            broe_job_cost(&server->tasks[task], broe_sharing_of(&plan->sharing, server),
                          &plan->platform.overheads, warn_of_nesting,
                          &(struct nesting){plan, server});
    }
}
