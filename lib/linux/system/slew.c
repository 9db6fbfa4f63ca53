#include "linux/system/slew.h"

#define SAMPLING_INTERVAL (500 * BROE_MICROSECOND)
/* An error below one part in this tells a slewed clock from one that is not. */
#define PRECISION 256

static int64_t rate_of(int64_t monotonic, int64_t raw)
{
    return broe_clamp(broe_scale_down(broe_max(monotonic, 0), BROE_NOMINAL_RATE, raw),
                      BROE_NOMINAL_RATE - BROE_NOMINAL_RATE / BROE_SLEW_LIMIT,
                      broe_slewed_at_most(BROE_NOMINAL_RATE));
}

/*
 * Two samples allow a range of rates, which is wide if the thread was preempted in one of them. The
 * rate moves only as far as it must to be in that range.
 */
int64_t broe_slew_sample(struct broe_slew *slew, int64_t now)
{
    int64_t raw = broe_raw_clock();
    int64_t interval = raw - slew->raw;

    if (interval < SAMPLING_INTERVAL)
        return raw;

    int64_t error = broe_clock() - now;
    int64_t rate = error + slew->error < interval / PRECISION ? BROE_NOMINAL_RATE : slew->rate;

    rate = broe_clamp(rate, rate_of(now - slew->time - slew->error, interval),
                      rate_of(now + error - slew->time, interval));
    *slew = (struct broe_slew){rate, BROE_NOMINAL_RATE * BROE_NOMINAL_RATE / rate, now, raw, error};
    return raw;
}
