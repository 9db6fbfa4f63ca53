#include "calibrate.h"

#include "measures.h"

#define DURATION (2 * BROE_SECOND)
#define LONGEST_DURATION (60 * BROE_SECOND)
/* A trial is long enough for this many samples to lie above the percentile. */
#define TAIL_SAMPLES 5
/* Samples in a second. */
#define FEW 100
#define MANY 500
/* Costs that add up over many jobs and budgets count by their median. */
#define TYPICAL 0.5
/* For those that must be covered each time. The rest is taken for the host's own interruptions. */
#define HIGH 0.9
#define STEP BROE_MICROSECOND

static bool measure(void (*body)(void), int rate, double fraction, int64_t *cost,
                    struct broe_error *error)
{
    struct samples *samples = samples_new();

    double seconds = TAIL_SAMPLES / (rate * (1 - fraction) + 1e-3);
    int64_t duration =
        broe_min(broe_max((int64_t)(seconds * BROE_SECOND), DURATION), LONGEST_DURATION);

    trial = (struct trial){samples, NULL, duration, BROE_FLOATING, 1};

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
bool calibrate(struct broe_overheads *overheads, double percentile, struct broe_error *error)
{
    double typical = percentile > 0 ? percentile / 100 : TYPICAL;
    double high = percentile > 0 ? percentile / 100 : HIGH;

    *overheads = (struct broe_overheads){.percentile = percentile};
    trials_catch_signals();
    if (!measure(release_own, MANY, high, &overheads->latency, error) ||
        !measure(activation_cost, FEW, typical, &overheads->activation, error) ||
        !measure(stopping_cost, FEW, high, &overheads->margin, error) ||
        !measure(section_cost, MANY, high, &overheads->section, error) ||
        !measure(job_cost, MANY, typical, &overheads->job, error) ||
        !measure(aligned_wake_cost, MANY, high, &overheads->wake, error) ||
        !measure(aligned_stopping_cost, MANY, typical, &overheads->stop, error) ||
        !measure(aligned_job_cost, MANY, typical, &overheads->dispatch, error))
        return false;
    overheads->margin += overheads->job;
    return true;
}

void calibration_write(FILE *file, const struct broe_overheads *overheads)
{
    fputs("# This machine's overheads, from 'broe doctor --calibrate'.\n" BROE_OVERHEADS_FORMAT
          "\n",
          file);
    for (size_t i = 0; i < BROE_OVERHEAD_KEYS; i++)
        fprintf(file, "%s%s\n", broe_overhead_keys[i].key,
                broe_duration_format(broe_overhead_value(overheads, i)).text);
    if (overheads->percentile > 0) {
        fprintf(file, BROE_PERCENTILE_KEY "%g\n", overheads->percentile);
    }
}
