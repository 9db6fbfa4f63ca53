/*
 * Where io_uring cannot wait for a futex, a thread does. It waits in the kernel on the words that
 * tasks wait on, and posts BROE_MAIL_FUTEX for each that another thread or process wakes. It is
 * outside the reservation, so its delay has no bound.
 */
#pragma once

#include "linux/waits/state.h"

/* Returns 0 or a negative errno. */
int broe_listener_start(struct broe_waits *all, int priority);

/* Also for one that never started. */
void broe_listener_stop(struct broe_listener *listener);

/* A task has begun to wait, and its watch has a new serial. */
void broe_listener_notify(struct broe_listener *listener);
