#include "linux/calls/sleep.h"

#include "linux/calls/limit.h"
#include "linux/waits/advance.h"

long broe_serve_sleep(struct broe_wait *wait, clockid_t clock, int flags,
                      const struct timespec *time, struct timespec *left)
{
    bool absolute = flags & TIMER_ABSTIME;
    struct broe_limit limit;
    long result;

    if ((clock != CLOCK_MONOTONIC && clock != CLOCK_REALTIME && clock != CLOCK_BOOTTIME &&
         clock != CLOCK_TAI) ||
        !time || !broe_limit_read(time, clock, absolute, &limit))
        return BROE_RELAY;
    do
        result = broe_wait_until(wait, broe_limit_until(limit));
    while (broe_limit_goes_on(limit, result));
    if (result == -ETIMEDOUT)
        return 0;
    if (left && !absolute && !broe_store_time(left, broe_timespec(broe_limit_left(limit))))
        return -EFAULT;
    return -EINTR;
}

static long await_futex(struct broe_wait *wait, const struct broe_futex_wait *futex,
                        struct broe_limit limit, bool is_timed)
{
    long result;

    do
        result = broe_wait_for_futex(wait, futex, broe_limit_until(limit));
    while (broe_limit_goes_on(limit, result) ||
           (result == -EINTR && !is_timed && broe_call_restarts(wait)));
    return result;
}

/* Tasks come first, and the rest of the count goes to those who wait in the kernel. */
static long wake(struct broe_waits *all, struct broe_call call, uint32_t bitset)
{
    long count = broe_max((int)call.arguments[2], 1);
    long woken = broe_waits_wake(all, (const uint32_t *)call.arguments[0], count, bitset);

    if (woken)
        broe_waits_settle(all);
    call.arguments[2] = count - woken;

    long others = woken < count ? broe_call_in_place(&call) : 0;

    return woken ? woken + broe_max(others, 0) : others;
}

/* A futex allows wake-ups without cause, and these operations are too rare to need more. */
static long wake_both(struct broe_waits *all, const struct broe_call *call)
{
    long result = broe_call_in_place(call);

    broe_waits_wake(all, (const uint32_t *)call->arguments[0], INT32_MAX, FUTEX_BITSET_MATCH_ANY);
    broe_waits_wake(all, (const uint32_t *)call->arguments[4], INT32_MAX, FUTEX_BITSET_MATCH_ANY);
    broe_waits_settle(all);
    return result;
}

long broe_serve_futex(struct broe_wait *wait, const struct broe_call *call)
{
    const long *a = call->arguments;
    int command = (int)a[1] & FUTEX_CMD_MASK;
    bool has_bitset = command == FUTEX_WAIT_BITSET || command == FUTEX_WAKE_BITSET;
    bool by_wall_clock = a[1] & FUTEX_CLOCK_REALTIME;
    const struct timespec *time = (const struct timespec *)a[3];
    struct broe_futex_wait futex = {(uint32_t *)a[0], (uint32_t)a[2],
                                    has_bitset ? (uint32_t)a[5] : FUTEX_BITSET_MATCH_ANY,
                                    !(a[1] & FUTEX_PRIVATE_FLAG)};
    struct broe_limit limit;

    if (a[0] % sizeof *futex.word || !futex.bitset ||
        (by_wall_clock && command != FUTEX_WAIT_BITSET))
        return BROE_RELAY;
    if (command == FUTEX_WAKE || command == FUTEX_WAKE_BITSET)
        return wake(wait->all, *call, futex.bitset);
    if (command == FUTEX_REQUEUE || command == FUTEX_CMP_REQUEUE || command == FUTEX_WAKE_OP)
        return wake_both(wait->all, call);
    if ((command != FUTEX_WAIT && !has_bitset) || !broe_can_read(futex.word, sizeof *futex.word) ||
        !broe_limit_read(time, by_wall_clock ? CLOCK_REALTIME : CLOCK_MONOTONIC, has_bitset,
                         &limit))
        return BROE_RELAY;
    return await_futex(wait, &futex, limit, time != NULL);
}
