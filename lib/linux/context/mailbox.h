/*
 * Messages from any thread to a dispatcher: a few flags for each task, in a two-level bitmap.
 * Posting is wait-free, and no step of it relies on another poster finishing, so a normal thread
 * that is preempted halfway holds up nobody.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "abi/limits.h"
#include "linux/context/mail.h"

_Static_assert(BROE_MAX_TASKS <= 64 * 64, "two levels of bits must reach every task");

/* A zeroed mailbox is empty. */
struct broe_mailbox {
    _Atomic uint64_t groups;
    _Atomic uint64_t tasks[BROE_MAX_TASKS / 64];
    _Atomic uint8_t flags[BROE_MAX_TASKS];
    _Atomic uint64_t round;     /* how often the dispatcher has begun to collect */
    _Atomic uint64_t announced; /* one more than the last round in which it was interrupted */
};

/* Calls `interrupt` unless the dispatcher is already sure to collect again. */
void broe_mailbox_post(struct broe_mailbox *mailbox, unsigned task, uint8_t flags,
                       void (*interrupt)(void *), void *argument);

void broe_mailbox_collect(struct broe_mailbox *mailbox,
                          void (*deliver)(void *, unsigned task, uint8_t flags), void *argument);
