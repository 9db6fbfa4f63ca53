#include "linux/budget/meter.h"

#include <string.h>

#include "trace/tally.h"

/* Other threads cannot have had the CPU for long in less time than this, so wall time will do. */
#define WALL_TIME_SUFFICES (50 * BROE_MICROSECOND)

void broe_record_at(struct broe_budget *budget, int64_t time, enum broe_event_kind kind,
                    unsigned task, unsigned lock, int64_t value)
{
    struct broe_event event = {
        .time = time,
        .value = value,
        .remaining = broe_max(broe_budget_left(budget, broe_max(time, budget->ledger.read_at)), 0),
        .used = broe_meter_tally(budget)->used,
        .kind = (uint16_t)kind,
        .task = (uint16_t)task,
        .lock = (uint16_t)lock,
    };

    if (broe_meter_has_started(budget) && budget->terms.event_capacity)
        broe_ring_put(budget->ring, budget->terms.event_capacity, &event);
}

static void trace_server(struct broe_budget *budget, int64_t time, enum broe_event_kind kind,
                         int64_t value)
{
    if (broe_meter_is_traced(budget))
        broe_record_at(budget, time, kind, BROE_NO_INDEX, BROE_NO_INDEX, value);
}

void broe_count_violation(struct broe_budget *budget, unsigned task, unsigned lock,
                          enum broe_violation violation)
{
    broe_meter_tally(budget)->violations++;
    broe_trace(budget, BROE_EVENT_VIOLATION, task, lock, violation);
}

static void count_service(struct broe_budget *budget, int64_t waited, int64_t ran)
{
    broe_tally_service(broe_meter_tally(budget), waited, ran, budget->terms.budget,
                       budget->terms.period);
}

/* Counts the ledger's readings since the last call. Returns how long the CPU was not this one's. */
static int64_t count_readings(struct broe_budget *budget)
{
    struct broe_meter *meter = &budget->meter;
    const struct broe_ledger *ledger = &budget->ledger;
    int64_t ran = ledger->cpu_time - meter->cpu_time;
    int64_t waited = ledger->read_at - meter->read_at - ran;

    if (broe_meter_has_started(budget) && ledger->read_at > meter->start &&
        meter->read_at < meter->end) {
        int64_t after_end = broe_max(ledger->read_at - meter->end, 0);
        int64_t within = ledger->read_at - after_end - broe_max(meter->read_at, meter->start);
        /* Against a fast clock, a server that gets its whole share would seem to fall behind. */
        int64_t denied = ledger->raw_at - meter->raw_at - ran;

        broe_meter_tally(budget)->used += broe_min(ran, broe_ledger_used_within(ledger, within));
        if (!meter->idle)
            count_service(budget, denied - broe_min(after_end, denied), ran);
    }
    meter->waited += waited;
    meter->absence += meter->idle ? 0 : broe_max(waited, 0);
    meter->read_at = ledger->read_at;
    meter->raw_at = ledger->raw_at;
    meter->cpu_time = ledger->cpu_time;
    return waited;
}

static void advance(struct broe_meter *meter, int64_t now, int64_t waited)
{
    if (meter->account)
        *meter->account += broe_max(now - meter->now - waited, 0);
    meter->now = now;
}

static void read_at(struct broe_budget *budget, int64_t now)
{
    broe_ledger_read(&budget->ledger, now);

    int64_t waited = count_readings(budget);

    advance(&budget->meter, now, waited);
    if (waited > WALL_TIME_SUFFICES)
        trace_server(budget, now, BROE_EVENT_PREEMPTED, waited);
}

void broe_meter_read(struct broe_budget *budget)
{
    read_at(budget, broe_clock());
}

void broe_meter_read_budget(struct broe_budget *budget)
{
    broe_meter_read(budget);
    if (!broe_meter_may_find_more(budget))
        return;
    broe_ledger_confirm(&budget->ledger);
    if (budget->may_be_spared)
        broe_ledger_recount(&budget->ledger);
    /* The answer is as old as the first reading, and asking has used budget since. */
    broe_meter_read(budget);
}

void broe_meter_tick(struct broe_budget *budget)
{
    int64_t now = broe_clock();

    if (now - budget->meter.now > WALL_TIME_SUFFICES)
        read_at(budget, now);
    else
        advance(&budget->meter, now, 0);
}

void broe_meter_resume(struct broe_budget *budget)
{
    const struct broe_ledger *ledger = &budget->ledger;
    struct broe_meter *meter = &budget->meter;

    advance(meter, ledger->read_at, count_readings(budget));
    if (meter->replenishments != ledger->replenishments)
        trace_server(budget, meter->now, BROE_EVENT_REPLENISH, broe_ledger_deadline(ledger));
    meter->replenishments = ledger->replenishments;
}

void broe_meter_idle(struct broe_budget *budget)
{
    if (budget->meter.idle)
        return;
    if (budget->ledger.read_at != budget->meter.now)
        broe_meter_read(budget);
    broe_trace(budget, BROE_EVENT_IDLE, BROE_NO_INDEX, BROE_NO_INDEX, 0);
    budget->meter.idle = true;
    budget->meter.idle_since = budget->meter.now;
    broe_meter_tally(budget)->delay = 0;
}

int64_t broe_meter_queue_time(const struct broe_budget *budget)
{
    char text[64] = {0};
    int64_t time = 0;

    broe_syscall(SYS_pread64, budget->meter.queue_file, (long)text, sizeof text - 1, 0, 0, 0);

    const char *digit = text + strcspn(text, " ");

    for (digit += *digit == ' '; *digit >= '0' && *digit <= '9'; digit++)
        time = time * 10 + (*digit - '0');
    return time;
}

void broe_meter_wake(struct broe_budget *budget, int64_t since)
{
    struct broe_meter *meter = &budget->meter;

    if (!meter->idle)
        return;
    meter->idle = false;
    since = broe_max(since, meter->idle_since);
    if (broe_meter_has_started(budget) && since >= meter->start && since < meter->end)
        count_service(budget,
                      broe_slew_to_raw(&budget->ledger.slew,
                                       broe_max(broe_min(meter->read_at, meter->end) - since, 0)),
                      0);
    trace_server(budget, since, BROE_EVENT_WAKE, 0);
}

/* The supervisor sets the end before the start, so they are read the other way round. */
bool broe_meter_follow_run(struct broe_budget *budget)
{
    bool had_started = broe_meter_has_started(budget);

    if (!had_started)
        budget->meter.start = budget->memory->start;
    budget->meter.end = budget->memory->end;
    return !had_started && broe_meter_has_started(budget);
}
