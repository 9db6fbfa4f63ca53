/* How long a ceiling that another server holds can keep a server from its CPU. */
#pragma once

#include "analysis/plan.h"

/* Sets the blocking in the server's allotment. On Linux, faster servers must have been sized. */
void broe_find_blocking(struct broe_plan *plan, const struct broe_model_server *server);

/*
 * In a window w a reservation with runtime R and bandwidth a takes at most a*w and 2R(1 - a): one
 * budget at the end of its period, and the next at the start.
 */
static inline int64_t broe_burst(const struct broe_allotment *allotment)
{
    const struct broe_reservation *reservation = &allotment->reservation;

    if (reservation->period == 0)
        return 0;
    return broe_scale_up(2 * reservation->runtime, reservation->period - reservation->runtime,
                         reservation->period);
}
