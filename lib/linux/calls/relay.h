/* What becomes of a task's trapped system call: the task goes home to make it. */
#pragma once

#include "linux/tasks/table.h"

/* In the calling task. Returns false to have the call relayed. */
typedef bool broe_call_server(const struct broe_call *call, ucontext_t *trapped, long *result);

/*
 * Filters the calling thread. `serve` may be NULL; with it, the waking of a futex is trapped too.
 * It is the whole process's. Returns 0 or a negative errno.
 */
int broe_relay_install(broe_call_server *serve);

/* For the handler of SIGSYS. Returns false if the signal is not from the filter. */
bool broe_relay_handle(const siginfo_t *info, ucontext_t *trapped);

/* In the runtime: makes a call at home, while other tasks run. */
long broe_call_at_home(struct broe_task *task, const struct broe_call *call);
