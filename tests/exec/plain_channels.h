/* Things that a thread can block on, and the calls that do, for the differential scenario. */
#pragma once

#include <mqueue.h>
#include <semaphore.h>
#include <stddef.h>

#include "plain.h"

#define MESSAGE 8
#define BULK ((size_t)600 << 10)

enum kind {
    PIPE,
    FIFO,
    LOCAL_STREAM,
    TCP,
    LOCAL_PACKETS,
    LOCAL_DATAGRAMS,
    UDP,
    TERMINAL,
    EVENTFD,
    TIMERFD,
    QUEUE,
    SIGNALFD,
    LISTENER,
    SEMAPHORE,
    KINDS,
};

enum call {
    READ,
    READV,
    RECV,
    RECV_ALL,
    RECV_PEEK,
    RECVMSG,
    RECVMMSG,
    POLL,
    PPOLL,
    SELECT,
    PSELECT,
    EPOLL,
    EPOLL_EDGE,
    WRITE,
    WRITEV,
    SEND,
    CALLS,
};

struct channel {
    enum kind kind;
    int near, far; /* the end that blocks, and the other one or -1 */
    int events;    /* an epoll set with the near end */
    sem_t semaphore;
    pthread_t reader;
};

struct request {
    enum call call;
    int timeout; /* in milliseconds, or -1 */
    bool has_bad_pointer;
    unsigned char bytes[2 * MESSAGE]; /* what it got */
};

static inline bool is_stream(enum kind kind)
{
    return kind <= TCP;
}

static inline bool is_socket(enum kind kind)
{
    return kind >= LOCAL_STREAM && kind <= UDP;
}

static inline bool is_poll(enum call call)
{
    return call >= POLL && call <= EPOLL_EDGE;
}

static inline bool is_write(enum call call)
{
    return call >= WRITE;
}

/* Whether the call can block on that kind. */
bool suits(enum call call, enum kind kind);

/* A read then blocks until there is a message, and a write until the far end is drained. */
void channel_open(struct channel *channel, enum kind kind, const struct request *request);
void channel_close(struct channel *channel);

/* Returns as the call does. The masked polls let every signal in. */
long channel_call(struct channel *channel, struct request *request);

/* Gives the near end this much of a message, or all of one if it is no stream. */
void channel_feed(struct channel *channel, size_t size);

/* Reads what has come at the far end. Returns how many bytes, which must be `before` on in order.
 */
size_t channel_drain(struct channel *channel, size_t before);
