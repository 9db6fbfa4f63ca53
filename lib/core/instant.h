/*
 * Time is circular. Two instants compare by their signed difference, which is right while they
 * are less than half the range apart. No period, deadline or offset exceeds BROE_SPAN_MAX, and
 * idle state is aged at least that often, so the instants that the core compares always are.
 */
#pragma once

#include <stdbool.h>

#include "invariant.h"
#include "ticks.h"

typedef broe_ticks broe_time;
typedef broe_signed_ticks broe_span;

#define BROE_SPAN_MAX ((broe_span)1 << (BROE_TICK_BITS - 3))

static inline broe_span broe_time_since(broe_time later, broe_time earlier)
{
    return (broe_span)(later - earlier);
}

static inline bool broe_time_before(broe_time a, broe_time b)
{
    return broe_time_since(a, b) < 0;
}

static inline broe_time broe_time_add(broe_time time, broe_span span)
{
    return time + (broe_time)span;
}

static inline broe_time broe_time_latest(broe_time a, broe_time b)
{
    return broe_time_before(a, b) ? b : a;
}

static inline broe_time broe_time_earliest(broe_time a, broe_time b)
{
    return broe_time_before(b, a) ? b : a;
}
