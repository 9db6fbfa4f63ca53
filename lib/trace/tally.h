/* Statistics of a run, kept in constant space and time as it goes. */
#pragma once

#include "abi/tally.h"

/* Counts a completed job. A deadline of 0 is none. */
void broe_tally_job(struct broe_task_tally *tally, int64_t response, int64_t deadline);

/* Late jobs, and unfinished ones whose deadline has passed by `now`. */
uint64_t broe_tally_misses(const struct broe_task_tally *tally, int64_t period, int64_t deadline,
                           int64_t now);

/*
 * Counts a stretch in which the server had work: it waited, and then it ran. `max_delay` is the
 * least delay for which it got budget/period * (t - delay) in every such interval t.
 */
void broe_tally_service(struct broe_server_tally *tally, int64_t waited, int64_t ran,
                        int64_t budget, int64_t period);
