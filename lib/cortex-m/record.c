/* Records events. Firmware that starts no trace links none of this. */
#include "trace.h"
#include "trace/change.h"

struct broe_recording broe_recording;

static void append(enum broe_event_kind kind, const struct broe_server *server,
                   const struct broe_task *task, const struct broe_lock *lock, broe_span value)
{
    struct broe_record *record = broe_recording.next;

    if (record == broe_recording.end) {
        broe_recording.lost++;
        return;
    }

    broe_time now = broe_timer_read();
    uint64_t time = broe_elapsed(now);
    bool is_instant =
        kind == BROE_EVENT_RELEASE || kind == BROE_EVENT_MISS || kind == BROE_EVENT_REPLENISH;

    broe_recording.next++;
    record->time_low = (uint32_t)time;
    record->time_high = (uint16_t)(time >> 32);
    record->kind = (uint8_t)kind;
    record->server = (uint8_t)(server - broe_system.servers);
    record->task = task ? (uint16_t)task->index : BROE_NO_INDEX;
    record->lock = lock ? (uint16_t)(lock - broe_system.locks) : BROE_NO_INDEX;
    record->value = is_instant ? value - broe_time_since(now, broe_kernel.cpu.now) : value;
    record->remaining = kind == BROE_EVENT_LOCK || kind == BROE_EVENT_UNLOCK
                            ? broe_budget_left(server, broe_cpu_uncharged(&broe_kernel.cpu, now))
                            : server->scb.cbs.remaining;
}

/* The kernel tells of every choice, and the trace has only those that change something. */
static void record_for_task(enum broe_event_kind kind, const struct broe_task *task,
                            const struct broe_lock *lock, broe_span value)
{
    if (kind == BROE_EVENT_RUN) {
        bool changed = task != broe_recording.running;

        broe_recording.running = task;
        if (!changed || task == &broe_kernel.idle)
            return;
    } else if (kind == BROE_EVENT_COMPLETE) {
        broe_recording.running = NULL;
    }
    append(kind, task->server, task, lock, value);
}

static const struct broe_lock *global_lock_of(const struct broe_scb *scb)
{
    struct broe_node *section = scb->local.sections.first;

    return section ? BROE_CONTAINER(section, struct broe_lock, use.section) : NULL;
}

static void record_change(struct broe_cpu *cpu, enum broe_change change, struct broe_scb *scb,
                          struct broe_tcb *tcb)
{
    const struct broe_server *server = BROE_CONTAINER(scb, struct broe_server, scb);
    enum broe_event_kind kind = broe_event_of_change(change);
    broe_time instant = tcb ? tcb->release : scb->cbs.deadline;

    if (kind == BROE_EVENT_EXHAUST || kind == BROE_EVENT_CHECK_FAILS)
        broe_recording.running = NULL;
    append(kind, server, tcb ? broe_task_of(tcb) : NULL,
           kind == BROE_EVENT_EXHAUST ? global_lock_of(scb) : NULL,
           broe_time_since(instant, cpu->now));
}

BROE_EXPORT void broe_trace_start(void *memory, size_t size)
{
    size_t padding = -(uintptr_t)memory % _Alignof(struct broe_record);
    struct broe_record *first = (struct broe_record *)((uintptr_t)memory + padding);

    broe_recording = (struct broe_recording){
        first, first, first + (size > padding ? (size - padding) / sizeof *first : 0)};
    broe_kernel.record = record_for_task;
    broe_kernel.cpu.observe = record_change;
}
