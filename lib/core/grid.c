#include "grid.h"

static broe_ticks remainder_of(broe_ticks span, broe_ticks period)
{
    broe_ticks step = period;

    while (step <= span / 2)
        step *= 2;
    for (; span >= period; step /= 2)
        span -= span >= step ? step : 0;
    return span;
}

broe_time broe_grid_next(struct broe_grid *grid, broe_time time)
{
    broe_ticks period = (broe_ticks)grid->period;

    if (broe_time_before(grid->point, time))
        return grid->point = time + period - 1 - remainder_of(time - grid->point - 1, period);
    return time + remainder_of(grid->point - time, period);
}
