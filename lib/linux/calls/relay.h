/* Making a task's system call at home, while the server runs its other tasks. In the runtime. */
#pragma once

#include "linux/tasks/table.h"

long broe_call_at_home(struct broe_task *task, const struct broe_call *call);

/* The same for a trapped call, which may be one that makes a thread or a process. */
long broe_relay(struct broe_task *task, const struct broe_call *call, ucontext_t *trapped);

/* As broe_confine(), for a task. */
long broe_confine_task(struct broe_task *task, const struct broe_call *call, bool for_all);
