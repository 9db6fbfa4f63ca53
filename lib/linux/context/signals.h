/* The signal handlers that the runtime installs for the whole process. */
#pragma once

#include "linux/system/sys.h"

/*
 * Call after creating a reservation thread, and before it unblocks anything. `handle_trap` returns
 * false for a SIGSYS that is the program's own.
 */
void broe_signals_install(bool (*handle_trap)(const siginfo_t *info, ucontext_t *trapped));

/* For a thread that is no longer a task: has it leave a handler with its own signal state. */
void broe_signals_become_ordinary(ucontext_t *trapped);
