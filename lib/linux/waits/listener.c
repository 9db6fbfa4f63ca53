#include "linux/waits/listener.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "linux/system/eventcount.h"
#include "linux/system/failure.h"
#include "linux/system/priority.h"
#include "linux/system/sandbox.h"
#include "linux/system/thread.h"

/* For the words that futex_waitv() has no room for, and for kernels that lack it. */
#define POLL_INTERVAL BROE_MILLISECOND
/* Tasks that wake each other quickly must not keep this thread busy outside the reservation. */
#define PAUSE (500 * BROE_MICROSECOND)

struct broe_noted_wait {
    struct broe_wait *wait;
    uint32_t serial;
};

void broe_listener_notify(struct broe_listener *listener)
{
    broe_eventcount_notify(&listener->changed);
}

static void note(struct broe_listener *listener, const void *word, uint32_t value, bool shared,
                 struct broe_noted_wait noted)
{
    listener->notes[listener->count] = noted;
    listener->entries[listener->count++] =
        (struct futex_waitv){value, (uintptr_t)word, FUTEX_32 | (shared ? 0 : FUTEX_PRIVATE_FLAG)};
}

/* A wait that begins meanwhile notifies the event count, and so ends the round. */
static void begin_round(struct broe_waits *all)
{
    struct broe_listener *listener = &all->listener;

    listener->count = 0;
    note(listener, &listener->changed, broe_eventcount_prepare(&listener->changed), true,
         (struct broe_noted_wait){0});
    for (unsigned i = 0; i < all->tasks->count; i++) {
        struct broe_wait *wait = all->tasks->tasks[i]->wait;
        uint32_t serial = wait ? wait->watch.serial : 0;
        const uint32_t *word = wait ? wait->futex.word : NULL;

        if (word && wait->futex.reported != serial)
            note(listener, word, wait->futex.value, wait->futex.shared,
                 (struct broe_noted_wait){wait, serial});
    }
}

/* Returns the entry that was woken, or a negative errno. */
static long await_any(struct broe_listener *listener)
{
    int64_t limit = broe_clock() + POLL_INTERVAL;
    struct timespec until = broe_timespec(limit);
    bool fits = listener->count <= FUTEX_WAITV_MAX;
    long woken = !broe_sandbox_allows(SYS_futex_waitv)
                     ? -EPERM
                     : broe_syscall(SYS_futex_waitv, (long)listener->entries,
                                    fits ? listener->count : FUTEX_WAITV_MAX, 0,
                                    fits ? 0 : (long)&until, CLOCK_MONOTONIC, 0);

    if (woken == -ENOSYS || woken == -EPERM)
        broe_futex_wait(&listener->changed, (uint32_t)listener->entries->val,
                        listener->count > 1 ? limit : BROE_NEVER);
    return woken;
}

static long call_futex(const struct futex_waitv *entry, int operation, long count)
{
    return broe_syscall(SYS_futex, (long)entry->uaddr,
                        operation | (entry->flags & FUTEX_PRIVATE_FLAG), count, 0,
                        (long)entry->uaddr, (long)entry->val);
}

/*
 * The kernel compares the word, whose memory may be gone if its wait has ended. A wake-up that
 * this thread took may have been meant for a waiter outside the server, so it is passed on.
 */
static bool report(const struct futex_waitv *entry, struct broe_noted_wait noted, bool woken)
{
    struct broe_wait *wait = noted.wait;
    bool differs = call_futex(entry, FUTEX_CMP_REQUEUE, 0) == -EAGAIN;

    if (differs)
        call_futex(entry, FUTEX_WAKE, 1);
    if (!(differs || woken) || !wait->futex.word || wait->watch.serial != noted.serial)
        return false;
    wait->futex.woken = woken;
    wait->futex.reported = noted.serial;
    broe_fiber_post(&wait->task->fiber, BROE_MAIL_FUTEX);
    return true;
}

static void *listen_for_tasks(void *argument)
{
    struct broe_waits *all = argument;
    struct broe_listener *listener = &all->listener;
    int64_t idle_round_at = 0;

    broe_priority_raise(&(struct broe_priority){0}, listener->priority);
    for (begin_round(all); !listener->ending; begin_round(all)) {
        long woken = await_any(listener);
        bool useful = false;

        for (unsigned i = 1; i < listener->count; i++)
            useful |= report(&listener->entries[i], listener->notes[i], i == woken);

        int64_t now = broe_clock();

        if (!useful && now - idle_round_at < PAUSE)
            broe_pause_for(PAUSE);
        idle_round_at = useful ? 0 : broe_clock();
    }
    return NULL;
}

int broe_listener_start(struct broe_waits *all, int priority)
{
    struct broe_listener *listener = &all->listener;
    size_t most = all->tasks->budget->terms.task_capacity + 1;

    listener->priority = priority;
    listener->entries = calloc(most, sizeof *listener->entries);
    listener->notes = calloc(most, sizeof *listener->notes);
    if (!listener->entries || !listener->notes)
        return broe_refuse_memory();

    int status = broe_thread_create(&listener->thread, listen_for_tasks, all);

    if (status != 0)
        return broe_refuse_format(
            -status, "cannot create the listener's thread (%s)" BROE_LOCKED_MEMORY_REMEDY,
            strerror(status));
    listener->runs = true;
    pthread_setname_np(listener->thread, "broe-listener");
    return 0;
}

void broe_listener_stop(struct broe_listener *listener)
{
    listener->ending = true;
    broe_eventcount_force(&listener->changed);
    if (listener->runs)
        pthread_join(listener->thread, NULL);
    free(listener->entries);
    free(listener->notes);
}
