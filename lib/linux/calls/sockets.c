#include "linux/calls/sockets.h"

#include <sys/uio.h>

#include "linux/calls/blocking.h"
#include "linux/calls/files.h"
#include "linux/calls/transfer.h"

/* connect() has no flag against waiting. A timer ends it, and the connecting goes on. */
#define CONNECT_TIMEOUT (100 * BROE_MICROSECOND)
#define MESSAGES_AT_ONCE 8

static bool is_common(int socket)
{
    int family = broe_socket_option(socket, SO_DOMAIN);

    return family == AF_UNIX || family == AF_INET || family == AF_INET6;
}

static struct broe_call on_held_file(const struct broe_blocking *blocking, struct broe_call call)
{
    call.arguments[0] = broe_blocking_file(blocking);
    return call;
}

long broe_serve_accept(struct broe_wait *wait, const struct broe_call *call)
{
    struct broe_blocking blocking = broe_blocking_on_socket(wait, (int)call->arguments[0], POLLIN);
    long result;

    if (broe_socket_option(blocking.file, SO_ACCEPTCONN) != 1 ||
        (call->number == SYS_accept4 && (int)call->arguments[3] & ~(SOCK_CLOEXEC | SOCK_NONBLOCK)))
        return BROE_RELAY;
    do {
        struct broe_call attempt = on_held_file(&blocking, *call);

        result = broe_blocking_attempt_when_ready(&blocking, &attempt);
    } while (result == -EAGAIN && (result = broe_blocking_await(&blocking)) == 0);
    return result == -ETIMEDOUT ? -EAGAIN : result;
}

long broe_serve_connect(struct broe_wait *wait, const struct broe_call *call)
{
    struct broe_blocking blocking = broe_blocking_on_socket(wait, (int)call->arguments[0], POLLOUT);
    bool is_local = broe_socket_option(blocking.file, SO_DOMAIN) == AF_UNIX;

    if (!is_common(blocking.file))
        return BROE_RELAY;
    for (;;) {
        struct broe_call attempt = on_held_file(&blocking, *call);
        long result =
            broe_alarm_limit_call(&wait->task->fiber.executor->alarm, &attempt, CONNECT_TIMEOUT);

        if (result != -EINTR)
            return result;
        /* A local socket that waits for room in the backlog has begun nothing, and polls as idle.
         */
        result = is_local ? BROE_RELAY : broe_blocking_await(&blocking);
        if (result != 0)
            return result == -ETIMEDOUT || result == -EAGAIN ? -EINPROGRESS : result;
    }
}

static long move_messages(struct broe_blocking *blocking, struct broe_call call, size_t *done)
{
    struct mmsghdr *messages = (struct mmsghdr *)call.arguments[1];
    size_t count = (size_t)broe_min((unsigned)call.arguments[2], UIO_MAXIOV);
    int flags = (int)call.arguments[3];

    call.arguments[3] |= MSG_DONTWAIT;
    while (*done < count) {
        call.arguments[0] = broe_blocking_file(blocking);
        call.arguments[1] = (long)(messages + *done);
        call.arguments[2] = broe_min((int64_t)(count - *done), MESSAGES_AT_ONCE);

        long result = broe_call_undisturbed(&call);

        if (result > 0) {
            *done += (size_t)result;
            blocking->futile = 0;
            blocking->restarts = false;
            /* The next attempt would use up the error, which belongs to the next call. */
            if (*done < count && broe_blocking_shows(blocking, POLLERR))
                break;
            broe_blocking_pause(blocking);
            continue;
        }
        if (result == -EAGAIN && !(flags & (MSG_DONTWAIT | MSG_ERRQUEUE)) &&
            !(*done && flags & MSG_WAITFORONE))
            result = broe_blocking_await(blocking);
        if (result != 0)
            return result;
    }
    return 0;
}

long broe_serve_messages(struct broe_wait *wait, const struct broe_call *call)
{
    bool sends = call->number == SYS_sendmmsg;
    int socket = (int)call->arguments[0];
    struct broe_blocking blocking = broe_blocking_on_socket(wait, socket, sends ? POLLOUT : POLLIN);
    size_t done = 0;

    if ((sends ? !broe_socket_sends_at_once(socket) : call->arguments[4] != 0) ||
        broe_socket_option(socket, SO_TYPE) == SOCK_STREAM)
        return BROE_RELAY;

    long result = move_messages(&blocking, *call, &done);

    if (result == -EPIPE)
        broe_pass_sigpipe_on(wait);
    if (done)
        return (long)done;
    return result == -ETIMEDOUT ? -EAGAIN : result;
}

/* A limit that is long past makes the call give up in place of waiting. */
long broe_serve_queue(struct broe_wait *wait, const struct broe_call *call)
{
    static const struct timespec long_past;
    struct broe_blocking blocking = broe_blocking_on(
        wait, (int)call->arguments[0], call->number == SYS_mq_timedsend ? POLLOUT : POLLIN);
    long result;

    if (!broe_limit_read((const struct timespec *)call->arguments[4], CLOCK_REALTIME, true,
                         &blocking.limit))
        return BROE_RELAY;
    do {
        struct broe_call attempt = on_held_file(&blocking, *call);

        attempt.arguments[4] = (long)&long_past;
        result = broe_call_undisturbed(&attempt);
    } while (result == -ETIMEDOUT && (result = broe_blocking_await(&blocking)) == 0);
    return result;
}

bool broe_closes_at_once(int file)
{
    enum broe_file_kind kind = broe_file_of(file).kind;

    if (kind == BROE_FILE_SOCKET)
        return is_common(file) && broe_socket_option(file, SO_LINGER) == 0;
    if (kind == BROE_FILE_ANONYMOUS)
        return broe_file_is_named(file, "eventfd") || broe_file_is_named(file, "timerfd");
    return kind == BROE_FILE_PIPE || kind == BROE_FILE_MEMORY;
}
