#include "plain_channels.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <poll.h>
#include <pty.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <sys/timerfd.h>
#include <sys/uio.h>
#include <unistd.h>

#define SOCKET_BUFFER (32 << 10)

static unsigned char bulk[BULK];

bool suits(enum call call, enum kind kind)
{
    if (kind == SEMAPHORE)
        return call == READ;
    if (is_poll(call) || call == READ)
        return true;
    if (is_write(call))
        return call == SEND ? kind == LOCAL_STREAM || kind == TCP : is_stream(kind);
    if (call == READV)
        return kind <= TERMINAL;
    return is_socket(kind) && (call != RECVMMSG || !is_stream(kind));
}

static int bound_socket(int type, struct sockaddr_in *address)
{
    int file = socket(AF_INET, type, 0);

    *address = (struct sockaddr_in){AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
    setsockopt(file, SOL_SOCKET, SO_RCVBUF, &(int){SOCKET_BUFFER}, sizeof(int));
    CHECK(bind(file, (struct sockaddr *)address, sizeof *address) == 0 &&
          getsockname(file, (struct sockaddr *)address, &(socklen_t){sizeof *address}) == 0 &&
          (type != SOCK_STREAM || listen(file, 4) == 0));
    return file;
}

static int connected_socket(int type, const struct sockaddr_in *address)
{
    int file = socket(AF_INET, type, 0);

    setsockopt(file, SOL_SOCKET, SO_SNDBUF, &(int){SOCKET_BUFFER}, sizeof(int));
    CHECK(connect(file, (const struct sockaddr *)address, sizeof *address) == 0);
    return file;
}

static void open_fifo(int ends[2])
{
    char folder[] = "/tmp/broe-fifo-XXXXXX";
    char path[sizeof folder + 8];

    CHECK(mkdtemp(folder));
    snprintf(path, sizeof path, "%s/fifo", folder);
    CHECK(mkfifo(path, 0600) == 0);
    ends[0] = open(path, O_RDONLY | O_NONBLOCK);
    ends[1] = open(path, O_WRONLY);
    CHECK(fcntl(ends[0], F_SETFL, 0) == 0 && unlink(path) == 0 && rmdir(folder) == 0);
}

static void open_terminal(int ends[2], const struct request *request)
{
    struct termios settings;

    CHECK(openpty(&ends[1], &ends[0], NULL, NULL, NULL) == 0 && tcgetattr(ends[0], &settings) == 0);
    cfmakeraw(&settings);
    settings.c_cc[VMIN] = request->timeout >= 0 ? 0 : MESSAGE;
    settings.c_cc[VTIME] = request->timeout < 0     ? request->call == READV ? 250 : 0
                           : request->timeout > 100 ? 250
                                                    : 1;
    CHECK(tcsetattr(ends[0], TCSANOW, &settings) == 0);
}

static int open_queue(void)
{
    char name[32];

    snprintf(name, sizeof name, "/broe-test-%d", getpid());

    int queue = mq_open(name, O_RDWR | O_CREAT | O_EXCL, 0600, &(struct mq_attr){0, 2, MESSAGE});

    CHECK(mq_unlink(name) == 0);
    return queue;
}

static void open_ends(int ends[2], enum kind kind, const struct request *request)
{
    static const int types[] = {[LOCAL_STREAM] = SOCK_STREAM,
                                [LOCAL_PACKETS] = SOCK_SEQPACKET,
                                [LOCAL_DATAGRAMS] = SOCK_DGRAM};
    struct sockaddr_in address;
    sigset_t wanted;

    sigemptyset(&wanted);
    sigaddset(&wanted, SIGUSR2);
    if (kind == PIPE) {
        CHECK(pipe(ends) == 0);
    } else if (kind == FIFO) {
        open_fifo(ends);
    } else if (kind == TCP || kind == UDP || kind == LISTENER) {
        ends[0] = bound_socket(kind == UDP ? SOCK_DGRAM : SOCK_STREAM, &address);
        if (kind != LISTENER)
            ends[1] = connected_socket(kind == UDP ? SOCK_DGRAM : SOCK_STREAM, &address);
    } else if (is_socket(kind)) {
        CHECK(socketpair(AF_UNIX, types[kind], 0, ends) == 0);
    } else if (kind == TERMINAL) {
        open_terminal(ends, request);
    } else if (kind != SEMAPHORE) {
        ends[0] = kind == EVENTFD   ? eventfd(0, 0)
                  : kind == TIMERFD ? timerfd_create(CLOCK_MONOTONIC, 0)
                  : kind == QUEUE   ? open_queue()
                                    : signalfd(-1, &wanted, 0);
    }
    if (kind == TCP) {
        int listener = ends[0];

        ends[0] = accept(listener, NULL, NULL);
        close(listener);
    }
    if (ends[1] < 0 && kind != SEMAPHORE)
        ends[1] = dup(ends[0]);
}

void channel_open(struct channel *channel, enum kind kind, const struct request *request)
{
    struct timeval timeout = {request->timeout / 1000, request->timeout % 1000 * 1000L};
    bool writes = is_write(request->call);
    int ends[2] = {-1, -1};

    for (size_t i = 0; i < BULK && !bulk[BULK - 1]; i++)
        bulk[i] = (unsigned char)(i % 251 + 1);
    open_ends(ends, kind, request);
    *channel = (struct channel){kind, ends[writes], ends[!writes], epoll_create1(0)};
    sem_init(&channel->semaphore, false, 0);
    if (kind == SEMAPHORE)
        return;
    CHECK(epoll_ctl(channel->events, EPOLL_CTL_ADD, channel->near,
                    &(struct epoll_event){EPOLLIN | (request->call == EPOLL_EDGE ? EPOLLET : 0)}) ==
          0);
    if (request->timeout >= 0 && (is_socket(kind) || kind == LISTENER))
        CHECK(setsockopt(channel->near, SOL_SOCKET, writes ? SO_SNDTIMEO : SO_RCVTIMEO, &timeout,
                         sizeof timeout) == 0);
}

void channel_close(struct channel *channel)
{
    close(channel->near);
    close(channel->far);
    close(channel->events);
    sem_destroy(&channel->semaphore);
}

static long call_poll(const struct channel *channel, struct request *request, void *bad)
{
    int timeout = request->timeout;
    struct timespec span = {timeout / 1000, timeout % 1000 * MS};
    struct timeval value = {timeout / 1000, timeout % 1000 * 1000L};
    struct pollfd entries[] = {{-1, POLLIN}, {channel->near, POLLIN}};
    struct epoll_event event = {0};
    fd_set set;
    sigset_t none;
    long result;

    sigemptyset(&none);
    FD_ZERO(&set);
    FD_SET(channel->near, &set);
    if (request->call == POLL)
        result = poll(bad ? bad : entries, 2, timeout);
    else if (request->call == PPOLL)
        result = ppoll(bad ? bad : entries, 2, timeout < 0 ? NULL : &span, &none);
    else if (request->call == SELECT)
        result =
            select(channel->near + 1, bad ? bad : &set, NULL, NULL, timeout < 0 ? NULL : &value);
    else if (request->call == PSELECT)
        result = pselect(channel->near + 1, bad ? bad : &set, NULL, NULL,
                         timeout < 0 ? NULL : &span, &none);
    else
        result = epoll_wait(channel->events, bad ? bad : &event, 1, timeout);
    request->bytes[0] = (unsigned char)(entries[1].revents | (short)event.events);
    request->bytes[1] = FD_ISSET(channel->near, &set);
    return result;
}

/* Those kinds have a call of their own for it, or a record that is not the same in each run. */
static long call_read(struct channel *channel, const struct request *request, void *bytes)
{
    int64_t limit = read_clock(CLOCK_REALTIME) + request->timeout * MS;
    struct timespec until = {limit / (1000 * MS), limit % (1000 * MS)};
    bool is_timed = request->timeout >= 0;
    struct signalfd_siginfo signal;
    int accepted;

    switch (channel->kind) {
    case QUEUE:
        return is_timed ? mq_timedreceive(channel->near, bytes, MESSAGE, NULL, &until)
                        : mq_receive(channel->near, bytes, MESSAGE, NULL);
    case SEMAPHORE:
        return is_timed ? sem_timedwait(&channel->semaphore, &until)
                        : sem_wait(&channel->semaphore);
    case SIGNALFD:
        return read(channel->near, &signal, sizeof signal);
    case LISTENER:
        accepted = accept(channel->near, NULL, NULL);
        return accepted < 0 ? -1 : close(accepted);
    default:
        return read(channel->near, bytes, MESSAGE);
    }
}

long channel_call(struct channel *channel, struct request *request)
{
    void *bad = request->has_bad_pointer ? (void *)(uintptr_t)(8 << 10) : NULL;
    unsigned char *bytes = is_write(request->call) ? bulk : request->bytes;
    size_t size = is_write(request->call) ? BULK : MESSAGE;
    struct iovec vector[] = {{bytes, 3}, {bytes + 3, 0}, {bytes + 3, size - 3}};
    struct mmsghdr messages[] = {
        {{.msg_iov = vector, .msg_iovlen = 3}},
        {{.msg_iov = &(struct iovec){bytes + size, size}, .msg_iovlen = 1}}};
    int file = channel->near;

    switch (request->call) {
    case READ:
        return call_read(channel, request, bad ? bad : bytes);
    case READV:
        return readv(file, bad ? bad : vector, 3);
    case RECV:
    case RECV_ALL:
    case RECV_PEEK:
        return recv(file, bad ? bad : bytes, size,
                    request->call == RECV_ALL ? MSG_WAITALL
                    : request->call == RECV   ? 0
                                              : MSG_PEEK);
    case RECVMSG:
        return recvmsg(file, bad ? bad : &messages->msg_hdr, 0);
    case RECVMMSG:
        return recvmmsg(file, bad ? bad : messages, 2, MSG_WAITFORONE, NULL);
    case WRITE:
        return write(file, bad ? bad : bytes, size);
    case WRITEV:
        return writev(file, bad ? bad : vector, 3);
    case SEND:
        return send(file, bad ? bad : bytes, size, 0);
    default:
        return call_poll(channel, request, bad);
    }
}

void channel_feed(struct channel *channel, size_t size)
{
    struct sockaddr_in address;

    if (channel->kind == TIMERFD) {
        CHECK(timerfd_settime(channel->far, 0, &(struct itimerspec){{0}, {0, 1}}, NULL) == 0);
    } else if (channel->kind == QUEUE) {
        CHECK(mq_send(channel->far, (const char *)bulk, MESSAGE, 0) == 0);
    } else if (channel->kind == SIGNALFD) {
        pthread_kill(channel->reader, SIGUSR2);
    } else if (channel->kind == LISTENER) {
        CHECK(getsockname(channel->far, (struct sockaddr *)&address,
                          &(socklen_t){sizeof address}) == 0);
        close(connected_socket(SOCK_STREAM, &address));
    } else if (channel->kind == SEMAPHORE) {
        sem_post(&channel->semaphore);
    } else {
        /* It fails if the call was the last to hold the near end, and has returned. */
        (void)!write(channel->far, bulk, is_stream(channel->kind) ? size : MESSAGE);
    }
}

size_t channel_drain(struct channel *channel, size_t before)
{
    static unsigned char got[BULK];
    struct pollfd ready = {channel->far, POLLIN};
    ssize_t size = poll(&ready, 1, 5) > 0 ? read(channel->far, got, sizeof got) : 0;

    CHECK(size >= 0 && before + (size_t)size <= BULK &&
          memcmp(got, bulk + before, (size_t)size) == 0);
    return (size_t)size;
}
