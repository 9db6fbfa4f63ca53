/* Durations in nanoseconds: as text, and in exact proportions. */
#pragma once

#include <stdint.h>

#define BROE_MICROSECOND INT64_C(1000)
#define BROE_MILLISECOND INT64_C(1000000)
#define BROE_SECOND INT64_C(1000000000)

/* A million seconds. Thousands of these still add up without overflow. */
#define BROE_DURATION_MAX (1000000 * BROE_SECOND)

__extension__ typedef __int128 broe_int128;

struct broe_duration_text {
    char text[32];
};

/*
 * Reads a duration such as "1.5 ms" and moves `*cursor` past it. Returns NULL, or what is wrong
 * with it, in words that can follow the quoted text.
 */
const char *broe_duration_scan(const char **cursor, int64_t *duration);

/* The same, for text that holds nothing else. */
const char *broe_duration_parse(const char *text, int64_t *duration);

/* Exact, in a form that broe_duration_parse() reads. */
struct broe_duration_text broe_duration_format(int64_t duration);

/* To three significant digits. */
struct broe_duration_text broe_duration_round(int64_t duration);

/* value * numerator / denominator, for values that are not negative; at most INT64_MAX. */
static inline int64_t broe_scale(int64_t value, int64_t numerator, int64_t denominator,
                                 int64_t bias)
{
    broe_int128 product = (broe_int128)value * numerator + bias;

    if (product <= INT64_MAX)
        return (int64_t)product / denominator;
    return product / denominator < INT64_MAX ? (int64_t)(product / denominator) : INT64_MAX;
}

static inline int64_t broe_scale_down(int64_t value, int64_t numerator, int64_t denominator)
{
    return broe_scale(value, numerator, denominator, 0);
}

static inline int64_t broe_scale_up(int64_t value, int64_t numerator, int64_t denominator)
{
    return broe_scale(value, numerator, denominator, denominator - 1);
}

static inline int64_t broe_common_divisor(int64_t a, int64_t b)
{
    for (int64_t rest; b; a = b, b = rest)
        rest = a % b;
    return a;
}

static inline int64_t broe_min(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t broe_max(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static inline int64_t broe_clamp(int64_t value, int64_t least, int64_t most)
{
    return broe_min(broe_max(value, least), most);
}
