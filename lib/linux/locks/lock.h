/* Besides the calls of <broe/lock.h>. */
#pragma once

#include "linux/tasks/table.h"

/* In the runtime, for a task whose thread ends: frees its locks, and has the next lockers told. */
void broe_locks_abandon(struct broe_task *task);
