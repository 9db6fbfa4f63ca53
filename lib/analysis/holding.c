#include "analysis/holding.h"

#include "util/limits.h"

struct holder {
    const struct broe_model_task *task;
    struct broe_hold *holds;
    const int64_t *job_costs; /* of the server's tasks */
};

static void add_step(struct broe_cost *cost, const struct broe_step *step,
                     const struct broe_hold *holds, const struct broe_overheads *overheads)
{
    /* The end of a wait costs what the release of a job does. */
    cost->work =
        broe_capped(cost->work + (step->kind == BROE_STEP_WAIT ? overheads->job : step->duration));
    if (step->kind != BROE_STEP_LOCK)
        return;
    cost->work = broe_capped(cost->work + holds[step->use].spin + overheads->section);
    cost->wait = broe_capped(cost->wait + holds[step->use].wait);
    cost->sleeps += holds[step->use].wait != 0;
}

/* A difference of capped sums would understate. */
static int64_t since(int64_t total, int64_t start)
{
    return total < BROE_DURATION_MAX ? total - start : total;
}

struct broe_cost broe_job_cost(const struct broe_model_task *task, const struct broe_hold *holds,
                               const struct broe_overheads *overheads,
                               void (*visit)(void *, const struct broe_critical_section *),
                               void *context)
{
    struct broe_critical_section open[BROE_MAX_NESTING + 1];
    struct broe_cost total = {.work = broe_job_overhead(task, overheads)};
    size_t depth = 0;
    size_t globals = 0;

    open[0].ceiling = BROE_LEVEL_NONE;
    for (size_t i = 0; i < task->work.step_count; i++) {
        const struct broe_step *step = &task->work.steps[i];
        bool global = (step->kind == BROE_STEP_LOCK || step->kind == BROE_STEP_UNLOCK) &&
                      !task->server->uses[step->use].resource->server;

        if (step->kind == BROE_STEP_LOCK) {
            broe_level ceiling =
                broe_level_max(open[depth].ceiling, holds[step->use].local_ceiling);

            open[++depth] =
                (struct broe_critical_section){step->use, total, ceiling, global && !globals, i};
            if (global && !globals++)
                total.checked = broe_capped(total.checked + holds[step->use].holding_time);
        }
        add_step(&total, step, holds, overheads);
        if (step->kind == BROE_STEP_UNLOCK && depth) {
            struct broe_critical_section *section = &open[depth--];

            section->cost = (struct broe_cost){
                since(total.work, section->cost.work), since(total.wait, section->cost.wait),
                total.sleeps - section->cost.sleeps, since(total.checked, section->cost.checked)};
            section->last = i;
            globals -= global;
            if (visit)
                visit(context, section);
        }
    }
    return total;
}

/* Under EDF, only jobs with an earlier deadline than the holder's get in. */
static int64_t preempting_jobs(const struct broe_model_task *holder,
                               const struct broe_model_task *other, int64_t window)
{
    struct broe_arrivals arrivals = broe_arrivals_of(other);
    int64_t period = arrivals.period;

    /* The jobs of a task that waits can pile up meanwhile. */
    if (period == 0 || other->work.waits)
        return INT64_MAX;

    /* On a grid, a job may have been waiting for the point at which the section is. */
    int64_t jitter =
        holder->server->aligned ? broe_grid_jitter(other, holder->server->period) : arrivals.jitter;
    int64_t jobs = (window + jitter + period - 1) / period;

    if (holder->server->policy == BROE_POLICY_EDF && holder->timing.deadline)
        jobs = broe_min(jobs,
                        (holder->timing.deadline - other->timing.deadline + jitter) / period + 1);
    return jobs;
}

static int64_t interference(const struct holder *holder, broe_level ceiling, int64_t window)
{
    const struct broe_model_server *server = holder->task->server;
    int64_t total = 0;

    for (size_t i = 0; i < server->task_count; i++) {
        const struct broe_model_task *other = &server->tasks[i];

        if (!broe_level_is_blocked(other->timing.level, ceiling))
            total = broe_capped(
                total + broe_capped(broe_scale_down(preempting_jobs(holder->task, other, window),
                                                    holder->job_costs[i], 1)));
    }
    return total;
}

/* Jobs are also released while other servers have the CPU: within one budget, for P - Q at most. */
static int64_t time_away(const struct holder *holder, const struct broe_critical_section *section)
{
    const struct broe_model_server *server = holder->task->server;

    return holder->holds[section->use].has_rivals ? server->period - server->budget : 0;
}

/* The least fixed point of H = section + interference(H + away). */
static int64_t with_preemption(const struct holder *holder,
                               const struct broe_critical_section *section)
{
    const struct broe_model_server *server = holder->task->server;
    int64_t away = time_away(holder, section);
    int64_t holding_time = section->cost.work;

    for (int round = 0; section->ceiling != BROE_LEVEL_TOP; round++) {
        int64_t next = broe_capped(section->cost.work +
                                   interference(holder, section->ceiling, holding_time + away));

        if (next == holding_time)
            break;
        if (next > server->period || round == BROE_MAX_TASKS)
            return BROE_DURATION_MAX;
        holding_time = next;
    }
    return holding_time;
}

static int64_t locks_above(const struct broe_step *steps, size_t count,
                           const struct broe_hold *holds, broe_level ceiling)
{
    int64_t locks = 0;

    for (size_t i = 0; i < count; i++)
        locks += steps[i].kind == BROE_STEP_LOCK && holds[steps[i].use].global_ceiling > ceiling;
    return locks;
}

/* Those are nested in the section, or in the jobs that preempt it. */
static int64_t higher_sections(const struct holder *holder,
                               const struct broe_critical_section *section, int64_t length)
{
    const struct broe_model_server *server = holder->task->server;
    broe_level ceiling = holder->holds[section->use].global_ceiling;
    int64_t nested = locks_above(holder->task->work.steps + section->first,
                                 section->last - section->first, holder->holds, ceiling);
    int64_t in_job[BROE_MAX_TASKS];

    if (section->ceiling == BROE_LEVEL_TOP)
        return nested;
    for (size_t i = 0; i < server->task_count; i++)
        in_job[i] = locks_above(server->tasks[i].work.steps, server->tasks[i].work.step_count,
                                holder->holds, ceiling);
    return nested + interference(&(struct holder){holder->task, holder->holds, in_job},
                                 section->ceiling, length + time_away(holder, section));
}

static void note_section(void *context, const struct broe_critical_section *section)
{
    const struct holder *holder = context;
    struct broe_hold *hold = &holder->holds[section->use];

    if (hold->global_ceiling == BROE_LEVEL_NONE)
        return;

    int64_t length = with_preemption(holder, section);

    hold->falls = broe_max(hold->falls, higher_sections(holder, section, length));
    if (length > hold->holding_time) {
        hold->holding_time = length;
        hold->origin = holder->task->work.origin;
    }
}

broe_level broe_level_of_sleepers(const struct broe_model_server *server,
                                  const struct broe_hold *holds)
{
    broe_level highest = BROE_LEVEL_NONE;

    for (size_t i = 0;
         server->cpu == BROE_FLOATING && server->preemptive_sections && i < server->task_count; i++)
        for (size_t use = 0; use < server->use_count; use++)
            if (holds[use].spans_cpus && broe_work_locks(&server->tasks[i].work, use))
                highest = broe_level_max(highest, server->tasks[i].timing.level);
    return highest;
}

void broe_holding_times(const struct broe_model_server *server,
                        const struct broe_overheads *overheads, struct broe_hold *holds)
{
    int64_t job_costs[BROE_MAX_TASKS];

    for (size_t use = 0; use < server->use_count; use++) {
        int64_t stated = server->uses[use].stated_hold;

        holds[use].holding_time = stated ? stated + overheads->section + holds[use].spin : 0;
        holds[use].falls = 0;
        holds[use].origin = server->uses[use].origin;
    }
    for (size_t i = 0; i < server->task_count; i++)
        job_costs[i] = broe_job_cost(&server->tasks[i], holds, overheads, NULL, NULL).work;
    for (size_t i = 0; i < server->task_count; i++)
        broe_job_cost(&server->tasks[i], holds, overheads, note_section,
                      &(struct holder){&server->tasks[i], holds, job_costs});
}
