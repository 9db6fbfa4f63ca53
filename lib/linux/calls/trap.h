/* The way of a task's trapped system call: to an extension, to serve.h, or home. */
#pragma once

#include "linux/calls/hooks.h"

/*
 * Filters the calling thread. `hooks` may be NULL, and are the whole process's. Returns 0 or a
 * negative errno.
 */
int broe_trap_install(const struct broe_call_hooks *hooks);

/* For the handler of SIGSYS. Returns false if the signal is not from the filter. */
bool broe_trap_handle(const siginfo_t *info, ucontext_t *trapped);
