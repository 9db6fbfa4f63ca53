#include "cbs.h"

/* Long division by hand: a double-width divide would link a runtime routine into firmware. */
static broe_ticks fixed_point_ratio(broe_ticks numerator, broe_ticks denominator)
{
    broe_ticks ratio = 0;

    for (unsigned bit = 0; bit < BROE_TICK_BITS; bit++) {
        numerator *= 2;
        ratio *= 2;
        if (numerator >= denominator) {
            numerator -= denominator;
            ratio++;
        }
    }
    return ratio;
}

void broe_cbs_init(struct broe_cbs *cbs, broe_span budget, broe_span period, broe_time now)
{
    BROE_INVARIANT(0 < budget && budget <= period && period <= BROE_SPAN_MAX);
    *cbs = (struct broe_cbs){.budget = budget, .period = period, .deadline = now};
    cbs->whole = (broe_ticks)period / (broe_ticks)budget;
    cbs->rest = (broe_ticks)period % (broe_ticks)budget;
    cbs->fraction = fixed_point_ratio(cbs->rest, (broe_ticks)budget);
}

/* Divides q * P + carry by Q, exactly: the fixed-point estimate is at most one short. */
static broe_ticks time_worth_of_remaining(const struct broe_cbs *cbs)
{
    broe_ticks q = (broe_ticks)cbs->remaining;
    broe_ticks part = (broe_ticks)(((broe_wide_ticks)q * cbs->fraction) >> BROE_TICK_BITS);
    broe_ticks remainder = q * cbs->rest - part * (broe_ticks)cbs->budget + cbs->carry;

    for (; remainder >= (broe_ticks)cbs->budget; part++)
        remainder -= (broe_ticks)cbs->budget;
    return q * cbs->whole + part;
}

broe_time broe_cbs_replenish_time(const struct broe_cbs *cbs)
{
    BROE_INVARIANT(cbs->remaining >= 0 && cbs->carry < (broe_ticks)cbs->budget);
    return cbs->deadline - time_worth_of_remaining(cbs);
}

/* What that division leaves. It is below Q, so the products may wrap. */
static broe_ticks remainder_at(const struct broe_cbs *cbs, broe_time replenish_time)
{
    return (broe_ticks)cbs->remaining * (broe_ticks)cbs->period + cbs->carry -
           (cbs->deadline - replenish_time) * (broe_ticks)cbs->budget;
}

void broe_cbs_replenish(struct broe_cbs *cbs, broe_time from)
{
    bool at_replenish_time =
        !broe_time_before(cbs->deadline, from) && from == broe_cbs_replenish_time(cbs);

    cbs->carry = at_replenish_time ? remainder_at(cbs, from) : 0;
    cbs->remaining = cbs->budget;
    cbs->deadline = broe_time_add(from, cbs->period);
}
