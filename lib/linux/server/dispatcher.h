/* The start and the end of the reservation thread. */
#pragma once

#include "linux/server/server.h"

/* Creates the thread, which then waits for its reservation. Returns 0 or a negative errno. */
int broe_dispatcher_create(struct broe_server *server);

/* Call once the server has its terms and its thread has the reservation. The same results. */
int broe_dispatcher_start(struct broe_server *server);

/* Ends the thread, started or not. No task may be attached. */
void broe_dispatcher_destroy(struct broe_server *server);
