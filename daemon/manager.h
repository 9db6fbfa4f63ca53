/* The daemon's line to systemd. */
#pragma once

#include <systemd/sd-bus.h>

#include "util/duration.h"

/* The destination, the path and the interface of a call. */
#define SYSTEMD                                                                                    \
    "org.freedesktop.systemd1", "/org/freedesktop/systemd1", "org.freedesktop.systemd1.Manager"
#define SYSTEMD_TIMEOUT (3 * BROE_SECOND)

/* Returns a negative errno on failure. Close the bus in any case. */
static inline int manager_open(sd_bus **bus)
{
    int status = sd_bus_open_system(bus);

    return status < 0 ? status
                      : sd_bus_set_method_call_timeout(*bus, SYSTEMD_TIMEOUT / BROE_MICROSECOND);
}
