/* Checking what a caller passes. These return 0 or a negative errno. */
#pragma once

#include <string.h>

#include "linux/system/failure.h"

struct broe_server;

/* Copies a caller's parameters, which may be of an earlier or a later release. */
static inline int broe_copy_params(void *params, size_t size, const void *given, size_t given_size)
{
    if (!given)
        return broe_refuse(-EINVAL, "the parameters are NULL; give a budget and a period");
    for (size_t i = size; i < given_size; i++)
        if (((const char *)given)[i])
            return broe_refuse(-E2BIG, "a parameter is newer than this libbroe; upgrade it");
    memset(params, 0, size);
    memcpy(params, given, size < given_size ? size : given_size);
    return 0;
}

static inline int broe_check_server_and_name(const struct broe_server *server, const char *name)
{
    if (!server || !name)
        return broe_refuse(-EINVAL, "the server or the name is NULL; pass both");
    return broe_check_name(name);
}
