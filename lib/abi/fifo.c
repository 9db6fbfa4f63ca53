/* Every access is sequentially consistent: ports pair them with flags of their own for sleepers. */
#include "abi/fifo.h"

static uint64_t bit_of(unsigned slot)
{
    return (uint64_t)1 << slot;
}

static bool waited_longest(struct broe_fifo *fifo, unsigned slot)
{
    uint32_t mine = fifo->tickets[slot];
    uint64_t queued = fifo->queued;

    for (unsigned other = 0; queued; other++, queued >>= 1)
        if ((queued & 1) && (int32_t)(fifo->tickets[other] - mine) < 0)
            return false;
    return true;
}

void broe_fifo_join(struct broe_fifo *fifo, unsigned slot)
{
    fifo->tickets[slot] = fifo->next_ticket++;
    fifo->queued |= bit_of(slot);
}

bool broe_fifo_acquire(struct broe_fifo *fifo, unsigned slot)
{
    if (fifo->holder != BROE_FIFO_FREE || !waited_longest(fifo, slot) ||
        !broe_fifo_take(fifo, slot))
        return false;
    broe_fifo_give_up(fifo, slot);
    return true;
}

void broe_fifo_give_up(struct broe_fifo *fifo, unsigned slot)
{
    fifo->queued &= ~bit_of(slot);
}
