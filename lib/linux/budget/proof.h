/*
 * When a sleep proves that the kernel has replenished the budget, so that it need not be asked.
 *
 * The kernel replenishes a thread that wakes at its replenishment time or later. The thread cannot
 * see its wake-up, so each condition rules out one way of being wrong about it.
 */
#pragma once

#include <stdbool.h>

struct broe_sleep_facts {
    /*
     * The thread has not slept since the ledger's last sleep. Another sleep, as for a page, may
     * have brought a replenishment, and so moved the deadline past the latest one that the ledger
     * knows.
     */
    bool undisturbed;
    /*
     * It slept exactly once. If the timer fired before the thread had left the CPU, there was no
     * wake-up. With several, the new deadline may count from another than the last.
     */
    bool slept_once;
    /* Its timer ended the sleep. Any other wake-up may have come at any time before that. */
    bool timed_out;
    /* The timer was set for after the latest replenishment time that the kernel can have. */
    bool slept_long_enough;
    /* The supervisor has not resized the reservation, so a new budget has the size last known. */
    bool knows_its_size;
};

bool broe_proves_replenishment(struct broe_sleep_facts facts);
