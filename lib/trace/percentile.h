/* Percentiles of a task's responses. */
#pragma once

#include "abi/tally.h"

/* The response that `permille` of the jobs kept to, rounded up; 0 if there were none. */
int64_t broe_tally_percentile(const struct broe_task_tally *tally, unsigned permille);
