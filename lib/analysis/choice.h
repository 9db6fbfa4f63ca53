/* All that `design` may change in a model, and how good that is. */
#pragma once

#include "analysis/search.h"
#include "util/limits.h"

struct broe_merit {
    int64_t trouble; /* 0 if it passes, and no server leans on its blocking; otherwise larger, the
                        further it is from that */
    int64_t cost;    /* the bandwidth reserved, with the overhead of each period */
};

struct broe_choice {
    struct broe_merit merit;
    struct broe_size sizes[BROE_MAX_SERVERS];
    int cpus[BROE_MAX_SERVERS];
    bool stops_cpu[]; /* by resource */
};

/* Returns the model's present one, for the caller to free; or NULL. */
struct broe_choice *broe_choice_new(const struct broe_model *model);

void broe_choice_take(struct broe_choice *choice, const struct broe_model *model);
void broe_choice_apply(const struct broe_choice *choice, struct broe_model *model);

struct broe_merit broe_merit_of(const struct broe_plan *plan, int64_t overhead);

/* The bandwidth that the plan's servers reserve beyond what their CPUs admit. */
int64_t broe_plan_excess(const struct broe_plan *plan);
