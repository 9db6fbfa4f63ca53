#include "linux/context/mailbox.h"

void broe_mailbox_post(struct broe_mailbox *mailbox, unsigned task, uint8_t flags,
                       void (*interrupt)(void *), void *argument)
{
    mailbox->flags[task] |= flags;
    mailbox->tasks[task / 64] |= (uint64_t)1 << task % 64;
    mailbox->groups |= (uint64_t)1 << task / 64;

    uint64_t round = mailbox->round;

    /* Marked only afterwards, so that others never count on an interrupt that is still to come. */
    if (mailbox->announced != round + 1) {
        interrupt(argument);
        mailbox->announced = round + 1;
    }
}

static unsigned take_lowest(uint64_t *bits)
{
    unsigned index = (unsigned)__builtin_ctzll(*bits);

    *bits &= *bits - 1;
    return index;
}

void broe_mailbox_collect(struct broe_mailbox *mailbox,
                          void (*deliver)(void *, unsigned task, uint8_t flags), void *argument)
{
    mailbox->round++;
    if (mailbox->groups == 0)
        return;
    for (uint64_t groups = atomic_exchange(&mailbox->groups, 0); groups;) {
        unsigned group = take_lowest(&groups);

        for (uint64_t tasks = atomic_exchange(&mailbox->tasks[group], 0); tasks;) {
            unsigned task = group * 64 + take_lowest(&tasks);

            deliver(argument, task, atomic_exchange(&mailbox->flags[task], 0));
        }
    }
}
