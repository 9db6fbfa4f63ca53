#include "age.h"

void broe_scb_age(struct broe_scb *server, broe_time now)
{
    if (server->state == BROE_SCB_IDLE && broe_time_before(server->cbs.deadline, now)) {
        server->cbs.carry = 0;
        server->cbs.remaining = 0;
        /* A timer may be due already for a point of the grid, which must not seem to be used. */
        server->cbs.deadline = now - (broe_ticks)server->local.grid.period;
    }
    if (server->local.grid.period)
        broe_grid_next(&server->local.grid, now);
}

/* Left to fall behind, its next timer would seem to be ahead, and upset those of other servers. */
static broe_ticks catch_up(struct broe_tcb *tcb, broe_time now)
{
    broe_ticks age = now - tcb->release;
    broe_ticks period = (broe_ticks)tcb->timing.period;
    broe_ticks skipped = period ? age / period : 0;

    tcb->release += period ? skipped * period : age;
    if (tcb->entry.urgency.rank == BROE_LEVEL_TOP) {
        broe_srp_dequeue(&tcb->local->tasks, &tcb->entry);
        broe_tcb_release(tcb, tcb->release);
    }
    return skipped;
}

broe_ticks broe_tcb_age(struct broe_tcb *tcb, broe_time now)
{
    broe_ticks skipped = 0;

    if (broe_tcb_awaits_arrival(tcb))
        tcb->release = broe_time_latest(tcb->release, now);
    else if (tcb->released && broe_time_since(now, tcb->release) > BROE_SPAN_MAX)
        skipped = catch_up(tcb, now);
    tcb->arrived = broe_time_latest(tcb->arrived, tcb->release);
    return skipped;
}
