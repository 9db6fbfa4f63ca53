/* Whether the kernel admits deadline threads, found by asking it. */
#pragma once

#include "util/error.h"

enum broe_health {
    BROE_HEALTH_GOOD,
    BROE_HEALTH_MENDED,  /* it refused bandwidth that nobody had, and no longer does */
    BROE_HEALTH_REFUSES, /* the error says why */
};

/* Reserves 1% of a CPU for a moment. */
enum broe_health broe_health_check(struct broe_error *error);
