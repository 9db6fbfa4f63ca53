#include "analysis/load.h"

/* Nothing is compared with a load above this, so beyond it only the magnitude is kept. */
#define HOPELESS ((broe_int128)BROE_LOAD_ONE * 8)

int64_t broe_common_period(int64_t a, int64_t b)
{
    int64_t multiple = a && b ? broe_add_product(0, a / broe_common_divisor(a, b), b) : 0;

    return multiple < BROE_HORIZON ? multiple : 0;
}

void broe_load_add(struct broe_load *load, int64_t work, int64_t period)
{
    if (load->upper < HOPELESS << 50)
        load->upper += ((broe_int128)work * BROE_LOAD_ONE + period - 1) / period;
    if (load->upper > HOPELESS)
        load->span = 0;
    if (load->span == 0)
        return;

    int64_t divisor = broe_common_divisor(period, work);
    int64_t denominator = broe_max(period / divisor, 1);
    int64_t span = broe_common_period(load->span, denominator);

    load->work =
        load->work * (span / load->span) + (broe_int128)(work / divisor) * (span / denominator);
    load->span = span;
}

static broe_int128 room_beside(const struct broe_load *load, int64_t work, int64_t period)
{
    return (broe_int128)work * BROE_LOAD_ONE / period - load->upper;
}

bool broe_load_fits(const struct broe_load *load, int64_t work, int64_t period)
{
    if (load->span)
        return load->work * period <= (broe_int128)work * load->span;
    return room_beside(load, work, period) >= 0;
}

int64_t broe_load_catch_up(const struct broe_load *load, int64_t work, int64_t period,
                           int64_t backlog)
{
    broe_int128 room = room_beside(load, work, period);

    if (backlog <= 0)
        return 0;
    return room > 0 ? broe_min(broe_scale_up(backlog, BROE_LOAD_ONE, (int64_t)room), BROE_HORIZON)
                    : BROE_HORIZON;
}

double broe_load_percent(const struct broe_load *load)
{
    return 100.0 * (double)load->upper / (double)BROE_LOAD_ONE;
}
