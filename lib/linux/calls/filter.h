/*
 * A call that blocked the reservation thread would stop every task of the server, and deadlock it
 * if the call waits for one of them. So a seccomp filter on that thread traps all but a few
 * harmless calls, and those made through broe_syscall().
 */
#pragma once

#include <stdbool.h>

#include "linux/system/arch.h"

/* A call in place maps or unmaps at most this much, since it may have to visit every page. */
#define BROE_MOST_MAPPED (256 << 10)

/* Filters the calling thread, for good. Returns 0 or a negative errno. */
int broe_filter_install(void);

/* Gives the call that a SIGSYS stands for. False if the signal is not from this filter. */
bool broe_filter_decode(const siginfo_t *info, ucontext_t *trapped, struct broe_call *call);
