/* What `broe status` shows. The figures of an open server are its own, and prove nothing. */
#pragma once

#include "daemon.h"

/* A JSON text, which the caller frees; NULL when out of memory. */
char *status_text(const struct daemon *daemon);
