/* Running a function on every other thread of the process, as the C library does for setuid(). */
#pragma once

#include "linux/system/sys.h"

/*
 * For one thread at a time, which is not in the runtime. `step` runs in a signal handler, on one
 * thread at a time. Returns 0, or the first negative errno: of a step, or for a thread that could
 * not be reached.
 */
long broe_run_on_other_threads(long (*step)(void));

/* For the handler of SIGSETXID. False if the signal is not from here. */
bool broe_everywhere_handle(const siginfo_t *info);
