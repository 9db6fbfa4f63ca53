/*
 * The least that a server with work gives its tasks, for every target and protocol.
 *
 * It is a staircase: after `delay`, each budget gives at least `chunk`, and the next one comes at
 * most `gap` later. Under the protocol's own rules a budget that is cut short is also followed
 * sooner, so the supply never falls below the line of slope budget/period either.
 */
#pragma once

#include "analysis/load.h"
#include "analysis/platform.h"

struct broe_supply {
    int64_t delay, chunk, gap;
    int64_t overhead;       /* used of each budget besides its chunk */
    int64_t debt;           /* that the first budget may have to repay */
    int64_t budget, period; /* of the line; 0 if there is none */
    int64_t grid; /* the period of an aligned server, whose supply counts from its points; or 0 */
    int64_t restart; /* lost besides the wait itself, when the server sleeps for a lock */

    /* It is never below rate_work/rate_time * (t - rate_delay). */
    int64_t rate_work, rate_time, rate_delay;
    int64_t repeats;      /* exactly, after this long; or 0 */
    int64_t repeats_from; /* the time from which it does so in any case, or the horizon */
};

/* False if the budget leaves nothing for tasks. `reservation` is for Linux only. */
bool broe_supply_init(struct broe_supply *supply, const struct broe_platform *platform,
                      const struct broe_demand *demand, const struct broe_reservation *reservation);

/* The reservation and the supply that a demand would get. False if it can have none. */
bool broe_size(const struct broe_platform *platform, const struct broe_demand *demand,
               struct broe_reservation *reservation, struct broe_supply *supply);

/* The longest time that this much work can take. */
int64_t broe_supply_time(const struct broe_supply *supply, int64_t work);

/* How much longer some work can take in two parts, each from a fresh start, than in one. */
int64_t broe_supply_fresh_start(const struct broe_supply *supply);

/* The supply bound function: the least work done in an interval. */
int64_t broe_supply_within(const struct broe_supply *supply, int64_t interval);
