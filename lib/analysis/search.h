/* The cheapest size for one server, with what the others cost it held fixed. */
#pragma once

#include "analysis/check.h"

struct broe_size {
    int64_t budget, period; /* 0 if none was found */
    bool aligned;
};

struct broe_search_limits {
    int64_t shortest, longest; /* periods */
    int64_t overhead;          /* what each period costs, besides what the platform reserves */
    bool keeps_period;         /* if a larger budget is enough */
};

/* `server` is of the plan's model, and is left as it was. False when out of memory. */
bool broe_search_size(const struct broe_plan *plan, struct broe_model_server *server,
                      struct broe_search_limits limits, struct broe_size *size);

/* Of its tasks; BROE_HORIZON if none has one. */
int64_t broe_shortest_deadline(const struct broe_model_server *server);
