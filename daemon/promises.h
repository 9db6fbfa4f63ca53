/* Whether a changed system keeps what the one before it promised. */
#pragma once

#include "system.h"

/*
 * Every server must be admitted. Those of unchanged components must keep their guarantee of supply,
 * and if their tasks' deadlines were guaranteed, that too.
 */
bool promises_kept(const struct system *before, const struct system *after,
                   struct broe_error *error);

/* Adds to a refusal the largest budgets with which `changed` would be accepted. It spoils `after`.
 */
void promises_suggest(const struct system *before, struct system *after,
                      const struct component *changed, int64_t allowance, struct broe_error *error);
