/* The CPUs that a system leaves to its floating servers. */
#pragma once

#include "analysis/platform.h"
#include "model/model.h"

struct broe_domain {
    unsigned cpus;
    int64_t room; /* the bandwidth that the kernel admits on all of them */
    int slow_cpu; /* one on which a floating server is below its full speed, or -1 */
};

struct broe_domain broe_floating_domain(const struct broe_model *model,
                                        const struct broe_platform *platform);

/* The bandwidth that the kernel admits to the servers of a CPU, or to the floating ones. */
int64_t broe_room_on(const struct broe_model *model, const struct broe_platform *platform, int cpu);
