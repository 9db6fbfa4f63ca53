/*
 * Says so, once for each kind, when the program's other threads or its child processes do real work
 * outside the server. A normal thread looks every second.
 */
#pragma once

#include "exec/shim.h"

/* Returns 0 or a positive errno. */
int outside_start(struct broe_server *server);

/* Looks now, as at the program's end. */
void outside_check(const struct broe_server *server);

void outside_stop(const struct broe_server *server);
