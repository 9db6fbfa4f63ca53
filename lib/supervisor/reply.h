/* A supervisor's answers. They never wait. */
#pragma once

#include "linux/client/wire.h"

/* `descriptor` may be -1. */
bool broe_wire_reply(int socket, const char *text, size_t length, int descriptor);
bool broe_wire_refuse(int socket, int status, const struct broe_error *error);
