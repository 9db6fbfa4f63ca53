/* What the program itself wants done with the signals that the runtime has taken. */
#pragma once

#include "linux/system/sys.h"

extern struct broe_displaced {
    struct sigaction sigsys, interrupt, sigtrap;
    bool has_sigtrap; /* only an alarm of perf events takes that one */
} broe_displaced;

/* NULL for a signal that the runtime has not taken. */
static inline struct sigaction *broe_displaced_action(int number)
{
    if (number == SIGSYS)
        return &broe_displaced.sigsys;
    if (number == BROE_SIGNAL)
        return &broe_displaced.interrupt;
    return number == SIGTRAP && broe_displaced.has_sigtrap ? &broe_displaced.sigtrap : NULL;
}
