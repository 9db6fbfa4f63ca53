#include "watchdog.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>
#include <urcu/urcu-memb.h>

#include "linux/system/eventcount.h"
#include "log.h"

#define PRIORITY 80

/*
 * A process that is stopped in the queue would keep a free lock from all behind it. If it runs on
 * after all, it can still take the lock, which excludes by its holder's word alone.
 */
static bool watch_queue(struct watched_lock *lock, const struct broe_slot *slot, int64_t now)
{
    struct broe_lock_memory *memory = slot->region->memory;
    uint32_t ticket = memory->fifo.tickets[slot->number];

    if (!(memory->fifo.queued >> slot->number & 1)) {
        lock->queued_since = NOT_HELD;
    } else if (lock->queued_since == NOT_HELD || ticket != lock->ticket) {
        lock->queued_since = now;
        lock->ticket = ticket;
    } else if (now - lock->queued_since > lock->queue_limit) {
        broe_fifo_give_up(&memory->fifo, slot->number);
        broe_eventcount_force(&memory->changed);
        lock->evictions++;
        return true;
    }
    return false;
}

static bool watch_lock(struct session *session, size_t use, int64_t now, _Atomic int64_t *last_used)
{
    const struct broe_slot *slot = &session->grant.locks[use];
    const struct broe_lock_memory *memory = slot->region->memory;
    struct watched_lock *lock = &session->locks[use];
    uint64_t overruns = session->grant.memory->holds[use].overruns;
    bool news = atomic_exchange(&lock->overruns, overruns) != overruns;
    uint32_t acquisition = memory->acquisitions;

    if (broe_fifo_is_wanted(&memory->fifo) || acquisition != lock->last_acquisition)
        *last_used = now;
    lock->last_acquisition = acquisition;
    if (!broe_fifo_is_held_by(&memory->fifo, slot->number)) {
        lock->held_since = NOT_HELD;
    } else if (lock->held_since == NOT_HELD || acquisition != lock->acquisition) {
        lock->held_since = now;
        lock->acquisition = acquisition;
        lock->is_stuck = false;
    } else if (!lock->is_stuck && now - lock->held_since > lock->limit) {
        lock->is_stuck = news = true;
        lock->stuck++;
    }
    return watch_queue(lock, slot, now) || news;
}

/* Returns the milliseconds to the next one, or -1. */
static int make_round(struct watchdog *watchdog)
{
    int64_t now = broe_clock();
    bool news = false;
    bool has_locks = false;
    bool must_poll = false;

    urcu_memb_read_lock();

    const struct registry *registry = rcu_dereference(watchdog->registry);

    for (size_t i = 0; i < registry->count; i++) {
        bool dead = session_settle(registry->sessions[i]);

        news |= dead;
        must_poll |= !dead && registry->sessions[i]->thread.may_end_unseen;
    }
    for (size_t i = 0; i < registry->count; i++)
        for (size_t use = 0; use < BROE_MAX_LOCKS; use++)
            if (registry->sessions[i]->grant.locks[use].region) {
                news |= watch_lock(registry->sessions[i], use, now, &watchdog->lock_used_at);
                has_locks = true;
            }
    urcu_memb_read_unlock();
    if (news)
        eventfd_write(watchdog->news, 1);
    if (must_poll || (has_locks && now - watchdog->lock_used_at < WATCHDOG_IDLE_ROUND))
        return WATCHDOG_ROUND / BROE_MILLISECOND;
    return has_locks ? WATCHDOG_IDLE_ROUND / BROE_MILLISECOND : -1;
}

static void *watch(void *argument)
{
    struct watchdog *watchdog = argument;
    struct epoll_event events[BROE_MAX_SERVERS + 1];
    eventfd_t nudges;

    urcu_memb_register_thread();
    while (!watchdog->ending) {
        epoll_wait(watchdog->events, events, BROE_MAX_SERVERS + 1, make_round(watchdog));
        eventfd_read(watchdog->nudge, &nudges);
    }
    urcu_memb_unregister_thread();
    return NULL;
}

bool watchdog_start(struct watchdog *watchdog, struct broe_error *error)
{
    watchdog->registry = watchdog->registries;
    watchdog->events = epoll_create1(EPOLL_CLOEXEC);
    watchdog->nudge = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    watchdog->news = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (watchdog->news < 0 ||
        epoll_ctl(watchdog->events, EPOLL_CTL_ADD, watchdog->nudge,
                  &(struct epoll_event){.events = EPOLLIN}) != 0 ||
        pthread_create(&watchdog->thread, NULL, watch, watchdog) != 0)
        return broe_fail(error, BROE_MACHINE_REFUSED,
                         "cannot start the watchdog; raise the limits on threads and open files");
    pthread_setname_np(watchdog->thread, "broed-watchdog");
    if (pthread_setschedparam(watchdog->thread, SCHED_FIFO, &(struct sched_param){PRIORITY}) != 0)
        say(LOG_WARNING, "the watchdog cannot have SCHED_FIFO, so it may free a dead holder's "
                         "locks late; give its cgroup real-time runtime");
    return true;
}

void watchdog_stop(struct watchdog *watchdog)
{
    watchdog->ending = true;
    eventfd_write(watchdog->nudge, 1);
    pthread_join(watchdog->thread, NULL);
    close(watchdog->events);
    close(watchdog->nudge);
    close(watchdog->news);
}

/* After the grace period nobody reads the old registry, so it can be the next one. */
static void publish(struct watchdog *watchdog, struct session *added, const struct session *removed)
{
    const struct registry *old = watchdog->registry;
    struct registry *next = &watchdog->registries[old == watchdog->registries];

    next->count = 0;
    for (size_t i = 0; i < old->count; i++)
        if (old->sessions[i] != removed)
            next->sessions[next->count++] = old->sessions[i];
    if (added)
        next->sessions[next->count++] = added;
    rcu_assign_pointer(watchdog->registry, next);
    urcu_memb_synchronize_rcu();
}

void watchdog_add(struct watchdog *watchdog, struct session *session)
{
    watchdog->lock_used_at = broe_clock();
    publish(watchdog, session, NULL);
    epoll_ctl(watchdog->events, EPOLL_CTL_ADD, session->thread.pidfd,
              &(struct epoll_event){.events = EPOLLIN | EPOLLONESHOT});
    eventfd_write(watchdog->nudge, 1);
}

void watchdog_remove(struct watchdog *watchdog, struct session *session)
{
    epoll_ctl(watchdog->events, EPOLL_CTL_DEL, session->thread.pidfd, NULL);
    publish(watchdog, NULL, session);
}
