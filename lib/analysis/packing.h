/* First guesses at which CPU each server should have. */
#pragma once

#include "analysis/plan.h"

enum broe_packing {
    BROE_PACK_TIGHTLY, /* on few CPUs, and those that share locks on the same one */
    BROE_PACK_EVENLY,  /* on all CPUs, and those that share locks on the same one */
    BROE_PACK_APART,   /* on all CPUs, whatever they share */
    BROE_PACKINGS,
};

struct broe_cargo {
    bool movable;
    int64_t bandwidth; /* an estimate */
};

/*
 * Gives each movable server one of `cpus`, even if it does not fit. The highest go first, since the
 * rest of the machine needs a CPU too. `cargo` is by the model's servers.
 */
void broe_pack(struct broe_model *model, const struct broe_cargo *cargo, unsigned cpus,
               int64_t capacity, enum broe_packing packing);
