/*
 * The kernel reservation that gives a server its promised share and delay.
 *
 * The kernel knows no ceilings, and replenishes a budget only at a wake-up. So a failed check
 * abandons up to H of the budget, and a wait of B at a ceiling postpones the deadline by B. With a
 * usable budget Q', a period P', a wake-up latency L and a cost c for each activation, the server
 * gets
 *
 *     rate (Q' - H - c) / (P' + B + L - H)   after a delay of   2(P' - Q') + B + L + c.
 *
 * A server that never fails a check or waits at a ceiling keeps to the kernel's grid, and loses no
 * L from its rate.
 *
 * An aligned server wakes at each point of its grid. A kernel period of P - L - B makes each of
 * those wake-ups a replenishment, with a deadline no later than the next point. Its runtime also
 * covers W, the further wake-ups of a wait at a ceiling.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "util/duration.h"

/* Shares of a CPU, in the kernel's own fixed point. */
#define BROE_WHOLE_CPU (INT64_C(1) << 20)

/* The kernel's measure of the speed of the machine's fastest CPU. */
#define BROE_FULL_CAPACITY 1024

/* The runtime begins no slice that is shorter, so a smaller budget may all go on switching. */
#define BROE_LEAST_BUDGET (15 * BROE_MICROSECOND)

/* The end of a message about a budget that is less. */
#define BROE_LEAST_BUDGET_RULE                                                                     \
    "too small to make progress on Linux, where no task is started for less than 15us; raise the " \
    "budget to that, and the period in proportion"

/* The end of a message about a period. It takes the two limits as strings. */
#define BROE_PERIOD_LIMITS                                                                         \
    "this kernel takes periods from %s to %s; scale the budget and the period together, or "       \
    "change the sysctls kernel.sched_deadline_period_min_us and _max_us"

/* `stop` and `wake` are measured at this period. After a longer sleep the caches are cold.
 */
#define BROE_WARM_PERIOD INT64_C(1000000)

struct broe_overheads {
    int64_t margin;     /* kept back from each budget, to stop and to go to sleep on */
    int64_t latency;    /* L */
    int64_t activation; /* c */
    int64_t section;    /* to lock and unlock, counted inside the section */
    int64_t job;        /* to release, dispatch and complete one */
    /* Only Linux has these two. */
    int64_t stop;     /* the margin of an aligned server */
    int64_t wake;     /* c of an aligned server, with the release of its first job */
    int64_t dispatch; /* a job of an aligned server, which needs no interrupt of its own */

    /* A send or a receive costs a section, and these, which no file sets. */
    int64_t send;       /* to wake the receiver; on Linux as `job`, a signal and a switch */
    int64_t receive;    /* in place of the section, for each further message of a job */
    int64_t lane, byte; /* for each sender of the queue, and each byte of the message */

    const char *file;  /* that they were read from, or NULL */
    double percentile; /* that all were measured at, or 0 */
};

extern const struct broe_overheads broe_linux_overheads;

struct broe_demand {
    int64_t budget, period; /* as promised */
    int64_t holding_time;   /* the longest H */
    int64_t blocking;       /* B */
    int64_t least_budget;   /* the longest H, as far as the promised budget must cover it */
    bool aligned;
    int64_t interrupts; /* the bandwidth that its interrupts take of the budget */
    int64_t waking;     /* W: what a wait at a ceiling costs its own budget, on Linux */
    int64_t lateness;   /* by which the Cortex-M kernel's own time can put a budget's end off */
};

struct broe_reservation {
    int64_t runtime; /* Q' and the margin */
    int64_t period;
    bool reclaims;    /* idle bandwidth */
    int64_t capacity; /* of the CPU on which the runtime is meant; 0 for the machine's fastest */
};

static inline int64_t broe_capacity_of(const struct broe_reservation *reservation)
{
    return reservation->capacity ? reservation->capacity : BROE_FULL_CAPACITY;
}

/* The runtime as the kernel counts it, on the fastest CPU. */
static inline int64_t broe_kernel_runtime(const struct broe_reservation *reservation)
{
    return broe_scale_up(reservation->runtime, broe_capacity_of(reservation), BROE_FULL_CAPACITY);
}

static inline bool broe_stays_warm(const struct broe_demand *demand)
{
    return demand->aligned && demand->period <= BROE_WARM_PERIOD;
}

static inline int64_t broe_margin(const struct broe_demand *demand,
                                  const struct broe_overheads *overheads)
{
    return broe_stays_warm(demand) ? overheads->stop : overheads->margin;
}

static inline int64_t broe_activation(const struct broe_demand *demand,
                                      const struct broe_overheads *overheads)
{
    if (broe_stays_warm(demand) && overheads->wake)
        return overheads->wake;
    return overheads->activation + (demand->aligned ? overheads->wake : 0);
}

/* To wake, look at the ceilings, and either go on or sleep again. */
static inline int64_t broe_visit(const struct broe_overheads *overheads)
{
    return broe_max(overheads->wake, overheads->job);
}

/* What each activation can add to the kernel's period. */
static inline int64_t broe_drift(const struct broe_demand *demand,
                                 const struct broe_overheads *overheads)
{
    return demand->holding_time || demand->blocking ? demand->blocking + overheads->latency : 0;
}

/* The least promised delay that leaves room for B, L, c and the margin. */
int64_t broe_least_delay(const struct broe_demand *demand, const struct broe_overheads *overheads);

/* False if the promised delay is less than that, or the budget less than the least. */
bool broe_reservation_size(const struct broe_demand *demand, const struct broe_overheads *overheads,
                           struct broe_reservation *reservation);

/* Rounded up. */
int64_t broe_bandwidth(int64_t runtime, int64_t period);

static inline double broe_percent(int64_t bandwidth)
{
    return 100.0 * (double)bandwidth / (double)BROE_WHOLE_CPU;
}
