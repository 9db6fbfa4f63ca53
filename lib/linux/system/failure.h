/* Setting what broe_error() says. Each refusal has the value of its `status`, a negative errno. */
#pragma once

#include <errno.h>

#include "util/error.h"

/* For a real-time path: it keeps the pointer, so the text must be constant. */
void broe_failure_set(const char *text);

__attribute__((format(printf, 1, 2))) void broe_failure_format(const char *format, ...);

#define broe_refuse(status, text) (broe_failure_set(text), (status))
#define broe_refuse_format(status, ...) (broe_failure_format(__VA_ARGS__), (status))
#define broe_refuse_memory() broe_refuse(-ENOMEM, BROE_OUT_OF_MEMORY)

/* The end of a message about memory or a thread that cannot be had. */
#define BROE_LOCKED_MEMORY_REMEDY                                                                  \
    "; after mlockall(), raise the limit on locked memory (LimitMEMLOCK=, or ulimit -l); "         \
    "otherwise those on threads and memory"

/* Returns 0, or refuses a name that is not valid. */
int broe_check_name(const char *name);
