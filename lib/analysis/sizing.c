#include "analysis/sizing.h"

const struct broe_overheads broe_linux_overheads = {
    .margin = 100 * BROE_MICROSECOND,
    .latency = 60 * BROE_MICROSECOND,
    .activation = 55 * BROE_MICROSECOND,
    .section = 15 * BROE_MICROSECOND,
    .job = 40 * BROE_MICROSECOND,
    .stop = 33 * BROE_MICROSECOND,
    .wake = 67 * BROE_MICROSECOND,
    .dispatch = 4 * BROE_MICROSECOND,
    .send = 40 * BROE_MICROSECOND,
    .receive = 2 * BROE_MICROSECOND,
};

int64_t broe_bandwidth(int64_t runtime, int64_t period)
{
    return broe_scale_up(runtime, BROE_WHOLE_CPU, period);
}

int64_t broe_least_delay(const struct broe_demand *demand, const struct broe_overheads *overheads)
{
    int64_t start = demand->blocking + overheads->latency + broe_activation(demand, overheads);

    return 2 * broe_margin(demand, overheads) +
           (demand->aligned ? 2 * (start + demand->waking + demand->holding_time) : start);
}

/* The widest gap P' - Q' that keeps the delay, then the least Q' that keeps the rate. */
bool broe_reservation_size(const struct broe_demand *demand, const struct broe_overheads *overheads,
                           struct broe_reservation *reservation)
{
    int64_t idle = demand->period - demand->budget;
    int64_t spare = 2 * idle - broe_least_delay(demand, overheads);

    if (spare < 0 || demand->budget < BROE_LEAST_BUDGET)
        return false;

    int64_t margin = broe_margin(demand, overheads);

    if (demand->aligned) {
        /* A short wait at a ceiling brings no new budget, so one budget pays for every wake-up. */
        int64_t wakes = broe_activation(demand, overheads) + demand->waking;

        *reservation =
            (struct broe_reservation){demand->budget + demand->holding_time + wakes + margin,
                                      demand->period - overheads->latency - demand->blocking};
        return true;
    }

    int64_t gap = margin + spare / 2;
    int64_t drift = broe_drift(demand, overheads);
    int64_t useful = broe_min(broe_scale_up(gap + drift, demand->budget, idle), BROE_DURATION_MAX);
    int64_t lost =
        broe_min(broe_scale_up(overheads->activation, demand->period, idle), BROE_DURATION_MAX);
    int64_t budget = demand->holding_time + useful + lost;

    *reservation = (struct broe_reservation){budget + margin, budget + gap};
    return true;
}
