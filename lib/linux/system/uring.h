/*
 * An io_uring through which the kernel interrupts one thread when a descriptor is ready or a futex
 * is woken. Each request is linked to a write of one byte to a pipe, which raises BROE_SIGNAL. The
 * kernel runs both in that thread's own context, so no other thread is involved, and the time is
 * charged to its reservation. Only that thread makes these calls.
 */
#pragma once

#include <liburing.h>

#include "linux/system/sys.h"

/* Set to 0, it makes a program do without. */
#define BROE_URING_VARIABLE "BROE_IO_URING"

struct broe_uring {
    struct io_uring ring;
    bool is_open;
    bool has_futexes; /* from Linux 6.7 */
    unsigned unread;  /* bytes in the pipe */
    char bytes[256];
};

/* Returns 0 or a negative errno. */
int broe_uring_open(struct broe_uring *uring);
void broe_uring_close(struct broe_uring *uring);

/* These queue a request. A tag is above 255. No two requests may have the same one. */
void broe_uring_poll(struct broe_uring *uring, uint64_t tag, int file, short events);
void broe_uring_wait(struct broe_uring *uring, uint64_t tag, const uint32_t *word, uint32_t value,
                     uint32_t bitset, bool shared);
void broe_uring_cancel(struct broe_uring *uring, uint64_t tag);

/*
 * Afterwards each request that was ready, or is cancelled, has its completion. False if
 * the kernel would not take them all.
 */
bool broe_uring_submit(struct broe_uring *uring);

/* Takes the next completion. False if there is none. */
bool broe_uring_next(struct broe_uring *uring, uint64_t *tag, int *result);

static inline bool broe_uring_has_queued(const struct broe_uring *uring)
{
    return io_uring_sq_ready(&uring->ring) != 0;
}
