/*
 * Keeping the resources' memory alive while there is no daemon.
 *
 * That memory is sealed, and so has no name: it lasts only while some process has it. So the daemon
 * forks a process, broe-store, that does nothing but hold it, and a new one whenever a region comes
 * or goes. systemd's own store of descriptors would not do, since it is emptied at a stop.
 *
 * A store has a record lock on one byte of the state folder. By that the next daemon finds it, with
 * nothing written and no fear of a reused process id. It ends when it is replaced, or when the
 * daemon has gone and the state is removed.
 */
#pragma once

#include <sys/types.h>

#include "supervisor/pool.h"

/* A zeroed one has no process. */
struct store {
    pid_t process;
    int lifeline;     /* whose closing tells it that the daemon has gone */
    uint64_t changes; /* of the pool, when it was forked */
    bool has_rivals;  /* of an earlier daemon, which are still to be ended */
};

/* Adds to the pool what earlier stores hold, unless a server has that memory already. */
void store_recover(struct store *store, int state_folder, struct broe_pool *pool);

/* Makes sure that one holds what the pool has. On failure the last one stays. */
bool store_update(struct store *store, int state_folder, const struct broe_pool *pool,
                  struct broe_error *error);

/* Ends every store of that folder. */
void store_dismantle(int state_folder);
