#include "exec/calls.h"

#include <string.h>

#include "exec/policy.h"
#include "exec/rank.h"
#include "exec/thread.h"
#include "exec/waits.h"

/* The dispatcher has only the monotonic clock, so this is how late it sees another one step. */
#define CLOCK_REVIEW BROE_SECOND

struct limit {
    clockid_t clock;
    int64_t time;
};

static bool is_valid(const struct timespec *time)
{
    return time && time->tv_sec >= 0 && time->tv_nsec >= 0 && time->tv_nsec < BROE_SECOND;
}

static struct limit limit_of(const struct timespec *time, clockid_t clock, bool absolute)
{
    if (!time || time->tv_sec >= BROE_NEVER / BROE_SECOND - 1)
        return (struct limit){CLOCK_MONOTONIC, BROE_NEVER};

    int64_t span = time->tv_sec * BROE_SECOND + time->tv_nsec;

    if (absolute)
        return (struct limit){clock, span};
    /* No step of the wall clock changes a relative time. */
    clock = clock == CLOCK_BOOTTIME ? clock : CLOCK_MONOTONIC;
    return (struct limit){clock, broe_read_clock(clock) + span};
}

static int64_t time_left(struct limit limit)
{
    return broe_max(limit.time - broe_read_clock(limit.clock), 0);
}

static long block_until(const struct futex_wait *futex, struct limit limit)
{
    struct broe_task *native;
    long result;

    do {
        int64_t until = limit.time;

        if (limit.clock != CLOCK_MONOTONIC)
            until = broe_min(time_left(limit), CLOCK_REVIEW) + broe_clock();
        native = broe_extension_enter();
        result = waits_block(shim_task_of(native), futex, until);
        broe_extension_leave(native);
    } while ((result == -ETIMEDOUT && limit.clock != CLOCK_MONOTONIC && time_left(limit) > 0) ||
             (result == -EINTR && futex && limit.time == BROE_NEVER &&
              broe_task_restarts_calls(native)));
    return result;
}

static long sleep_until(struct limit limit, struct timespec *left)
{
    if (block_until(NULL, limit) == -ETIMEDOUT)
        return 0;
    if (left)
        *left = broe_timespec(time_left(limit));
    return -EINTR;
}

static bool serve_sleep(clockid_t clock, bool absolute, const struct timespec *time,
                        struct timespec *left, long *result)
{
    if (!is_valid(time) || (clock != CLOCK_MONOTONIC && clock != CLOCK_REALTIME &&
                            clock != CLOCK_BOOTTIME && clock != CLOCK_TAI))
        return false;
    *result = sleep_until(limit_of(time, clock, absolute), absolute ? NULL : left);
    return true;
}

/* With no descriptors and no signal mask, select() and poll() are sleeps. */
static bool serve_empty_poll(bool empty, struct timespec *time, long *result)
{
    if (!empty || !serve_sleep(CLOCK_MONOTONIC, false, time, time, result))
        return false;
    if (*result == 0)
        *time = (struct timespec){0};
    return true;
}

static long wake_tasks(const uint32_t *word, long count, uint32_t bitset)
{
    struct broe_task *native = broe_extension_enter();
    long woken = waits_wake(word, count, bitset);

    if (woken)
        broe_task_request_dispatch(native);
    broe_extension_leave(native);
    return woken;
}

/* Tasks come first, and the rest of the count goes to those who wait in the kernel. */
static long wake(struct broe_call call, uint32_t bitset)
{
    long count = broe_max((int)call.arguments[2], 1);
    long woken = wake_tasks((const uint32_t *)call.arguments[0], count, bitset);

    call.arguments[2] = count - woken;

    long others = woken < count ? broe_call_in_place(&call) : 0;

    return woken ? woken + broe_max(others, 0) : others;
}

/* A futex allows wake-ups without cause, and these operations are too rare to need more. */
static long wake_both(const struct broe_call *call)
{
    long result = broe_call_in_place(call);

    wake_tasks((const uint32_t *)call->arguments[0], INT32_MAX, FUTEX_BITSET_MATCH_ANY);
    wake_tasks((const uint32_t *)call->arguments[4], INT32_MAX, FUTEX_BITSET_MATCH_ANY);
    return result;
}

static bool serve_futex(const struct broe_call *call, long *result)
{
    const long *a = call->arguments;
    int command = (int)a[1] & FUTEX_CMD_MASK;
    bool has_bitset = command == FUTEX_WAIT_BITSET || command == FUTEX_WAKE_BITSET;
    const struct timespec *time = (const struct timespec *)a[3];
    struct futex_wait futex = {(uint32_t *)a[0], (uint32_t)a[2],
                               has_bitset ? (uint32_t)a[5] : FUTEX_BITSET_MATCH_ANY,
                               !(a[1] & FUTEX_PRIVATE_FLAG)};
    clockid_t clock = a[1] & FUTEX_CLOCK_REALTIME ? CLOCK_REALTIME : CLOCK_MONOTONIC;

    if (!futex.word || a[0] % sizeof *futex.word || !futex.bitset)
        return false;
    if (command == FUTEX_WAKE || command == FUTEX_WAKE_BITSET)
        *result = wake(*call, futex.bitset);
    else if (command == FUTEX_REQUEUE || command == FUTEX_CMP_REQUEUE || command == FUTEX_WAKE_OP)
        *result = wake_both(call);
    else if ((command == FUTEX_WAIT || has_bitset) && (!time || is_valid(time)))
        *result = block_until(&futex, limit_of(time, clock, has_bitset));
    else
        return false;
    return true;
}

static void yield(void)
{
    struct broe_task *native = broe_extension_enter();

    rank_yield(shim_task_of(native));
    broe_extension_leave(native);
}

/* A jump out of a fault's handler restores the mask at home, and it was blocked here. */
static void admit_faults(ucontext_t *trapped)
{
    broe_sigset mask;

    memcpy(&mask, &trapped->uc_sigmask, sizeof mask);
    mask &= broe_reservation_mask();
    memcpy(&trapped->uc_sigmask, &mask, sizeof mask);
}

static bool serve(const struct broe_call *call, long *result)
{
    const long *a = call->arguments;

    switch (call->number) {
    case SYS_futex:
        return serve_futex(call, result);
    case SYS_clock_nanosleep:
        return serve_sleep((clockid_t)a[0], a[1] & TIMER_ABSTIME, (struct timespec *)a[2],
                           (struct timespec *)a[3], result);
    case SYS_nanosleep:
        return serve_sleep(CLOCK_MONOTONIC, false, (struct timespec *)a[0], (struct timespec *)a[1],
                           result);
    case SYS_pselect6:
        return serve_empty_poll((int)a[0] == 0 && !(a[5] && *(long *)a[5]), (struct timespec *)a[4],
                                result);
    case SYS_ppoll:
        return serve_empty_poll((int)a[1] == 0 && !a[3], (struct timespec *)a[2], result);
#ifdef SYS_poll
    case SYS_poll: {
        struct timespec time = broe_timespec((int)a[2] * BROE_MILLISECOND);

        return serve_empty_poll((int)a[1] == 0, &time, result);
    }
#endif
    case SYS_sched_yield:
        yield();
        *result = 0;
        return true;
    default:
        return policy_serve(call, result);
    }
}

bool calls_serve(const struct broe_call *call, ucontext_t *trapped, long *result)
{
    int saved_errno = errno;
    bool served = serve(call, result);

    if (call->number == SYS_rt_sigprocmask)
        admit_faults(trapped);
    if (served && thread_leave_if_unwanted())
        broe_signals_become_ordinary(trapped);
    errno = saved_errno;
    return served;
}
