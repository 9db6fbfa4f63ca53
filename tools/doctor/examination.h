/* The findings of `broe doctor`. */
#pragma once

#include <jansson.h>

#include "../common/noise.h"

enum verdict {
    OK,
    MENDED,
    WARNING,
    PROBLEM
};

struct examination {
    json_t *checks; /* NULL when printing text */
    struct noise_total noise;
    bool has_problem;
};

__attribute__((format(printf, 4, 5))) void find(struct examination *examination, const char *name,
                                                enum verdict verdict, const char *format, ...);
