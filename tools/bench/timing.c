/* How soon jobs start and end. */
#include <stdio.h>

#include "inversion.h"
#include "linux/server/server.h"
#include "measures.h"
#include "run/synthetic.h"

/* Many servers take turns at this pace, with a little budget each. */
#define PACE BROE_MILLISECOND
#define BUDGET (250 * BROE_MICROSECOND)

/* Set-up and the first page faults can put so small a budget several periods in debt. */
#define WARM_UP ((50 + 4 * trial.size) * PACE)

static int64_t first_release;

static int64_t since_release(void)
{
    return broe_clock() - (int64_t)broe_task_self()->tcb.release;
}

static void note_latency(const struct role *role)
{
    while (broe_task_wait() == 0)
        if ((int64_t)broe_task_self()->tcb.release >=
            broe_meter_start(&role->server->budget) + WARM_UP)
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
    trial.duration += WARM_UP;
    trial_system(text, release_program);
}

static void sleep_periodically(size_t index)
{
    become_deadline(BUDGET, trial.size * PACE);
    for (int64_t release = first_release + (int64_t)index * PACE;
         release < first_release + trial.duration; release += trial.size * PACE) {
        sleep_until(release);
        if (release >= first_release + WARM_UP)
            record(broe_clock() - release);
    }
}

static void plan_first_release(void)
{
    first_release = broe_clock() + 100 * BROE_MILLISECOND;
}

void release_peer(void)
{
    trial.duration += WARM_UP;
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

/* As the synthetic tasks do it: the cost of measuring is a part of the work. */
static void compute(int64_t duration)
{
    int64_t goal = broe_read_clock(CLOCK_THREAD_CPUTIME_ID) + duration;

    for (int64_t left = duration; left > 0; left = goal - broe_read_clock(CLOCK_THREAD_CPUTIME_ID))
        for (int64_t until = broe_clock() + left; broe_clock() < until;)
            continue;
}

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
                compute(step->duration);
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
