#include "calibrate.h"

#include "measures.h"

#define DURATION (2 * BROE_SECOND)
/* Costs that add up over many jobs and budgets count by their median. */
#define TYPICAL 0.5
/* For those that must be covered each time. The rest is taken for the host's own interruptions. */
#define HIGH 0.9
#define STEP (5 * BROE_MICROSECOND)

static bool measure(void (*body)(void), double fraction, int64_t *cost, struct broe_error *error)
{
    struct samples *samples = samples_new();

    trial = (struct trial){samples, NULL, DURATION, BROE_FLOATING, 1};

    bool done = samples ? trial_run(NULL, body, error) : broe_out_of_memory(error);

    if (done && samples_summarise(samples).count == 0)
        done = broe_fail(error, BROE_MACHINE_REFUSED,
                         "a measurement gave no sample; try again on an idle machine");
    if (done)
        *cost = (broe_max((int64_t)samples_quantile(samples, fraction), 0) / STEP + 1) * STEP;
    samples_free(samples);
    return done;
}

/* The margin pays for stopping, and for an interrupt in the last section before that. */
bool calibrate(struct broe_overheads *overheads, struct broe_error *error)
{
    trials_catch_signals();
    if (!measure(release_own, HIGH, &overheads->latency, error) ||
        !measure(activation_cost, TYPICAL, &overheads->activation, error) ||
        !measure(stopping_cost, HIGH, &overheads->margin, error) ||
        !measure(section_cost, HIGH, &overheads->section, error) ||
        !measure(job_cost, TYPICAL, &overheads->job, error))
        return false;
    overheads->margin += overheads->job;
    return true;
}

void calibration_write(FILE *file, const struct broe_overheads *overheads)
{
    fputs("# This machine's overheads, from 'broe doctor --calibrate'.\n" BROE_OVERHEADS_FORMAT
          "\n",
          file);
    for (size_t i = 0; i < BROE_OVERHEAD_KEYS; i++) {
        const void *value = (const char *)overheads + broe_overhead_keys[i].offset;

        fprintf(file, "%s%s\n", broe_overhead_keys[i].key,
                broe_duration_format(*(const int64_t *)value).text);
    }
}
