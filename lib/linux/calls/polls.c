#include "linux/calls/polls.h"

#include <string.h>
#include <sys/select.h>

#include "linux/calls/blocking.h"
#include "linux/calls/relay.h"
#include "linux/context/home.h"
#include "linux/waits/copies.h"

/* For one call in place. */
#define MOST_ENTRIES FD_SETSIZE

enum family {
    POLL,
    SELECT,
    EPOLL
};

/* How a call gives its timeout. */
enum unit {
    MILLISECONDS,
    TIMESPEC,
    TIMEVAL
};

struct poll {
    struct broe_wait *wait;
    enum family family;
    const long *arguments; /* those before the timeout are the same in every form */
    struct broe_limit limit;
    enum unit unit;
    void *time_left; /* where the kernel would write that, or NULL */
    bool has_mask;
    broe_sigset mask;
    fd_set sets[3]; /* as select() was given them */
};

static bool read_timeout(struct poll *poll, long timeout)
{
    const struct timeval *value = (const struct timeval *)timeout;

    poll->limit = BROE_NO_LIMIT;
    if (poll->unit == MILLISECONDS && (int)timeout >= 0)
        poll->limit.time = broe_clock() + (int)timeout * BROE_MILLISECOND;
    if (poll->unit == MILLISECONDS || !timeout)
        return true;
    poll->time_left = poll->family == EPOLL ? NULL : (void *)timeout;
    if (poll->unit == TIMESPEC)
        return broe_limit_read((struct timespec *)timeout, CLOCK_MONOTONIC, false, &poll->limit);
    return broe_can_read(value, sizeof *value) && value->tv_usec >= 0 && value->tv_usec < 1000000 &&
           broe_limit_read(&(struct timespec){value->tv_sec, value->tv_usec * BROE_MICROSECOND},
                           CLOCK_MONOTONIC, false, &poll->limit);
}

static bool read_mask(struct poll *poll, long mask, long size)
{
    if (!mask)
        return true;
    if (size != sizeof poll->mask || !broe_can_read((void *)mask, sizeof poll->mask))
        return false;
    memcpy(&poll->mask, (void *)mask, sizeof poll->mask);
    poll->mask &= ~(broe_signal_bit(SIGKILL) | broe_signal_bit(SIGSTOP));
    poll->has_mask = poll->mask != poll->wait->task->fiber.home.mask;
    return true;
}

static bool read_form(struct poll *poll, enum family family, enum unit unit, long timeout,
                      long mask, long mask_size)
{
    poll->family = family;
    poll->unit = unit;
    return read_timeout(poll, timeout) && read_mask(poll, mask, mask_size);
}

/* False for arguments that the kernel would refuse. */
static bool read_call(struct poll *poll, const struct broe_call *call)
{
    const long *a = call->arguments;
    const long *mask = (const long *)a[5];

    switch (call->number) {
#ifdef SYS_poll
    case SYS_poll:
        return read_form(poll, POLL, MILLISECONDS, a[2], 0, 0);
    case SYS_select:
        return read_form(poll, SELECT, TIMEVAL, a[4], 0, 0);
    case SYS_epoll_wait:
        return read_form(poll, EPOLL, MILLISECONDS, a[3], 0, 0);
#endif
    case SYS_ppoll:
        return read_form(poll, POLL, TIMESPEC, a[2], a[3], a[4]);
    case SYS_pselect6:
        return (!mask || broe_can_read(mask, 2 * sizeof *mask)) &&
               read_form(poll, SELECT, TIMESPEC, a[4], mask ? mask[0] : 0, mask ? mask[1] : 0);
    case SYS_epoll_pwait:
        return read_form(poll, EPOLL, MILLISECONDS, a[3], a[4], a[5]);
    default:
        return read_form(poll, EPOLL, TIMESPEC, a[3], a[4], a[5]);
    }
}

static size_t size_of_set(const struct poll *poll)
{
    return ((size_t)(int)poll->arguments[0] + NFDBITS - 1) / NFDBITS * sizeof(fd_mask);
}

static bool save_sets(struct poll *poll)
{
    for (int i = 0; i < 3; i++) {
        const void *set = (const void *)poll->arguments[1 + i];

        if (set && !broe_can_read(set, size_of_set(poll)))
            return false;
        if (set)
            memcpy(&poll->sets[i], set, size_of_set(poll));
    }
    return true;
}

/* After the kernel has cleared them, and so shown that they can be written. */
static void restore_sets(const struct poll *poll)
{
    for (int i = 0; poll->family == SELECT && i < 3; i++)
        if (poll->arguments[1 + i])
            memcpy((void *)poll->arguments[1 + i], &poll->sets[i], size_of_set(poll));
}

/* Makes the call with another timeout, which is NULL for none; at home, with its mask too. */
static long make(const struct poll *poll, struct timespec *time, bool at_home)
{
    const long *a = poll->arguments;
    const struct broe_wait *wait = poll->wait;
    long mask[] = {at_home && poll->has_mask ? (long)&poll->mask : 0, sizeof poll->mask};
    struct broe_call call = {SYS_ppoll, {a[0], a[1], (long)time, mask[0], mask[1]}};

    if (poll->family == SELECT)
        call = (struct broe_call){SYS_pselect6, {a[0], a[1], a[2], a[3], (long)time, (long)mask}};
    if (poll->family == EPOLL) {
        int64_t span = time ? time->tv_sec * BROE_SECOND + time->tv_nsec : 0;

        call = (struct broe_call){
            SYS_epoll_pwait,
            {at_home || wait->copy == BROE_NO_COPY ? a[0] : wait->copy, a[1],
             broe_min((int)a[2], MOST_ENTRIES),
             time ? broe_min((span + BROE_MILLISECOND - 1) / BROE_MILLISECOND, INT_MAX) : -1,
             mask[0], mask[1]}};
    }
    return at_home ? broe_call_at_home(wait->task, &call) : broe_call_undisturbed(&call);
}

static bool add_entry(struct broe_wait *wait, unsigned *count, struct pollfd entry)
{
    if (entry.fd < 0)
        return true;
    if (*count == BROE_MOST_DESCRIPTORS)
        return false;
    wait->set[(*count)++] = entry;
    return true;
}

/* Fills in the wait's set. False if there are too many. */
static bool list_descriptors(const struct poll *poll, unsigned *count)
{
    const long *a = poll->arguments;
    struct broe_wait *wait = poll->wait;
    bool fits = true;

    if (poll->family == EPOLL)
        return add_entry(wait, count, (struct pollfd){broe_copy_hold(wait, (int)a[0]), POLLIN});
    for (unsigned i = 0; poll->family == POLL && fits && i < (unsigned)a[1]; i++)
        fits = add_entry(wait, count, ((const struct pollfd *)a[0])[i]);
    for (int file = 0; poll->family == SELECT && fits && file < (int)a[0]; file++) {
        int events = (FD_ISSET(file, &poll->sets[0]) ? POLLIN : 0) |
                     (FD_ISSET(file, &poll->sets[1]) ? POLLOUT : 0) |
                     (FD_ISSET(file, &poll->sets[2]) ? POLLPRI : 0);

        fits = add_entry(wait, count, (struct pollfd){events ? file : -1, (short)events});
    }
    return fits;
}

/* Gives 0 to look again, -ETIMEDOUT, -EINTR, or -ENOSPC to have the call relayed. */
static long await(const struct poll *poll, unsigned *futile)
{
    struct broe_fiber *fiber = &poll->wait->task->fiber;
    broe_sigset own = fiber->home.mask;
    unsigned count = 0;

    if (!list_descriptors(poll, &count) || broe_is_futile(futile, poll->wait->set, count))
        return -ENOSPC;
    if (count)
        broe_home_report_blocked_signals(fiber);
    if (poll->has_mask)
        broe_home_set_mask(fiber, poll->mask);

    long result = broe_wait_for_descriptors(poll->wait, count, poll->limit.time);

    if (poll->has_mask)
        broe_home_set_mask(fiber, own);
    return result;
}

/* A signalfd shows a thread's own signals only to that thread. */
static long look(const struct poll *poll)
{
    struct broe_fiber *fiber = &poll->wait->task->fiber;
    long result = make(poll, &(struct timespec){0}, false);

    if (result != 0 || !fiber->has_blocked_signal)
        return result;
    restore_sets(poll);
    result = make(poll, &(struct timespec){0}, true);
    fiber->has_blocked_signal = result > 0;
    return result;
}

static long run(const struct poll *poll)
{
    bool has_waited = false;

    for (unsigned futile = 0;; has_waited = true) {
        long result = look(poll);
        bool is_over = poll->limit.time < BROE_NEVER && broe_limit_left(poll->limit) == 0;

        /* Even with no time to wait, a signal that the mask lets in ends the call. */
        if (result != BROE_RELAY && (result != 0 || (is_over && (!poll->has_mask || has_waited))))
            return result;
        if (result == 0)
            restore_sets(poll);
        if (result == BROE_RELAY || is_over)
            break;
        result = await(poll, &futile);
        if (result == -EINTR)
            return result;
        if (result == -ENOSPC)
            break;
    }

    struct timespec left = broe_timespec(broe_limit_left(poll->limit));

    return make(poll, poll->limit.time < BROE_NEVER ? &left : NULL, true);
}

long broe_serve_poll(struct broe_wait *wait, const struct broe_call *call)
{
    struct poll poll = {wait, .arguments = call->arguments};

    if (!read_call(&poll, call) ||
        (poll.family == POLL && (unsigned)call->arguments[1] > MOST_ENTRIES) ||
        (poll.family == SELECT &&
         ((unsigned)call->arguments[0] > MOST_ENTRIES || !save_sets(&poll))))
        return BROE_RELAY;

    long result = run(&poll);

    if (poll.time_left && poll.limit.time < BROE_NEVER) {
        struct timespec left = broe_timespec(broe_limit_left(poll.limit));

        left.tv_nsec /= poll.unit == TIMEVAL ? BROE_MICROSECOND : 1;
        broe_store_time(poll.time_left, left);
    }
    return result;
}
