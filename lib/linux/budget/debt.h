/*
 * Charging a server for what its tasks do at home, which the kernel does not count.
 *
 * `excess` is how far the server's CPU time, inside and outside, is ahead of its reserved share. A
 * task that comes back while that is more than a budget must wait until the share has caught up.
 * More urgent tasks run meanwhile, and less urgent ones do not: just as if it had done that work
 * in the reservation.
 */
#pragma once

#include "linux/budget/budget.h"

/* For a task that has used this much CPU time at home. Returns when it may go on. */
int64_t broe_debt_add(struct broe_budget *budget, int64_t used);
