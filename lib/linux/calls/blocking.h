/* A blocking call on one descriptor, made as attempts that do not wait, with waits between them. */
#pragma once

#include "linux/calls/limit.h"
#include "linux/waits/watch.h"

#define BROE_MOST_FUTILE 3

/*
 * Before each wait of a call; `*count` starts at 0. A descriptor that stays ready, though the call
 * cannot go on, does not tell what the call waits for. A socket with an entry in its error queue is
 * one. After a few rounds of that, the call is to be relayed.
 */
static inline bool broe_is_futile(unsigned *count, const struct pollfd *set, unsigned size)
{
    *count = *count && broe_watch_would_fire(set, size) ? *count + 1 : 1;
    return *count > BROE_MOST_FUTILE;
}

struct broe_blocking {
    struct broe_wait *wait;
    int file;           /* the program's number */
    short events;       /* POLLIN or POLLOUT */
    int timeout_option; /* SO_RCVTIMEO or SO_SNDTIMEO, until that has been read; or 0 */
    bool may_be_locked; /* closing a copy would drop the process's record locks on it */
    bool restarts;      /* under SA_RESTART */
    struct broe_limit limit;
    unsigned futile;
};

static inline struct broe_blocking broe_blocking_on(struct broe_wait *wait, int file, short events)
{
    return (struct broe_blocking){wait, file, events, .restarts = true, .limit = BROE_NO_LIMIT};
}

struct broe_blocking broe_blocking_on_socket(struct broe_wait *wait, int socket, short events);

/* The descriptor to make an attempt on. */
static inline int broe_blocking_file(const struct broe_blocking *blocking)
{
    return blocking->wait->copy == BROE_NO_COPY ? blocking->file : blocking->wait->copy;
}

/* What poll() says of it now. */
short broe_blocking_poll(const struct broe_blocking *blocking);

static inline bool broe_blocking_shows(const struct broe_blocking *blocking, short events)
{
    return (broe_blocking_poll(blocking) & events) == events;
}

/*
 * After an attempt that would have waited. Gives 0 to try again, -EAGAIN if the descriptor is
 * non-blocking, -ETIMEDOUT, -EINTR or BROE_RELAY.
 */
long broe_blocking_await(struct broe_blocking *blocking);

/* Between two attempts: lets a more urgent task run, or the budget end. */
void broe_blocking_pause(struct broe_blocking *blocking);

/*
 * An attempt for a file that has no way to refuse a wait: the call itself, once the file is ready.
 * If another reader or writer gets in between, a timer ends the call. Gives -EAGAIN for either.
 */
long broe_blocking_attempt_when_ready(const struct broe_blocking *blocking,
                                      const struct broe_call *call);
