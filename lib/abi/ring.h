/*
 * Events on their way from one writer to one reader, possibly in another process. The writer never
 * waits: when the ring is full it counts the event as lost. Each side brings its own capacity, a
 * power of two, so no content of the ring makes either stray outside it.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#include "abi/event.h"

struct broe_ring {
    _Alignas(64) _Atomic uint64_t written;
    _Atomic uint64_t lost;
    _Alignas(64) _Atomic uint64_t read;
    _Alignas(64) struct broe_event events[];
};

static inline size_t broe_ring_size(size_t capacity)
{
    return sizeof(struct broe_ring) + capacity * sizeof(struct broe_event);
}

static inline void broe_ring_put(struct broe_ring *ring, size_t capacity,
                                 const struct broe_event *event)
{
    uint64_t written = atomic_load_explicit(&ring->written, memory_order_relaxed);

    if (written - atomic_load_explicit(&ring->read, memory_order_acquire) >= capacity) {
        atomic_fetch_add_explicit(&ring->lost, 1, memory_order_relaxed);
        return;
    }
    ring->events[written & (capacity - 1)] = *event;
    atomic_store_explicit(&ring->written, written + 1, memory_order_release);
}

static inline bool broe_ring_take(struct broe_ring *ring, size_t capacity, struct broe_event *event)
{
    uint64_t read = atomic_load_explicit(&ring->read, memory_order_relaxed);

    if (read == atomic_load_explicit(&ring->written, memory_order_acquire))
        return false;
    *event = ring->events[read & (capacity - 1)];
    atomic_store_explicit(&ring->read, read + 1, memory_order_release);
    return true;
}
