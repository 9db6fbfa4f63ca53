/* This machine's overheads: those that `broe doctor --calibrate` has stored, or the built-in ones.
 */
#pragma once

#include <stddef.h>

#include "analysis/sizing.h"
#include "util/error.h"

#define BROE_OVERHEADS_VARIABLE "BROE_OVERHEADS"

/*
 * The file has this line, and then one for each key. The first release refuses a key that it does
 * not know, so the later ones begin like comments, and may be absent.
 */
#define BROE_OVERHEADS_FORMAT "Format=1"
#define BROE_LATER_KEY "#+"
#define BROE_PERCENTILE_KEY BROE_LATER_KEY "Percentile="
#define BROE_OVERHEAD_KEYS 8

extern const struct broe_overhead_key {
    const char *key;
    const char *field; /* of the JSON reports */
    size_t offset;     /* in struct broe_overheads */
} broe_overhead_keys[BROE_OVERHEAD_KEYS];

static inline int64_t broe_overhead_value(const struct broe_overheads *overheads, size_t key)
{
    return *(const int64_t *)(const void *)((const char *)overheads +
                                            broe_overhead_keys[key].offset);
}

/* From that variable if it is set, where an empty one means no file. */
const char *broe_overheads_path(void);

/* A decimal number from 50 to 100. */
bool broe_percentile_parse(const char *text, double *percentile);

/* A file that is not there is no error. */
bool broe_overheads_read(struct broe_overheads *overheads, struct broe_error *error);
