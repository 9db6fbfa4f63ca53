/* What sharing resources costs each server: ceilings, spinning and holding times. */
#pragma once

#include "analysis/platform.h"
#include "model/model.h"

struct broe_hold {
    broe_level local_ceiling;
    broe_level global_ceiling; /* BROE_LEVEL_NONE for a local resource */
    bool spans_cpus;           /* its users may run at the same time */
    bool has_rivals;           /* another server may preempt the holder */
    int64_t spin;              /* the longest wait for users on other CPUs */
    int64_t holding_time;      /* H, with the spin; 0 for a local resource */
    int64_t falls;             /* how often within H the server leaves a higher global ceiling */
    int64_t wait; /* of a floating server, for a holder that may be preempted; see floating.h */
    struct broe_origin origin; /* of the section or statement that sets H */
};

/* More than a global resource needs for mutual exclusion. */
struct broe_lift {
    broe_level ceiling;  /* at least this, among servers */
    bool non_preemptive; /* among each user's own tasks */
    bool as_if_crowded;
};

struct broe_sharing {
    const struct broe_model *model;
    struct broe_overheads overheads;
    struct broe_hold **holds; /* by server, then by its use */
    struct broe_arena arena;
};

/*
 * `lifts` has one for each resource, or is NULL. It refuses sections that could deadlock across
 * CPUs. On failure there is nothing to free.
 */
bool broe_sharing_analyse(struct broe_sharing *sharing, const struct broe_model *model,
                          const struct broe_platform *platform, const struct broe_lift *lifts,
                          struct broe_error *error);
void broe_sharing_free(struct broe_sharing *sharing);

/* Whether floating servers can preempt each other, and so have to sleep for holders. */
bool broe_is_crowded(const struct broe_model *model, const struct broe_platform *platform);

static inline struct broe_hold *broe_sharing_of(const struct broe_sharing *sharing,
                                                const struct broe_model_server *server)
{
    return sharing->holds[server - sharing->model->servers];
}
