/* A server closes when its thread ends. */
#pragma once

#include "daemon.h"

/* Reports what the watchdog has seen, and lets go of the servers that have ended. */
void daemon_review(struct daemon *daemon);

/* Whether the user must still wait before opening a server. */
bool daemon_user_cools_down(const struct daemon *daemon, uid_t user);

/* For a server whose thread is gone: by execve() it may have become its process's first thread. */
void daemon_revoke_after_exec(const struct daemon *daemon, pid_t process,
                              struct broe_reservation reservation);
