#include "exec/waits.h"

#include "exec/listener.h"
#include "exec/rank.h"
#include "exec/shim.h"

#define BUCKET_BITS 8

/* Each in order of arrival. Levels change during a wait, so they are compared only to wake. */
static struct shim_task *buckets[1 << BUCKET_BITS];
static struct broe_heap timers;

static struct shim_task **bucket_of(const uint32_t *word)
{
    return &buckets[(uintptr_t)word * UINT64_C(0x9e3779b97f4a7c15) >> (64 - BUCKET_BITS)];
}

/* The link that points to `task`; for NULL, the end of the bucket. */
static struct shim_task **link_to(const uint32_t *word, const struct shim_task *task)
{
    struct shim_task **link = bucket_of(word);

    while (*link != task)
        link = &(*link)->next_waiter;
    return link;
}

static uint32_t value_of(const uint32_t *word)
{
    return __atomic_load_n(word, __ATOMIC_SEQ_CST);
}

static void end_wait(struct shim_task *task, long result)
{
    if (task->watch.word)
        *link_to(task->watch.word, task) = task->next_waiter;
    task->watch.word = NULL;
    task->waiting = false;
    task->result = result;
    broe_heap_remove(&timers, &task->timer);
    rank_stop_lending(task);
    broe_task_unblock(task->native);
}

/* A contended mutex that inherits has its owner's thread id in the word: see mutex.c. */
static struct shim_task *owner_of(const struct shim_task *waiter, uint32_t value)
{
    pid_t thread = (pid_t)(value & FUTEX_TID_MASK);
    unsigned count = value & FUTEX_WAITERS && thread ? broe_server_task_count(shim_open_server) : 0;

    for (unsigned i = 0; i < count; i++)
        if (shim_tasks[i].thread == thread && &shim_tasks[i] != waiter)
            return &shim_tasks[i];
    return NULL;
}

static void join_futex(struct shim_task *task, const struct futex_wait *futex)
{
    struct shim_task *owner = owner_of(task, futex->value);

    task->next_waiter = NULL;
    *link_to(futex->word, NULL) = task;
    task->bitset = futex->bitset;
    task->watch.value = futex->value;
    task->watch.shared = futex->shared;
    task->watch.word = futex->word;
    listener_watch(&task->watch);
    if (owner)
        rank_lend(task, owner);
}

long waits_block(struct shim_task *task, const struct futex_wait *futex, int64_t until)
{
    if (futex && value_of(futex->word) != futex->value)
        return -EAGAIN;
    if (until <= broe_clock())
        return -ETIMEDOUT;
    task->waiting = true;
    broe_task_block(task->native);
    if (futex)
        join_futex(task, futex);
    task->timer.time = until;
    if (until < BROE_NEVER)
        broe_heap_insert(&timers, &task->timer);
    broe_task_reschedule(task->native);
    return task->result;
}

static struct shim_task *most_urgent(const uint32_t *word, uint32_t bitset)
{
    struct shim_task *best = NULL;

    for (struct shim_task *task = *bucket_of(word); task; task = task->next_waiter)
        if (task->watch.word == word && task->bitset & bitset &&
            (!best || level_of(task) > level_of(best)))
            best = task;
    return best;
}

/* They become ready in order of arrival, and so run by level and then in that order. */
static long wake_each(const uint32_t *word, bool (*chosen)(const struct shim_task *, uint32_t),
                      uint32_t argument)
{
    long woken = 0;

    for (struct shim_task *task = *bucket_of(word), *next; task; task = next) {
        next = task->next_waiter;
        if (task->watch.word == word && chosen(task, argument)) {
            end_wait(task, 0);
            woken++;
        }
    }
    return woken;
}

static bool matches(const struct shim_task *task, uint32_t bitset)
{
    return task->bitset & bitset;
}

static bool lends(const struct shim_task *task, uint32_t bitset)
{
    return task->lends_to && matches(task, bitset);
}

static bool is_outdated(const struct shim_task *task, uint32_t value)
{
    return task->watch.value != value;
}

/* Every lender is woken: one that then finds the mutex taken lends to its new owner. */
long waits_wake(const uint32_t *word, long count, uint32_t bitset)
{
    long woken = wake_each(word, count >= BROE_MAX_TASKS ? matches : lends, bitset);

    for (struct shim_task *task; woken < count && (task = most_urgent(word, bitset)); woken++)
        end_wait(task, 0);
    return broe_min(woken, count);
}

void waits_forget(struct shim_task *task)
{
    while (task->lenders)
        end_wait(task->lenders, 0);
    task->thread = 0;
}

static void hear_listener(struct shim_task *task)
{
    struct watch *watch = &task->watch;
    const uint32_t *word = watch->word;
    bool woken = atomic_exchange(&watch->woken, false);

    if (!word || watch->reported != watch->serial)
        return;
    if (wake_each(word, is_outdated, value_of(word)) == 0 && woken)
        waits_wake(word, 1, FUTEX_BITSET_MATCH_ANY);
    if (task->waiting)
        listener_watch(watch);
}

void waits_deliver(struct broe_task *native, uint8_t mail)
{
    struct shim_task *task = shim_task_of(native);

    if (mail & BROE_MAIL_JOIN)
        task->thread = broe_task_home_thread(native);
    if (mail & (BROE_MAIL_JOIN | BROE_MAIL_EXTENSION))
        rank_adopt_policy(task);
    if (mail & BROE_MAIL_EXTENSION)
        hear_listener(task);
    if (mail & BROE_MAIL_SIGNAL && task->waiting)
        end_wait(task, -EINTR);
}

int64_t waits_advance(struct broe_server *server, int64_t now)
{
    for (struct broe_node *timer; (timer = broe_heap_pop_due(&timers, now));) {
        broe_server_note_work(server, (int64_t)timer->time);
        end_wait(BROE_CONTAINER(timer, struct shim_task, timer), -ETIMEDOUT);
    }
    return (int64_t)broe_heap_next_due(&timers, rank_rotate(server, now));
}
