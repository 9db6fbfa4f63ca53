/*
 * One server's budget: a hard constant-bandwidth server with BROE's check.
 *
 * Getting work, running out and failing the check each end the current budget, and each has an
 * instant from which the next one counts. The caller keeps the server suspended until then, if it
 * is still to come, and passes it to broe_cbs_replenish(). No such instant precedes the
 * replenishment time, which is why a server never gets more than budget/period.
 */
#pragma once

#include "instant.h"

struct broe_cbs {
    broe_span budget;    /* Q */
    broe_span period;    /* P */
    broe_span remaining; /* q, from 0 to Q */
    broe_time deadline;  /* d */
    /* The exact deadline is carry/Q of a tick earlier. Keeping that stops roundings from adding up.
     */
    broe_ticks carry;
    /* P/Q as whole + rest/Q, and rest/Q in fixed point, so that no event needs a division. */
    broe_ticks whole, rest, fraction;
};

/* Needs 0 < budget <= period <= BROE_SPAN_MAX. */
void broe_cbs_init(struct broe_cbs *cbs, broe_span budget, broe_span period, broe_time now);

/* t_r = d - q/alpha, rounded up: when the budget used so far is exactly the server's share. */
broe_time broe_cbs_replenish_time(const struct broe_cbs *cbs);

/* An idle server gets work. No replenishment time is later than the deadline. */
static inline broe_time broe_cbs_wake_time(const struct broe_cbs *cbs, broe_time now)
{
    if (!broe_time_before(now, cbs->deadline))
        return now;
    return broe_time_latest(now, broe_cbs_replenish_time(cbs));
}

/* The server ran. Once nothing remains, its replenishment time is its deadline. */
static inline void broe_cbs_charge(struct broe_cbs *cbs, broe_span used)
{
    cbs->remaining = used < cbs->remaining ? cbs->remaining - used : 0;
}

/* The budget check. A server that fails it starts afresh from its replenishment time. */
static inline bool broe_cbs_covers(const struct broe_cbs *cbs, broe_span holding_time)
{
    return cbs->remaining >= holding_time;
}

void broe_cbs_replenish(struct broe_cbs *cbs, broe_time from);
