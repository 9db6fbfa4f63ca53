#include "exec/listener.h"

#include <errno.h>
#include <stdlib.h>

/* For the words that futex_waitv() has no room for, and for kernels that lack it. */
#define POLL_INTERVAL BROE_MILLISECOND
/* Tasks that wake each other quickly must not keep this thread busy outside the reservation. */
#define PAUSE (500 * BROE_MICROSECOND)

/* The watches of one round. The first entry is for the event count. */
static struct {
    struct futex_waitv *entries;
    struct noted {
        struct shim_task *task;
        uint32_t serial;
    } * notes;
    unsigned count;
} batch;

static pthread_t thread;
static broe_eventcount changed;
static _Atomic bool ending;

void listener_watch(struct watch *watch)
{
    watch->serial++;
    broe_eventcount_notify(&changed);
}

static void note(const void *word, uint32_t value, bool shared, struct noted noted)
{
    batch.notes[batch.count] = noted;
    batch.entries[batch.count++] =
        (struct futex_waitv){value, (uintptr_t)word, FUTEX_32 | (shared ? 0 : FUTEX_PRIVATE_FLAG)};
}

/* A watch that changes meanwhile notifies the event count, and so ends the round. */
static void begin_round(const struct broe_server *server)
{
    batch.count = 0;
    note(&changed, broe_eventcount_prepare(&changed), true, (struct noted){0});
    for (unsigned i = 0; i < broe_server_task_count(server); i++) {
        const struct watch *watch = &shim_tasks[i].watch;
        uint32_t serial = watch->serial;
        const uint32_t *word = watch->word;

        if (word && watch->reported != serial)
            note(word, watch->value, watch->shared, (struct noted){&shim_tasks[i], serial});
    }
}

/* Returns the entry that was woken, or a negative errno. */
static long await_any(void)
{
    int64_t limit = broe_clock() + POLL_INTERVAL;
    struct timespec until = broe_timespec(limit);
    bool fits = batch.count <= FUTEX_WAITV_MAX;
    long woken =
        broe_syscall(SYS_futex_waitv, (long)batch.entries, fits ? batch.count : FUTEX_WAITV_MAX, 0,
                     fits ? 0 : (long)&until, CLOCK_MONOTONIC, 0);

    if (woken == -ENOSYS || woken == -EPERM)
        broe_futex_wait(&changed, (uint32_t)batch.entries->val,
                        batch.count > 1 ? limit : BROE_NEVER);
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
static bool report(unsigned index, bool woken)
{
    const struct futex_waitv *entry = &batch.entries[index];
    struct shim_task *task = batch.notes[index].task;
    bool differs = call_futex(entry, FUTEX_CMP_REQUEUE, 0) == -EAGAIN;

    if (differs)
        call_futex(entry, FUTEX_WAKE, 1);
    if (!(differs || woken) || !task->watch.word || task->watch.serial != batch.notes[index].serial)
        return false;
    task->watch.woken = woken;
    task->watch.reported = batch.notes[index].serial;
    broe_task_post(task->native, BROE_MAIL_EXTENSION);
    return true;
}

static void *listen_for_tasks(void *server)
{
    int64_t idle_round_at = 0;

    for (begin_round(server); !ending; begin_round(server)) {
        long woken = await_any();
        bool useful = false;

        for (unsigned i = 1; i < batch.count; i++)
            useful |= report(i, i == woken);

        int64_t now = broe_clock();

        if (!useful && now - idle_round_at < PAUSE)
            broe_pause_for(PAUSE);
        idle_round_at = useful ? 0 : broe_clock();
    }
    return NULL;
}

int listener_start(struct broe_server *server)
{
    size_t most = broe_server_task_capacity(server) + 1;

    batch.entries = calloc(most, sizeof *batch.entries);
    batch.notes = calloc(most, sizeof *batch.notes);
    if (!batch.entries || !batch.notes)
        return ENOMEM;

    int status = broe_thread_create(&thread, listen_for_tasks, server);

    if (status == 0)
        pthread_setname_np(thread, "broe-listener");
    return status;
}

void listener_stop(void)
{
    ending = true;
    broe_eventcount_force(&changed);
    pthread_join(thread, NULL);
}
