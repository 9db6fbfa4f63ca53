#include "linux/calls/blocking.h"

#include <sys/socket.h>

#include "linux/calls/files.h"
#include "linux/tasks/task.h"
#include "linux/waits/copies.h"

/* Usually past the next timer that the kernel has anyway, which makes it cheap to set. */
#define RACE_TIMEOUT (4 * BROE_MILLISECOND)

struct broe_blocking broe_blocking_on_socket(struct broe_wait *wait, int socket, short events)
{
    struct broe_blocking blocking = broe_blocking_on(wait, socket, events);

    blocking.timeout_option = events == POLLIN ? SO_RCVTIMEO : SO_SNDTIMEO;
    return blocking;
}

short broe_blocking_poll(const struct broe_blocking *blocking)
{
    struct pollfd entry = {broe_blocking_file(blocking), blocking->events};

    broe_poll_now(&entry, 1);
    return entry.revents;
}

/* A call on a socket with a timeout is never restarted. */
static void read_timeout(struct broe_blocking *blocking)
{
    struct timeval time = {0};

    broe_syscall(SYS_getsockopt, broe_blocking_file(blocking), SOL_SOCKET, blocking->timeout_option,
                 (long)&time, (long)&(socklen_t){sizeof time}, 0);
    blocking->timeout_option = 0;
    if (time.tv_sec == 0 && time.tv_usec == 0)
        return;
    blocking->restarts = false;
    blocking->limit.time = broe_clock() + time.tv_usec * BROE_MICROSECOND +
                           broe_min(time.tv_sec, BROE_NEVER / BROE_SECOND / 2) * BROE_SECOND;
}

static bool is_locked(int file)
{
    struct flock lock = {.l_type = F_WRLCK};

    broe_syscall(SYS_fcntl, file, F_OFD_GETLK, (long)&lock, 0, 0, 0);
    return lock.l_type != F_UNLCK;
}

static int hold(const struct broe_blocking *blocking)
{
    if (blocking->may_be_locked && is_locked(blocking->file))
        return broe_blocking_file(blocking);
    return broe_copy_hold(blocking->wait, blocking->file);
}

long broe_blocking_await(struct broe_blocking *blocking)
{
    struct broe_wait *wait = blocking->wait;

    if (broe_file_has_flag(broe_blocking_file(blocking), O_NONBLOCK))
        return -EAGAIN;
    if (blocking->timeout_option)
        read_timeout(blocking);
    wait->set[0] = (struct pollfd){hold(blocking), blocking->events};
    if (broe_is_futile(&blocking->futile, wait->set, 1))
        return BROE_RELAY;

    long result = broe_wait_for_descriptors(wait, 1, broe_limit_until(blocking->limit));

    if (result == 0 || broe_limit_goes_on(blocking->limit, result) ||
        (result == -EINTR && blocking->restarts && broe_call_restarts(wait)))
        return 0;
    return result == -ENOSPC ? BROE_RELAY : result;
}

void broe_blocking_pause(struct broe_blocking *blocking)
{
    struct broe_task *task = blocking->wait->task;

    if (!task->fiber.executor->interrupted)
        return;
    hold(blocking);
    broe_call_dispatcher(&task->fiber, BROE_WANTS_SCHEDULE);
}

long broe_blocking_attempt_when_ready(const struct broe_blocking *blocking,
                                      const struct broe_call *call)
{
    long flags = broe_syscall(SYS_fcntl, broe_blocking_file(blocking), F_GETFL, 0, 0, 0, 0);

    if (flags < 0 || flags & O_NONBLOCK ||
        (flags & O_ACCMODE) == (blocking->events == POLLIN ? O_WRONLY : O_RDONLY))
        return broe_call_undisturbed(call);
    if (!broe_blocking_poll(blocking))
        return -EAGAIN;

    long result =
        broe_alarm_limit_call(&blocking->wait->task->fiber.executor->alarm, call, RACE_TIMEOUT);

    return result == -EINTR ? -EAGAIN : result;
}
