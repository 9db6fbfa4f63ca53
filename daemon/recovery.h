/*
 * Taking over from a daemon that was killed or upgraded, by its state. The shared memory is found
 * again in the processes that have it mapped, and in the store.
 */
#pragma once

#include "daemon.h"

/* For a daemon with nothing yet. With no state on record it gets an empty system. */
bool daemon_recover(struct daemon *daemon, struct broe_error *error);
