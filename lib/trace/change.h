/* The event for each change that lib/core/cpu.h reports. */
#pragma once

#include "abi/event.h"
#include "core/cpu.h"

static inline enum broe_event_kind broe_event_of_change(enum broe_change change)
{
    static const enum broe_event_kind kinds[] = {
        [BROE_CHANGE_RELEASE] = BROE_EVENT_RELEASE,
        [BROE_CHANGE_WAKE] = BROE_EVENT_WAKE,
        [BROE_CHANGE_IDLE] = BROE_EVENT_IDLE,
        [BROE_CHANGE_EXHAUST] = BROE_EVENT_EXHAUST,
        [BROE_CHANGE_CHECK_FAILS] = BROE_EVENT_CHECK_FAILS,
        [BROE_CHANGE_REPLENISH] = BROE_EVENT_REPLENISH,
    };

    return kinds[change];
}
