/* This machine's overheads: those that `broe doctor --calibrate` has stored, or the built-in ones.
 */
#pragma once

#include <stddef.h>

#include "analysis/sizing.h"
#include "util/error.h"

#define BROE_OVERHEADS_VARIABLE "BROE_OVERHEADS"

/* The file has this line, and then one for each key. */
#define BROE_OVERHEADS_FORMAT "Format=1"
#define BROE_OVERHEAD_KEYS 5

extern const struct broe_overhead_key {
    const char *key;
    size_t offset; /* in struct broe_overheads */
} broe_overhead_keys[BROE_OVERHEAD_KEYS];

/* From that variable if it is set, where an empty one means no file. */
const char *broe_overheads_path(void);

/* A file that is not there is no error. */
bool broe_overheads_read(struct broe_overheads *overheads, struct broe_error *error);
