/* The order of tasks: priorities, their inheritance, and time slices. For the reservation thread.
 */
#pragma once

#include "exec/task.h"

/* Takes over the policy that a task has asked for. */
void rank_deliver(struct broe_task *native, uint8_t mail);

void rank_shield(struct shim_task *task, bool shielded);

/*
 * For a wait on a futex with this value. If that is a task's mutex, the owner runs at the waiter's
 * level at least, and so does whoever it waits for in turn.
 */
bool rank_lend(struct broe_task *waiter, uint32_t value);
void rank_stop_lending(struct broe_task *waiter);

/* For a task that is about to leave the server. */
void rank_forget(struct shim_task *task);

/* Puts a ready task behind the others of its level. */
void rank_yield(struct shim_task *task);

/* Ends the slices that are used up, and returns when the next one may be. */
int64_t rank_rotate(struct broe_server *server, int64_t now);
