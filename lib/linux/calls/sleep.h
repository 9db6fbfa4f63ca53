/* Sleeps and futexes. */
#pragma once

#include "linux/calls/call.h"

long broe_serve_sleep(struct broe_wait *wait, clockid_t clock, int flags,
                      const struct timespec *time, struct timespec *left);

long broe_serve_futex(struct broe_wait *wait, const struct broe_call *call);
