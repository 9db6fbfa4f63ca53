/* The dispatcher's loop: take in what has happened, pick a task, and run it or sleep. */
#pragma once

#include "linux/server/server.h"

/* On the reservation thread. Returns when the server is closing. */
void broe_dispatch(struct broe_server *server);
