/* The main thread's event loop. */
#pragma once

#include "clients.h"

/* Serves until SIGINT or SIGTERM, which the caller has blocked with SIGCHLD, and then closes the
 * clients. */
bool loop_run(struct clients *clients, struct broe_error *error);
