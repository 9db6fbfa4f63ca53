/*
 * The lock between CPUs: granted in order of request, to users that each have a slot.
 *
 * Unlike a ticket lock it lets a waiter give up, and it names its holder and its waiters. It never
 * waits: the port polls broe_fifo_acquire(), and bounds the spin. It holds no pointer, so it can
 * live in shared memory, and no content of that memory makes a call here loop or stray.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#define BROE_FIFO_SLOTS 64
#define BROE_FIFO_FREE 0

/* A zeroed lock is free. */
struct broe_fifo {
    _Atomic uint32_t holder; /* slot + 1, or BROE_FIFO_FREE */
    _Atomic uint32_t next_ticket;
    _Atomic uint64_t queued; /* a bit for each waiting slot */
    _Atomic uint32_t tickets[BROE_FIFO_SLOTS];
};

static inline bool broe_fifo_is_held_by(const struct broe_fifo *fifo, unsigned slot)
{
    return fifo->holder == slot + 1;
}

static inline bool broe_fifo_is_wanted(const struct broe_fifo *fifo)
{
    return fifo->holder != BROE_FIFO_FREE || fifo->queued;
}

static inline bool broe_fifo_take(struct broe_fifo *fifo, unsigned slot)
{
    uint32_t nobody = BROE_FIFO_FREE;

    return atomic_compare_exchange_strong(&fifo->holder, &nobody, slot + 1);
}

/* Takes the lock if it is free and nobody waits. */
static inline bool broe_fifo_try(struct broe_fifo *fifo, unsigned slot)
{
    return fifo->queued == 0 && broe_fifo_take(fifo, slot);
}

void broe_fifo_join(struct broe_fifo *fifo, unsigned slot);

/* Takes the lock, and leaves the queue, if it is free and this slot has waited longest. */
bool broe_fifo_acquire(struct broe_fifo *fifo, unsigned slot);

void broe_fifo_give_up(struct broe_fifo *fifo, unsigned slot);

static inline void broe_fifo_release(struct broe_fifo *fifo)
{
    fifo->holder = BROE_FIFO_FREE;
}
