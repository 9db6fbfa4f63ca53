/* The order of tasks: priorities, their inheritance, and time slices. For the reservation thread.
 */
#pragma once

#include "exec/task.h"

/* Takes over the policy that the task has asked for. */
void rank_adopt_policy(struct shim_task *task);

void rank_shield(struct shim_task *task, bool shielded);

/* The owner runs at the lender's level at least, and so does whoever it waits for in turn. */
void rank_lend(struct shim_task *lender, struct shim_task *owner);
void rank_stop_lending(struct shim_task *lender);

/* Puts a ready task behind the others of its level. */
void rank_yield(struct shim_task *task);

/* Ends the slices that are used up, and returns when the next one may be. */
int64_t rank_rotate(struct broe_server *server, int64_t now);
