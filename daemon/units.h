/*
 * Keeping components and their broe-server@ units in step.
 *
 * A component that a unit has started is admitted exactly while that unit is active, and systemd
 * has the last word. So any other request to stop it is passed to systemd, which first stops the
 * services that need it. A new daemon compares its state with systemd's.
 */
#pragma once

#include "daemon.h"

/* The unit that a request comes from, if it is one of those. */
struct unit_name unit_of(const struct daemon *daemon, const struct peer *peer);

enum unit_stop {
    UNIT_STOPS, /* and will then ask the daemon to withdraw its component */
    UNIT_IS_INACTIVE,
    UNIT_IS_UNREACHABLE, /* the error says why */
};

enum unit_stop unit_stop(const struct unit_name *unit, struct broe_error *error);

/* Withdraws the components whose units have stopped, and restarts the units that lack theirs. */
void units_reconcile(struct daemon *daemon);
