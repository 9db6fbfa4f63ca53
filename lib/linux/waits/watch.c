#include "linux/waits/watch.h"

#include <errno.h>

#include "linux/waits/listener.h"

/* Descriptors that tasks may have polled at once, besides one each. */
#define SHARED_CAPACITY(all) ((all)->polled.capacity - (all)->tasks->budget->terms.task_capacity)

_Static_assert(BROE_MOST_DESCRIPTORS <= 128, "a tag has seven bits for the request");

static uint64_t tag_of(const struct broe_watch *watch, unsigned request)
{
    const struct broe_wait *wait = watch->wait;

    return (uint64_t)watch->serial << 32 | (wait->task->fiber.index + 1) << 8 | request << 1 |
           (watch == &wait->release);
}

static unsigned request_of(uint64_t tag)
{
    return (uint8_t)tag >> 1;
}

static struct broe_watch *watch_of(const struct broe_waits *all, uint64_t tag)
{
    struct broe_wait *wait = all->tasks->tasks[((uint32_t)tag >> 8) - 1]->wait;

    return tag & 1 ? &wait->release : &wait->watch;
}

static void switch_on(struct broe_watch *watch, const struct pollfd *set, unsigned count)
{
    BROE_INVARIANT(!watch->is_on && watch->requests == 0);
    watch->set = set;
    watch->count = count;
    watch->is_on = true;
    watch->completed = BROE_MOST_DESCRIPTORS;
    watch->serial++;
}

void broe_watches_arm(struct broe_waits *all)
{
    struct broe_polled *polled = &all->polled;

    if (!polled->first || !all->uring.is_open)
        return;
    for (struct broe_watch *watch = polled->first; watch; watch = watch->next_polled)
        for (; watch->requests < watch->count; watch->requests++)
            broe_uring_poll(&all->uring, tag_of(watch, watch->requests),
                            watch->set[watch->requests].fd, watch->set[watch->requests].events);
    polled->first = NULL;
    polled->count = 0;
    broe_uring_submit(&all->uring);
}

bool broe_watch_descriptors(struct broe_watch *watch, const struct pollfd *set, unsigned count)
{
    struct broe_waits *all = watch->wait->all;
    struct broe_polled *polled = &all->polled;

    if (watch != &watch->wait->release && polled->count + count > SHARED_CAPACITY(all))
        return false;
    switch_on(watch, set, count);
    watch->next_polled = polled->first;
    polled->first = watch;
    polled->count += count;
    polled->is_stale = true;
    return true;
}

void broe_watch_futex(struct broe_watch *watch)
{
    struct broe_wait *wait = watch->wait;
    struct broe_waits *all = wait->all;

    switch_on(watch, NULL, 0);
    if (!all->uring.has_futexes) {
        broe_listener_notify(&all->listener);
        return;
    }
    watch->requests = 1;
    broe_uring_wait(&all->uring, tag_of(watch, 0), wait->futex.word, wait->futex.value,
                    wait->bitset, wait->futex.shared);
}

void broe_watch_off(struct broe_watch *watch)
{
    struct broe_waits *all = watch->wait->all;

    if (watch->is_on && watch->set && watch->requests == 0) {
        struct broe_watch **link = &all->polled.first;

        while (*link != watch)
            link = &(*link)->next_polled;
        *link = watch->next_polled;
        all->polled.count -= watch->count;
        all->polled.is_stale = true;
    }
    while (watch->requests)
        if (--watch->requests != watch->completed)
            broe_uring_cancel(&all->uring, tag_of(watch, watch->requests));
    watch->is_on = false;
}

/* The wait had just ended for another reason, so the wake-up belongs to the next waiter. */
static void pass_wake_on(const struct broe_wait *wait)
{
    broe_syscall(SYS_futex, (long)wait->last_word,
                 FUTEX_WAKE | (wait->futex.shared ? 0 : FUTEX_PRIVATE_FLAG), 1, 0, 0, 0);
}

static void take_completions(struct broe_waits *all, broe_watch_fired *fired)
{
    uint64_t tag = 0;
    int result = 0;

    while (broe_uring_next(&all->uring, &tag, &result)) {
        struct broe_watch *watch = watch_of(all, tag);

        if (tag != tag_of(watch, request_of(tag)))
            continue;
        if (watch->is_on) {
            watch->completed = request_of(tag);
            fired(watch);
        } else if (!watch->set && result == 0) {
            pass_wake_on(watch->wait);
        }
    }
}

/* A watch that fires queues only cancellations, and those queue nothing more. */
void broe_watches_complete(struct broe_waits *all, broe_watch_fired *fired)
{
    bool taken;

    if (!all->uring.is_open)
        return;
    do {
        taken = broe_uring_submit(&all->uring);
        take_completions(all, fired);
    } while (taken && broe_uring_has_queued(&all->uring));
}

void broe_watches_gather(struct broe_polled *polled)
{
    struct pollfd *next = polled->set;

    for (const struct broe_watch *watch = polled->first; polled->is_stale && watch;
         watch = watch->next_polled)
        for (unsigned i = 0; i < watch->count; i++)
            *next++ = watch->set[i];
    polled->is_stale = false;
}

/* If the poll itself fails, every task tries its call again, and in the end has it relayed. */
void broe_watches_polled(struct broe_polled *polled, long result, broe_watch_fired *fired)
{
    const struct pollfd *next = polled->set;

    if (result == 0 || result == -EINTR)
        return;
    for (struct broe_watch *watch = polled->first, *following; watch; watch = following) {
        bool fires = result < 0;

        following = watch->next_polled;
        for (unsigned i = 0; i < watch->count; i++)
            fires |= next++->revents != 0;
        if (fires)
            fired(watch);
    }
}

bool broe_watch_would_fire(const struct pollfd *set, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        if (broe_poll_now(&(struct pollfd){set[i].fd, (short)(set[i].events | POLLRDHUP)}, 1) != 0)
            return true;
    return false;
}
