/* The trapped system calls that a task's server answers itself. */
#pragma once

#include "linux/extension.h"

/* See linux/calls/hooks.h. */
bool calls_serve(const struct broe_call *call, long *result);

/* Has a thread that is no longer wanted in the server leave it. */
void calls_finish(ucontext_t *trapped);
