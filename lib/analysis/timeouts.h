/* How long a server on Linux waits for others, by rules/lock.h: for as long as was analysed. */
#pragma once

#include "analysis/plan.h"

int64_t broe_ceiling_timeout(const struct broe_plan *plan, const struct broe_model_server *server);
int64_t broe_holder_timeout(const struct broe_plan *plan, const struct broe_model_server *server);
