/* Giving the open servers the terms of another system. */
#pragma once

#include "daemon.h"

/* Whether each can go on with its description in `next`. */
bool revision_is_possible(const struct daemon *daemon, const struct system *next,
                          struct broe_error *error);

/* It may fail halfway. */
bool revision_apply(struct daemon *daemon, const struct system *system, struct broe_error *error);

/* Gives them a moment to take the new terms. */
void revision_await(const struct daemon *daemon);
