/* How soon jobs start and end. */
#include <stdio.h>

#include "examples.h"
#include "linux/server/server.h"
#include "measures.h"
#include "run/synthetic.h"

/* Many servers take turns at this pace, with a little budget each. */
#define PACE BROE_MILLISECOND
#define BUDGET (250 * BROE_MICROSECOND)

static int64_t first_release;

static int64_t since_release(void)
{
    return broe_clock() - (int64_t)broe_task_self()->tcb.release;
}

static void note_latency(const struct role *role)
{
    (void)role;
    while (broe_task_wait() == 0)
        record(since_release());
}

static int release_program(const struct broe_model_server *model)
{
    return trial_tasks(model, note_latency);
}

void release_own(void)
{
    static char text[BROE_MAX_SERVERS * 128];
    int length = 0;

    for (unsigned i = 0; i < trial.size; i++)
        length += snprintf(text + length, sizeof text - length,
                           "[server s%u]\nBudget=%ldns\nPeriod=%ldns\n"
                           "[task s%u.t]\nPeriod=%ldns\nOffset=%ldns\nWork=1us\n",
                           i, BUDGET, trial.size * PACE, i, trial.size * PACE, i * PACE);
    trial_system(text, release_program);
}

static void sleep_periodically(size_t index)
{
    become_deadline(BUDGET, trial.size * PACE);
    for (int64_t release = first_release + (int64_t)index * PACE;
         release < first_release + trial.duration; release += trial.size * PACE) {
        sleep_until(release);
        record(broe_clock() - release);
    }
}

static void plan_first_release(void)
{
    first_release = broe_clock() + 100 * BROE_MILLISECOND;
}

void release_peer(void)
{
    plan_first_release();
    trial_threads(trial.size, sleep_periodically);
}

static void note_response(const struct broe_model_task *task)
{
    if (task->timing.deadline && !broe_task_self()->table->stopped)
        record(since_release());
}

static int inversion_program(const struct broe_model_server *model)
{
    return synthetic_observed(model, note_response);
}

void inversion_own(void)
{
    trial_system(INVERSION_TEXT, inversion_program);
}

static const struct broe_model *peer_model;
static pthread_mutex_t *bus;

/* Each server of that system has one task, and it has one resource. */
static void work_in_plain_reservation(size_t index)
{
    const struct broe_model_task *task = &peer_model->tasks[index];

    become_deadline(task->server->budget, task->server->period);
    sleep_until(first_release);
    for (int64_t release = first_release; broe_clock() < first_release + trial.duration;) {
        for (const struct broe_step *step = task->work.steps;
             step < task->work.steps + task->work.step_count; step++)
            if (step->kind == BROE_STEP_COMPUTE)
                trial_compute(step->duration);
            else
                (step->kind == BROE_STEP_LOCK ? pthread_mutex_lock : pthread_mutex_unlock)(bus);
        if (task->timing.deadline) {
            record(broe_clock() - release);
            sleep_until(release += task->timing.period);
        }
    }
}

void inversion_peer(void)
{
    peer_model = trial_model(INVERSION_TEXT);
    bus = new_peer_mutex();
    plan_first_release();
    trial_threads(peer_model->task_count, work_in_plain_reservation);
}
