/* What `design` reserves for the priced examples, and whether that is enough on this machine. */
#include <stdio.h>
#include <stdlib.h>

#include "analysis/design.h"
#include "examples.h"
#include "linux/server/server.h"
#include "linux/system/reserve.h"
#include "measures.h"
#include "run/synthetic.h"
#include "supervisor/isolated.h"
#include "supervisor/platform.h"

static const char *const examples[] = {
    [PRICE_KILOHERTZ] = KILOHERTZ_TEXT,
    [PRICE_PAIR] = PAIR_TEXT,
    [PRICE_FOUR_KILOHERTZ] = FOUR_KILOHERTZ_TEXT,
    [PRICE_QUARTET] = QUARTET_TEXT,
    [PRICE_FLIGHT] = FLIGHT_TEXT,
};

static struct broe_model model;
static struct broe_plan plan;

static void design(const char *text)
{
    char path[sizeof trial.folder + 16];
    struct broe_platform platform;
    struct broe_error error;

    snprintf(path, sizeof path, "%s/price.broe", trial.folder);

    FILE *file = fopen(path, "w");

    if (!file || fputs(text, file) < 0 || fclose(file) != 0)
        trial_fail("cannot write %s; make room there", path);
    if (!broe_this_machine(&platform, BROE_PROTOCOL_BROE, &error) ||
        !broe_model_load_unsized(&model, (const char *[]){path}, 1, &error))
        trial_fail("%s", error.text);
    platform.cpu_count = 1;
    if (!broe_design(&model, &platform, (struct broe_design_options){0}, &error) ||
        !broe_plan_make(&plan, &model, &platform, &error))
        trial_fail("%s", error.text);
}

/* One that does not fit has no sample, and so misses its target. */
void price_own(void)
{
    design(examples[trial.size]);
    if (broe_plan_failures(&plan) == 0)
        samples_add(trial.samples, broe_percent(broe_plan_bandwidth(&plan)));
}

static void run_plain_thread(struct broe_reservation reservation, void (*note)(int64_t, int64_t))
{
    const struct broe_model_task *task = model.tasks;
    struct broe_error error;

    if (broe_reserve_by(broe_reserve_where_placed, gettid(), &reservation, BROE_BUSY_TIMEOUT,
                        &error) != 0)
        trial_fail("%s", error.text);
    for (int64_t release = broe_clock() + task->timing.period, end = release + trial.duration;
         release < end; release += task->timing.period) {
        int64_t cpu_time = broe_read_clock(CLOCK_THREAD_CPUTIME_ID);

        sleep_until(release);
        trial_compute(task->work.total);
        note(broe_clock() - release, broe_read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu_time);
    }
}

static void note_charge(int64_t response, int64_t charged)
{
    (void)response;
    samples_add(trial.samples, 100.0 * (double)charged / (double)model.tasks->timing.period);
}

/* A plain thread has no proof to be sized by. It needs at least what each of its jobs is charged.
 */
void price_peer(void)
{
    design(examples[trial.size]);

    int64_t period = model.tasks->timing.period;

    run_plain_thread((struct broe_reservation){period * 3 / 4, period}, note_charge);
}

static void note_miss(int64_t response, int64_t charged)
{
    (void)charged;
    samples_add(trial.samples, response > model.tasks->timing.deadline ? 100 : 0);
}

static void note_job(const struct broe_model_task *task)
{
    (void)task;
    if (!broe_task_self()->table->stopped)
        note_miss(broe_clock() - (int64_t)broe_task_self()->tcb.release, 0);
}

static int observed_program(const struct broe_model_server *server)
{
    return synthetic_observed(server, note_job);
}

/* The size says whether both sides reclaim idle bandwidth. */
void price_missed_own(void)
{
    char *text = NULL;

    design(KILOHERTZ_TEXT);
    if (asprintf(&text,
                 "[server s]\nBudget=%ldns\nPeriod=%ldns\nAligned=%s\nReclaim=%s\n"
                 "[task s.t]\nPeriod=%ldns\nWork=%ldns\n",
                 model.servers->budget, model.servers->period,
                 model.servers->aligned ? "yes" : "no", trial.size ? "yes" : "no",
                 model.tasks->timing.period, model.tasks->work.total) < 0)
        trial_fail(BROE_OUT_OF_MEMORY);
    trial_system(text, observed_program);
    free(text);
}

void price_missed_peer(void)
{
    design(KILOHERTZ_TEXT);
    plan.allotments->reservation.reclaims = trial.size;
    run_plain_thread(plan.allotments->reservation, note_miss);
}
