/*
 * What lets a new daemon take over from one that was killed or upgraded: the components, and who
 * has which server and which slots.
 *
 * A change is written aside before it is made, so one that cannot be stored changes nothing. Only
 * departures may go unrecorded, since the next daemon finds those out by itself.
 */
#pragma once

#include <jansson.h>

#include "daemon.h"

/* Writes the state aside, as it would be with this system. Then commit or abandon that. */
bool state_prepare(const struct daemon *daemon, const struct system *system,
                   struct broe_error *error);
bool state_commit(const struct daemon *daemon, struct broe_error *error);
void state_abandon(const struct daemon *daemon);

/* Both steps, for the daemon as it is. */
bool state_save(const struct daemon *daemon, struct broe_error *error);

/* The same, after a departure. */
void state_update(const struct daemon *daemon);

/*
 * Leaves `*state` as it is if there is none on record. Otherwise the caller frees it. State from an
 * earlier boot has no open servers.
 */
bool state_load(const struct daemon *daemon, json_t **state, struct broe_error *error);

/* For a state that is well formed, and whose components are not. Always false. */
bool state_blame(const struct daemon *daemon, struct broe_error *error);

bool state_exists(int folder);
void state_forget(const struct daemon *daemon);
