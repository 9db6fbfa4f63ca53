/*
 * What the Linux runtime does on a server's thread. Every decision is one of lib/rules.
 *
 * The runtime waits for an overdue holder on a normal thread, which takes no time here. And it
 * gives up a nested wait after a second, where a simulated task has no way to fail, and waits on.
 */
#pragma once

#include "sim/thread.h"

/* The task that the thread runs. */
struct sim_task *runtime_pick(const struct thread *thread);

/* Unlocks and completes, if the task has come to that. */
void runtime_finish_steps(struct thread *thread, struct sim_task *task);

/* Returns whether the thread has stopped, for want of work or of budget. */
bool runtime_stops(struct thread *thread);

/* Does the next thing that takes the thread no time. False if there is none. */
bool runtime_acts(struct thread *thread);

/* How long it can run that task before it must act again. */
int64_t runtime_span(const struct thread *thread, const struct sim_task *task);

/* One of its tasks has become ready. */
void runtime_interrupt(struct thread *thread);
