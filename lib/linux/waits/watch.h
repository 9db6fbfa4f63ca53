/*
 * Learning from the kernel that a descriptor is ready, or that another thread has woken a futex.
 *
 * An idle server sleeps in a poll of the descriptors that it has lately begun to watch, which is
 * the cheapest way. Before it runs a task, it hands them to io_uring, which interrupts it. Without
 * io_uring it polls them at intervals, and futexes are left to the listener.
 */
#pragma once

#include "linux/waits/state.h"

/* How often a busy server without io_uring polls. */
#define BROE_POLL_INTERVAL (250 * BROE_MICROSECOND)

/* False if the dispatcher cannot poll that many more. The set must last until the watch is off. */
bool broe_watch_descriptors(struct broe_watch *watch, const struct pollfd *set, unsigned count);

/* For the futex of the watch's task. */
void broe_watch_futex(struct broe_watch *watch);

void broe_watch_off(struct broe_watch *watch);

/* Hands the polled descriptors to io_uring, if there is one. */
void broe_watches_arm(struct broe_waits *all);

/* These call `fired` for each watch that has something, and that must switch it off. */
typedef void broe_watch_fired(struct broe_watch *watch);

/* Hands io_uring what is queued, and takes its completions. */
void broe_watches_complete(struct broe_waits *all, broe_watch_fired *fired);

/* Brings `polled->set` up to date, for a poll whose result goes to the second one. */
void broe_watches_gather(struct broe_polled *polled);
void broe_watches_polled(struct broe_polled *polled, long result, broe_watch_fired *fired);

/* Whether any of these would fire a watch now. io_uring always asks for POLLRDHUP. */
bool broe_watch_would_fire(const struct pollfd *set, unsigned count);
