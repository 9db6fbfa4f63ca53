/* Keeps a thread that is no task from closing the runtime's descriptors. A task's call is trapped.
 */
#pragma once

#include "exec/shim.h"

/* As broe_descriptors_guard(), in the process that has the server. */
bool closing_guard(const struct broe_call *call, long *result);
