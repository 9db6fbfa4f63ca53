#include "linux/locks/table.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "linux/system/failure.h"

int broe_locks_add(struct broe_lock_table *table, const struct broe_lock_terms *terms,
                   struct broe_lock_memory *memory)
{
    struct broe_lock *lock = calloc(1, sizeof *lock);

    if (lock && !terms->global)
        memory = mmap(NULL, broe_lock_memory_size(terms->size), PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    if (!lock || memory == MAP_FAILED) {
        free(lock);
        return broe_refuse_memory();
    }
    *lock = (struct broe_lock){table->tasks, .memory = memory, .terms = *terms};
    lock->numbered.index = table->count;
    lock->numbered.use = (struct broe_resource_use){
        .resource = &lock->resource,
        .global = terms->global,
        .local_ceiling = terms->local_ceiling,
        .global_ceiling = terms->global_ceiling,
        .holding_time = terms->holding_time,
    };
    table->locks[table->count] = lock;
    table->count++;
    return 0;
}

struct broe_lock *broe_locks_find(const struct broe_lock_table *table, const char *name)
{
    for (unsigned i = 0; i < table->count; i++)
        if (strcmp(table->locks[i]->terms.name, name) == 0)
            return table->locks[i];
    return NULL;
}

void broe_locks_free(struct broe_lock_table *table)
{
    for (unsigned i = 0; i < table->count; i++) {
        struct broe_lock *lock = table->locks[i];

        if (!lock->terms.global)
            munmap(lock->memory, broe_lock_memory_size(lock->terms.size));
        free(lock);
    }
}

void broe_locks_raise_ceilings(struct broe_lock_table *table, const struct broe_task_terms *task)
{
    for (unsigned i = 0; i < table->count; i++) {
        struct broe_resource_use *use = &table->locks[i]->numbered.use;

        if (broe_task_terms_allows(task, i))
            use->local_ceiling = broe_level_max(use->local_ceiling, task->level);
    }
}

void broe_locks_revise(struct broe_lock_table *table, const struct broe_lock_terms *terms,
                       unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        struct broe_lock *lock = table->locks[i];
        struct broe_resource_use *use = &lock->numbered.use;

        BROE_INVARIANT(!broe_node_is_queued(&use->section));
        lock->terms.spin = terms[i].spin;
        use->holding_time = terms[i].holding_time;
        use->global_ceiling = terms[i].global_ceiling;
        use->local_ceiling = broe_level_max(use->local_ceiling, terms[i].local_ceiling);
    }
}
