/* The program's own seccomp filters; see linux/calls/confine.h. */
#pragma once

#include "exec/shim.h"

/* If the call installs one: makes it, and returns true. */
bool filters_guard(const struct broe_call *call, long *result);
