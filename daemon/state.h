/*
 * What lets a new daemon take over from one that was killed or upgraded: the components, and who
 * has which server and which slots.
 */
#pragma once

#include <jansson.h>

#include "daemon.h"

/* A failure is reported, and costs only the recovery. */
void state_save(const struct daemon *daemon);

/* Leaves `*state` as it is if there is none on record. Otherwise the caller frees it. */
bool state_load(const struct daemon *daemon, json_t **state, struct broe_error *error);

void state_forget(const struct daemon *daemon);
