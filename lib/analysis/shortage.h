/* For a system that cannot be designed: what would have to change. */
#pragma once

#include "analysis/design.h"

struct broe_shortage {
    unsigned cpus; /* on which its servers can be placed, if those that name none are; or 0 */
    int less_work; /* the percentage by which every job would have to be shorter, or 0 */
};

/* The model is as it was loaded, and is left so. What it cannot find out stays 0. */
struct broe_shortage broe_find_shortage(struct broe_model *model,
                                        const struct broe_platform *platform,
                                        struct broe_design_options options);
