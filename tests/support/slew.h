/* Changing the clock's rate, as an NTP daemon does. That is only for a guest. */
#pragma once

#include <stdbool.h>
#include <stdlib.h>
#include <sys/timex.h>

/* chrony's largest slew by default, and ntpd's. */
#define CHRONY_SLEW 83333
#define NTP_SLEW 500

/* In parts per million. It refuses unless tests/guest/init has said that this is a guest. */
static inline bool set_slew(long ppm)
{
    long ticks = labs(ppm) > NTP_SLEW ? ppm / 100 : 0;
    struct timex change = {.modes = ADJ_FREQUENCY | ADJ_TICK,
                           .tick = 10000 + ticks,
                           .freq = (ppm - 100 * ticks) * 65536};

    return getenv("BROE_TEST_GUEST") && adjtimex(&change) >= 0;
}
