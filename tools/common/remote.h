/* Asking the daemon. */
#pragma once

#include <jansson.h>

#include "linux/client/wire.h"

/* For a request whose answer is yes or no. `text` may be NULL. */
bool remote_ask(enum broe_operation operation, const char *name, const char *text,
                struct broe_error *error);

/* The same on a connection that stays open. Returns 0 or a negative errno. */
int remote_ask_on(int socket, enum broe_operation operation, const char *name, const char *text,
                  struct broe_error *error);

/* NULL on failure. */
json_t *remote_status(struct broe_error *error);

/* A component is named for its file, without the folder and the ".broe". */
bool component_name(const char *path, char name[BROE_NAME_SIZE], struct broe_error *error);
