#include "linux/calls/transfer.h"

#include <sys/uio.h>

#include "linux/calls/blocking.h"
#include "linux/calls/devices.h"
#include "linux/calls/relay.h"
#include "linux/calls/terminal.h"
#include "linux/waits/copies.h"

/* The entries of a vector that go into one piece. */
#define WINDOW 8
/* The kernel moves no more than this in one call. */
#define MOST_BYTES ((size_t)0x7ffff000)
/* A signalfd refuses a smaller read. */
#define SIGNAL_RECORD 128

/* How one attempt is made without a wait. */
enum method {
    BY_MESSAGE,    /* with MSG_DONTWAIT */
    BY_FLAG,       /* with RWF_NOWAIT, if the file has that; or else WHEN_READY */
    FROM_CACHE,    /* the same; what is not in the cache is relayed */
    WHEN_READY,    /* see blocking.h */
    ON_DEVICE,     /* once it is ready, in one piece, however long the driver takes */
    WITHOUT_WAITS, /* the file never waits */
};

struct transfer {
    struct broe_blocking blocking;
    enum method method;
    bool writes;
    const struct iovec *vector;
    size_t count, size;
    long offset;
    size_t piece; /* the most for one attempt; a message cannot be split */
    size_t least; /* it waits until it has moved this much */
    int64_t gap;  /* if not 0: the longest wait for each byte but the first */
    size_t done;
    bool is_cut;            /* the last attempt offered less than all that was left */
    struct msghdr *message; /* whose address and control data go with the first bytes */
    struct msghdr no_message;
    int flags;
};

/* Gives what is left, up to `most`. Returns its size. */
static size_t fill_window(const struct transfer *transfer, size_t most, struct iovec *window,
                          size_t *count)
{
    size_t skip = transfer->done;
    size_t size = 0;

    *count = 0;
    for (size_t i = 0; i < transfer->count && *count < WINDOW && size < most; i++) {
        struct iovec entry = transfer->vector[i];
        size_t skipped = skip < entry.iov_len ? skip : entry.iov_len;
        size_t length =
            (size_t)broe_min((int64_t)(entry.iov_len - skipped), (int64_t)(most - size));

        skip -= skipped;
        if (length)
            window[(*count)++] = (struct iovec){(char *)entry.iov_base + skipped, length};
        size += length;
    }
    return size;
}

static struct broe_call call_for(const struct transfer *transfer, int file,
                                 const struct iovec *vector, size_t count, int flags)
{
    long offset = transfer->offset < 0 ? BROE_AT_POSITION : transfer->offset + (long)transfer->done;

    return (struct broe_call){transfer->writes ? SYS_pwritev2 : SYS_preadv2,
                              {file, (long)vector, (long)count, offset, 0, flags}};
}

/* A stream that has taken some bytes raises no SIGPIPE. */
static struct broe_call message_call(const struct transfer *transfer, int socket,
                                     struct msghdr *message, int flags)
{
    flags |= transfer->flags | (transfer->done && transfer->writes ? MSG_NOSIGNAL : 0);
    return (struct broe_call){transfer->writes ? SYS_sendmsg : SYS_recvmsg,
                              {socket, (long)message, flags}};
}

static long attempt_message(struct transfer *transfer, const struct iovec *vector, size_t count)
{
    struct msghdr message = transfer->done ? (struct msghdr){0} : *transfer->message;

    message.msg_iov = (struct iovec *)(uintptr_t)vector;
    message.msg_iovlen = count;

    struct broe_call call =
        message_call(transfer, broe_blocking_file(&transfer->blocking), &message, MSG_DONTWAIT);
    long result = broe_call_undisturbed(&call);

    if (result >= 0 && !transfer->writes && !transfer->done) {
        transfer->message->msg_namelen = message.msg_namelen;
        transfer->message->msg_controllen = message.msg_controllen;
        transfer->message->msg_flags = message.msg_flags;
    }
    return result;
}

static long attempt_with(struct transfer *transfer, const struct iovec *vector, size_t count)
{
    const struct broe_blocking *blocking = &transfer->blocking;
    int file = broe_blocking_file(blocking);
    bool is_flagged = transfer->method == BY_FLAG || transfer->method == FROM_CACHE;
    struct broe_call call = call_for(transfer, file, vector, count, is_flagged ? RWF_NOWAIT : 0);

    if (transfer->method == BY_MESSAGE)
        return attempt_message(transfer, vector, count);
    if (transfer->method == FROM_CACHE) {
        long result = broe_call_undisturbed(&call);

        return result == -EOPNOTSUPP || result == -EAGAIN ? BROE_RELAY : result;
    }
    if (transfer->method == WHEN_READY)
        return broe_blocking_attempt_when_ready(blocking, &call);
    if (transfer->method != ON_DEVICE)
        return broe_call_undisturbed(&call);
    if (!broe_file_has_flag(file, O_NONBLOCK) && !broe_blocking_poll(blocking))
        return -EAGAIN;
    return broe_device_call(blocking->wait, &call);
}

/* A read that counts the time between bytes would wait for more than there are. */
static size_t piece_of(const struct transfer *transfer)
{
    int ready = 0;

    if (!transfer->gap)
        return transfer->piece;
    broe_syscall(SYS_ioctl, broe_blocking_file(&transfer->blocking), FIONREAD, (long)&ready, 0, 0,
                 0);
    return (size_t)broe_max(ready, 1);
}

static long attempt_piece(struct transfer *transfer)
{
    struct iovec window[WINDOW];
    size_t piece = piece_of(transfer);
    size_t count = 0;

    transfer->is_cut = false;
    if (transfer->done == 0 && transfer->size <= piece)
        return attempt_with(transfer, transfer->vector, transfer->count);

    size_t size = fill_window(transfer, piece, window, &count);
    long result = attempt_with(transfer, window, count);

    transfer->is_cut = result == (long)size && !transfer->gap;
    return result;
}

static long attempt(struct transfer *transfer)
{
    long result = attempt_piece(transfer);

    if (result != -EOPNOTSUPP || transfer->method != BY_FLAG)
        return result;
    transfer->method = WHEN_READY;
    /* A pipe that is ready for writing has room for this much. */
    if (transfer->writes && transfer->piece == BROE_PIECE)
        transfer->piece = PIPE_BUF;
    return attempt_piece(transfer);
}

static long relay_rest(struct transfer *transfer)
{
    const struct broe_blocking *blocking = &transfer->blocking;
    struct iovec window[WINDOW];
    struct msghdr message = {.msg_iov = window};

    for (long result = 0, size = 0; result == size && transfer->done < transfer->size;) {
        size = (long)fill_window(transfer, MOST_BYTES, window, &message.msg_iovlen);

        struct broe_call call =
            transfer->method == BY_MESSAGE
                ? message_call(transfer, blocking->file, &message, 0)
                : call_for(transfer, blocking->file, window, message.msg_iovlen, 0);

        result = broe_call_at_home(blocking->wait->task, &call);
        transfer->done += (size_t)broe_max(result, 0);
    }
    return (long)transfer->done;
}

void broe_pass_sigpipe_on(struct broe_wait *wait)
{
    const struct broe_fiber *fiber = &wait->task->fiber;
    broe_sigset sigpipe = broe_signal_bit(SIGPIPE);
    struct broe_sigaction action = {0};
    siginfo_t info;

    if (broe_syscall(SYS_rt_sigtimedwait, (long)&sigpipe, (long)&info, (long)&(struct timespec){0},
                     sizeof sigpipe, 0, 0) != SIGPIPE)
        return;
    broe_sigaction(SIGPIPE, NULL, &action);
    if ((uintptr_t)action.handler != (uintptr_t)SIG_IGN || fiber->home.mask & sigpipe)
        broe_call_at_home(wait->task,
                          &(struct broe_call){SYS_rt_tgsigqueueinfo,
                                              {fiber->executor->process, fiber->home.thread,
                                               SIGPIPE, (long)&info}});
}

/*
 * Whether a call that has moved some bytes, and not all, makes another attempt. On a broken
 * connection that would use up the error, which belongs to the next call.
 */
static bool goes_on(const struct transfer *transfer)
{
    bool never_short = transfer->method == FROM_CACHE || transfer->method == WITHOUT_WAITS;

    if (!never_short && !transfer->is_cut && transfer->done >= transfer->least)
        return false;
    return transfer->method != BY_MESSAGE ||
           !broe_blocking_shows(&transfer->blocking, POLLERR | POLLHUP);
}

/* Asked only once a first attempt has brought less than there was room for. */
static void heed_low_water_mark(struct transfer *transfer)
{
    int socket = broe_blocking_file(&transfer->blocking);
    int mark = broe_socket_option(socket, SO_RCVLOWAT);

    if (mark > 1 && broe_socket_option(socket, SO_TYPE) == SOCK_STREAM)
        transfer->least = (size_t)mark;
}

static void count_progress(struct transfer *transfer, size_t moved)
{
    if (transfer->method == BY_MESSAGE && !transfer->writes && transfer->least == 1 &&
        transfer->done == 0 && moved < transfer->size && !(transfer->flags & MSG_PEEK))
        heed_low_water_mark(transfer);
    transfer->done += moved;
    transfer->blocking.futile = 0;
    transfer->blocking.restarts = false;
    if (transfer->gap)
        transfer->blocking.limit.time = broe_clock() + transfer->gap;
}

/* Returns the last attempt's result, or why there was no further one. */
static long move(struct transfer *transfer)
{
    for (;;) {
        long result = attempt(transfer);

        if (result > 0) {
            count_progress(transfer, (size_t)result);
            if (transfer->done >= transfer->size || !goes_on(transfer))
                return result;
            broe_blocking_pause(&transfer->blocking);
        } else if (result == -EAGAIN && transfer->done < transfer->least) {
            result = broe_blocking_await(&transfer->blocking);
            if (result == -ETIMEDOUT)
                return transfer->method == BY_MESSAGE ? -EAGAIN : 0;
            if (result != 0)
                return result;
        } else {
            return result;
        }
    }
}

static long run(struct transfer *transfer)
{
    struct broe_wait *wait = transfer->blocking.wait;
    long result = move(transfer);

    broe_copy_drop(wait);
    if (result == -EPIPE)
        broe_pass_sigpipe_on(wait);
    if (transfer->done == 0)
        return result;
    return result == BROE_RELAY ? relay_rest(transfer) : (long)transfer->done;
}

static bool measure(struct transfer *transfer)
{
    for (size_t i = 0; i < transfer->count; i++) {
        if (transfer->vector[i].iov_len > MOST_BYTES - transfer->size)
            return false;
        transfer->size += transfer->vector[i].iov_len;
    }
    return true;
}

static bool can_read_vector(const struct iovec *vector, size_t count)
{
    return count <= UIO_MAXIOV && broe_can_read(vector, count * sizeof *vector);
}

/* The kernel waits for the rest of these in ways that poll() does not show. */
static bool is_unusual(const struct transfer *transfer)
{
    int flags = transfer->flags;

    if (transfer->writes)
        return flags & (MSG_OOB | MSG_FASTOPEN | MSG_ZEROCOPY);
    return flags & MSG_WAITALL && !(flags & MSG_DONTWAIT) &&
           (flags & MSG_PEEK || transfer->message->msg_controllen);
}

/* A stale note costs time at worst. */
static bool sends_at_once(struct broe_wait *wait, int socket)
{
    int *noted = &wait->quick_sockets[(unsigned)socket % BROE_QUICK_SOCKETS];

    if (*noted != socket + 1 && !broe_socket_sends_at_once(socket))
        return false;
    *noted = socket + 1;
    return true;
}

static long run_on_socket(struct transfer *transfer, struct broe_wait *wait, int socket)
{
    int flags = transfer->flags;
    bool reads_once = !transfer->writes && (flags & (MSG_PEEK | MSG_OOB | MSG_ERRQUEUE) ||
                                            transfer->message->msg_controllen);
    bool reads_all = !transfer->writes && flags & MSG_WAITALL;

    if ((transfer->writes && !sends_at_once(wait, socket)) || is_unusual(transfer))
        return BROE_RELAY;

    bool is_stream = (transfer->size > BROE_PIECE || reads_all) && !reads_once &&
                     broe_socket_option(socket, SO_TYPE) == SOCK_STREAM;

    transfer->blocking = broe_blocking_on_socket(wait, socket, transfer->writes ? POLLOUT : POLLIN);
    transfer->method = BY_MESSAGE;
    transfer->piece = is_stream ? BROE_PIECE : MOST_BYTES;
    transfer->least =
        transfer->size && (transfer->writes || (reads_all && is_stream)) ? transfer->size : 1;
    if (flags & (MSG_DONTWAIT | MSG_OOB | MSG_ERRQUEUE))
        transfer->least = 0;
    return run(transfer);
}

static bool suit_terminal(struct transfer *transfer, struct broe_file file)
{
    struct broe_terminal_rule rule;

    if (!broe_terminal_rule(transfer->blocking.file, file, !transfer->writes, transfer->size,
                            &rule))
        return false;
    transfer->method = WHEN_READY;
    transfer->piece = transfer->writes ? BROE_TERMINAL_PIECE : MOST_BYTES;
    if (transfer->writes)
        return true;
    transfer->least = rule.least;
    transfer->gap = rule.gap;
    if (rule.timeout)
        transfer->blocking.limit.time = broe_clock() + rule.timeout;
    if (rule.least == 0)
        transfer->method = WITHOUT_WAITS;
    return true;
}

/* False if the call is to be relayed. */
static bool suit(struct transfer *transfer, struct broe_file file)
{
    int number = transfer->blocking.file;

    transfer->blocking.may_be_locked = file.kind != BROE_FILE_ANONYMOUS;
    switch (file.kind) {
    case BROE_FILE_REGULAR:
        transfer->method = FROM_CACHE;
        return !transfer->writes && !broe_file_has_flag(number, O_DIRECT);
    case BROE_FILE_MEMORY:
        transfer->method = WITHOUT_WAITS;
        return true;
    case BROE_FILE_PIPE:
        transfer->method = BY_FLAG;
        return true;
    case BROE_FILE_ANONYMOUS:
        transfer->method = BY_FLAG;
        transfer->piece = MOST_BYTES;
        transfer->least = 1;
        return transfer->size >= sizeof(uint64_t) &&
               (transfer->size < SIGNAL_RECORD || !broe_file_is_named(number, "signalfd"));
    case BROE_FILE_DEVICE:
        if (suit_terminal(transfer, file))
            return true;
        transfer->method = ON_DEVICE;
        transfer->least = 1;
        transfer->piece = MOST_BYTES;
        return broe_devices_have(transfer->blocking.wait->task->table->devices, file);
    default:
        return false;
    }
}

static long serve_file(struct broe_wait *wait, struct transfer *transfer, int number)
{
    struct broe_file file = broe_file_of(number);

    if (!measure(transfer) || transfer->size == 0)
        return BROE_RELAY;
    if (transfer->offset != BROE_AT_POSITION && file.kind != BROE_FILE_REGULAR)
        return BROE_RELAY;
    transfer->message = &transfer->no_message;
    if (file.kind == BROE_FILE_SOCKET)
        return run_on_socket(transfer, wait, number);
    transfer->blocking = broe_blocking_on(wait, number, transfer->writes ? POLLOUT : POLLIN);
    transfer->piece = BROE_PIECE;
    transfer->least = transfer->writes ? transfer->size : 1;
    return suit(transfer, file) ? run(transfer) : BROE_RELAY;
}

long broe_serve_bytes(struct broe_wait *wait, bool writes, int file, void *bytes, size_t size,
                      long offset)
{
    struct transfer transfer = {
        .writes = writes, .vector = &(struct iovec){bytes, size}, .count = 1, .offset = offset};

    return serve_file(wait, &transfer, file);
}

long broe_serve_vector(struct broe_wait *wait, bool writes, int file, const struct iovec *vector,
                       size_t count)
{
    struct transfer transfer = {
        .writes = writes, .vector = vector, .count = count, .offset = BROE_AT_POSITION};

    return can_read_vector(vector, count) ? serve_file(wait, &transfer, file) : BROE_RELAY;
}

static long serve_socket(struct broe_wait *wait, bool sends, int socket, struct msghdr *message,
                         int flags)
{
    struct transfer transfer = {.writes = sends,
                                .vector = message->msg_iov,
                                .count = message->msg_iovlen,
                                .message = message,
                                .flags = flags};

    return measure(&transfer) ? run_on_socket(&transfer, wait, socket) : BROE_RELAY;
}

long broe_serve_addressed(struct broe_wait *wait, const struct broe_call *call)
{
    const long *a = call->arguments;
    bool sends = call->number == SYS_sendto;
    socklen_t *length = sends || !a[4] ? NULL : (socklen_t *)a[5];
    struct msghdr message = {(void *)a[4], sends && a[4] ? (socklen_t)a[5] : 0,
                             &(struct iovec){(void *)a[1], (size_t)a[2]}, 1};

    if (!sends && a[4] && !broe_can_read(length, sizeof *length))
        return BROE_RELAY;
    if (length)
        message.msg_namelen = *length;
    /* sendmsg() and recvmsg() treat these lengths differently. */
    if (message.msg_namelen > (sends ? sizeof(struct sockaddr_storage) : INT_MAX) ||
        (sends && a[4] && message.msg_namelen == 0))
        return BROE_RELAY;

    long result = serve_socket(wait, sends, (int)a[0], &message, (int)a[3]);

    if (length && result >= 0)
        *length = message.msg_namelen;
    return result;
}

long broe_serve_message(struct broe_wait *wait, const struct broe_call *call)
{
    struct msghdr *message = (struct msghdr *)call->arguments[1];

    if (!broe_can_read(message, sizeof *message) ||
        !can_read_vector(message->msg_iov, message->msg_iovlen))
        return BROE_RELAY;
    return serve_socket(wait, call->number == SYS_sendmsg, (int)call->arguments[0], message,
                        (int)call->arguments[2]);
}
