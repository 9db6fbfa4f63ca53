/* The tasks that wait on each futex, in order of arrival. Levels are compared only to wake one. */
#pragma once

#include "linux/waits/state.h"

static inline struct broe_wait **broe_futex_bucket(struct broe_waits *all, const uint32_t *word)
{
    return &all->buckets[(uintptr_t)word * UINT64_C(0x9e3779b97f4a7c15) >>
                         (64 - BROE_FUTEX_BUCKET_BITS)];
}

/* The link that points to `wait`; for NULL, the end of the bucket. */
static inline struct broe_wait **broe_futex_link(struct broe_waits *all, const uint32_t *word,
                                                 const struct broe_wait *wait)
{
    struct broe_wait **link = broe_futex_bucket(all, word);

    while (*link != wait)
        link = &(*link)->next_waiter;
    return link;
}

/* Of those whose bitsets overlap this one. NULL if there is none. */
static inline struct broe_wait *broe_futex_most_urgent(struct broe_waits *all, const uint32_t *word,
                                                       uint32_t bitset)
{
    struct broe_wait *best = NULL;

    for (struct broe_wait *wait = *broe_futex_bucket(all, word); wait; wait = wait->next_waiter)
        if (wait->futex.word == word && wait->bitset & bitset &&
            (!best || wait->task->tcb.entry.level > best->task->tcb.entry.level))
            best = wait;
    return best;
}
