/* The calls of extension.h that keep the figures of an extension's tasks. */
#include "linux/budget/meter.h"
#include "linux/server/server.h"
#include "linux/tasks/jobs.h"

static struct broe_task_record *record_of(const struct broe_task *task)
{
    return broe_layout_task(task->table->layout, task->table->memory, task->fiber.index);
}

static bool is_declared(const struct broe_task *task)
{
    return task->fiber.index < task->table->budget->terms.declared_tasks;
}

const char *broe_server_name(const struct broe_server *server)
{
    return server->client.terms.name;
}

bool broe_server_is_profiled(const struct broe_server *server)
{
    return server->client.terms.flags & BROE_TERMS_PROFILING;
}

void broe_server_show_outside(const struct broe_server *server, int64_t more)
{
    struct broe_strain_tally *strain = server->budget.strain;

    strain->outside = broe_max(strain->outside, more + server->client.memory->tally.relayed_time);
}

struct broe_strain broe_server_strain(const struct broe_server *server, int64_t elapsed,
                                      int64_t used)
{
    const struct broe_budget *budget = &server->budget;
    struct broe_strain strain = {budget->strain->exhausted, .budget = budget->terms.budget,
                                 budget->terms.period, elapsed, used};

    for (unsigned i = 0; i < server->tasks.count; i++) {
        const struct broe_task *task = server->tasks.tasks[i];

        strain.jobs += task->terms.deadline ? task->tally->jobs : 0;
        strain.misses += task->tally->late;
    }
    return strain;
}

int64_t broe_task_wait_ended_at(const struct broe_task *task)
{
    return task->wait->ended_at;
}

static void put_event(const struct broe_task *task, enum broe_profile_kind kind, int64_t value)
{
    const struct broe_budget *budget = task->table->budget;

    if (budget->terms.flags & BROE_TERMS_PROFILING)
        broe_ring_put(budget->ring, budget->terms.event_capacity,
                      &(struct broe_event){
                          broe_meter_now(budget), value, .used = task->runtime - task->job_began,
                          .kind = (uint16_t)kind, .task = (uint16_t)task->fiber.index});
}

void broe_task_note(struct broe_task *task, enum broe_profile_kind kind, int64_t value)
{
    if (!(task->table->budget->terms.flags & BROE_TERMS_PROFILING))
        return;
    broe_meter_tick(task->table->budget);
    put_event(task, kind, value);
}

void broe_task_begin_job(struct broe_task *task, int64_t release)
{
    broe_meter_tick(task->table->budget);
    task->job_began = task->runtime;
    put_event(task, BROE_PROFILE_BEGIN, release);
}

void broe_task_end_job(struct broe_task *task, int64_t release, int64_t skipped_before)
{
    broe_meter_tick(task->table->budget);
    broe_jobs_count(task, broe_min(release, broe_meter_now(task->table->budget)),
                    task->terms.deadline);
    put_event(task, BROE_PROFILE_END, 0);
    task->tally->open_jobs = 0;
    if (skipped_before == 0 || !broe_meter_counts(task->table->budget))
        return;
    task->dropped += skipped_before;
    task->tally->late += skipped_before;
    broe_tasks_publish_dropped(task);
}

void broe_task_show_open_job(struct broe_task *task, int64_t release)
{
    task->tally->open_jobs = 0;
    task->tally->open_release = release;
    task->tally->open_jobs = release != 0;
}

void broe_task_show_level(struct broe_task *task, broe_level level)
{
    if (!is_declared(task))
        record_of(task)->terms.level = level;
}

int64_t broe_task_learn_period(struct broe_task *task, int64_t period)
{
    struct broe_task_terms *shown = &record_of(task)->terms;

    if (is_declared(task) && task->terms.period)
        return task->terms.arrival == BROE_ARRIVAL_PERIODIC ? task->terms.period : 0;
    return shown->period = shown->deadline = task->terms.deadline = period;
}
