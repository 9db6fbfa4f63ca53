/* Says which overheads a proof rests on. */
#pragma once

#include <jansson.h>

#include "analysis/sizing.h"

struct overheads_text {
    char text[768];
};

/* Each of those of Linux, then the separator, and then where they come from. */
struct overheads_text overheads_describe(const struct broe_overheads *overheads,
                                         const char *separator);

json_t *overheads_json(const struct broe_overheads *overheads);
