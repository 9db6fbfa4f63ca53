/* What the example's components have in common. */
#pragma once

#include <broe/broe.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

/* The data of the resource "state". */
struct state {
    uint32_t cycles;
    float angle, force;
};

static inline void must(int status)
{
    if (status == 0)
        return;
    fprintf(stderr, "%s\n", broe_error());
    exit(EXIT_FAILURE);
}

/* Every field is valid by itself, so there is nothing to repair after a holder has died. */
static inline struct state *lock_state(struct broe_lock *lock)
{
    int status = broe_lock(lock);

    must(status == -EOWNERDEAD ? broe_lock_consistent(lock) : status);
    return broe_lock_data(lock, sizeof(struct state));
}
