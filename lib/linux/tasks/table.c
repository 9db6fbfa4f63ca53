#include "linux/tasks/table.h"

#include <stdlib.h>
#include <string.h>

#include "linux/system/failure.h"

int broe_tasks_open(struct broe_task_table *table)
{
    const struct broe_terms *terms = &table->budget->terms;
    struct broe_task *task;
    int status = 0;

    broe_local_init(&table->local,
                    terms->flags & BROE_TERMS_FIXED_PRIORITY ? BROE_POLICY_FP : BROE_POLICY_EDF,
                    &table->timers);
    /* An extension's tasks keep their own time. */
    if (terms->flags & BROE_TERMS_ALIGNED && table->expects_declared)
        table->local.grid.period = terms->period;
    for (uint32_t i = 0; status == 0 && i < terms->declared_tasks; i++) {
        const struct broe_task_record *record = broe_layout_task(table->layout, table->memory, i);

        status = broe_tasks_add(table, &record->terms,
                                table->layout->version >= 2 && record->drops_late_jobs, &task);
    }
    return status;
}

int broe_tasks_add(struct broe_task_table *table, const struct broe_task_terms *terms,
                   bool drops_late_jobs, struct broe_task **added)
{
    unsigned index = table->count;

    if (index == table->budget->terms.task_capacity)
        return broe_refuse_format(-ENOSPC,
                                  "the server already has %u tasks; use their names again, or "
                                  "declare more in advance",
                                  index);

    struct broe_task *task = calloc(1, sizeof *task);
    struct broe_task_record *record = broe_layout_task(table->layout, table->memory, index);
    struct broe_timing timing = {(enum broe_arrival)terms->arrival, terms->period, terms->deadline,
                                 terms->level};

    if (!task)
        return broe_refuse_memory();
    task->table = table;
    task->terms = *terms;
    task->drops_late_jobs = drops_late_jobs;
    task->tally = &record->tally;
    task->fiber.executor = table->executor;
    task->fiber.index = index;
    broe_tcb_init(&task->tcb, &table->local, &timing);
    record->terms = task->terms;
    /* Writing the rest now spares the first job the page faults. */
    memset(&record->tally, 0, sizeof record->tally);
    broe_tasks_publish_dropped(task);
    table->tasks[index] = *added = task;
    table->memory->task_count = ++table->count;
    return 0;
}

void broe_tasks_publish_dropped(const struct broe_task *task)
{
    const struct broe_task_table *table = task->table;

    if (table->layout->version >= 2)
        broe_layout_task(table->layout, table->memory, task->fiber.index)->dropped = task->dropped;
}

struct broe_task *broe_tasks_find(const struct broe_task_table *table, const char *name)
{
    for (unsigned i = 0; i < table->count; i++)
        if (strcmp(table->tasks[i]->terms.name, name) == 0)
            return table->tasks[i];
    return NULL;
}

void broe_tasks_free(struct broe_task_table *table)
{
    for (unsigned i = 0; i < table->count; i++)
        free(table->tasks[i]);
}
