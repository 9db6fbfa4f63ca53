/* The daemon's part in opening a server. supervisor/opening.h has the rest. */
#pragma once

#include "daemon.h"

/* Returns 0 or a negative errno, and takes the thread over in any case. */
int daemon_open(struct daemon *daemon, const struct broe_model_server *server,
                struct thread *thread, uid_t user, struct broe_grant_options options, int socket,
                struct broe_error *error);
