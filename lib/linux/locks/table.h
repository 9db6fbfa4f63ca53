/*
 * A server's locks. Entries are only added, under the server's mutex. What a lock's fields say of
 * its holder belongs to the reservation thread.
 */
#pragma once

#include <broe/lock.h>

#include "linux/budget/hold.h"
#include "linux/tasks/table.h"

struct broe_lock {
    struct broe_task_table *tasks; /* those that may take it */
    struct broe_numbered_use numbered;
    struct broe_resource resource;   /* excludes the other tasks of this server */
    struct broe_lock_memory *memory; /* excludes other servers, if there are any; has the data */
    struct broe_timed_hold hold;
    struct broe_lock_terms terms;
};

struct broe_lock_table {
    struct broe_task_table *tasks;
    _Atomic unsigned count;
    struct broe_lock *locks[BROE_MAX_LOCKS];
};

/* `memory` is that of a global lock, and stays the caller's. Returns 0 or a negative errno. */
int broe_locks_add(struct broe_lock_table *table, const struct broe_lock_terms *terms,
                   struct broe_lock_memory *memory);

struct broe_lock *broe_locks_find(const struct broe_lock_table *table, const char *name);
void broe_locks_free(struct broe_lock_table *table);

/* For a task that attaches. A lock that is held now keeps its old ceiling until it is next taken.
 */
void broe_locks_raise_ceilings(struct broe_lock_table *table, const struct broe_task_terms *task);

/* Gives the first `count` locks new terms, outside any global section. */
void broe_locks_revise(struct broe_lock_table *table, const struct broe_lock_terms *terms,
                       unsigned count);
