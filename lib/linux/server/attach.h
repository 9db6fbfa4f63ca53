/* The steps of attaching that an extension takes too. */
#pragma once

#include "linux/server/server.h"

/* Declares or finds the task, and keeps it for one thread. Returns as broe_task_attach() does. */
int broe_task_bind(struct broe_server *server, const char *name,
                   const struct broe_task_params *params, struct broe_task **task);
