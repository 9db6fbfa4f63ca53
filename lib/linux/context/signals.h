/* The signal handlers that the runtime installs for the whole process. */
#pragma once

#include "linux/system/sys.h"

/* glibc sends this to every thread, so that each of them repeats a setuid() or its like. */
#define SIGSETXID (__SIGRTMIN + 1)

/*
 * Call after creating a reservation thread, and before it unblocks anything. `handle_trap` returns
 * false for a SIGSYS that is the program's own.
 */
void broe_signals_install(bool (*handle_trap)(const siginfo_t *info, ucontext_t *trapped));

/* A fault's handler runs on the reservation thread, which must not lose its own signals. */
void broe_signals_admit_traps(void);

/* A reservation thread takes only faults, which cannot be blocked, and the runtime's signals. */
broe_sigset broe_reservation_mask(void);

/* For a thread that is no longer a task: has it leave a handler with its own signal state. */
void broe_signals_become_ordinary(ucontext_t *trapped);
