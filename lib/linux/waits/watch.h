/*
 * Learning from the kernel that a descriptor is ready, or that another thread has woken a futex.
 * With io_uring, that interrupts the reservation thread. Without it, the dispatcher polls the
 * descriptors, and futexes are left to the listener.
 */
#pragma once

#include "linux/waits/state.h"

/* How often a busy server polls. An idle one sleeps in the poll. */
#define BROE_POLL_INTERVAL (250 * BROE_MICROSECOND)

/* False if the dispatcher cannot poll that many more. The set must last until the watch is off. */
bool broe_watch_descriptors(struct broe_watch *watch, const struct pollfd *set, unsigned count);

/* For the futex of the watch's task. */
void broe_watch_futex(struct broe_watch *watch);

void broe_watch_off(struct broe_watch *watch);

/* Asks the kernel, and calls `fired` for each watch that has something. That switches it off. */
void broe_watches_ask(struct broe_waits *all, void (*fired)(struct broe_watch *));

/* Whether it had something as soon as the kernel was first asked. */
static inline bool broe_watch_fired_at_once(const struct broe_watch *watch)
{
    return watch->round == watch->wait->all->round;
}
