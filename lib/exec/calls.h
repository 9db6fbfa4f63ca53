/* The trapped system calls that a task's server answers itself. */
#pragma once

#include "linux/extension.h"

/* See `serve` in linux/extension.h. */
bool calls_serve(const struct broe_call *call, ucontext_t *trapped, long *result);
