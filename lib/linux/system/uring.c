#include "linux/system/uring.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "linux/system/descriptors.h"
#include "linux/system/sandbox.h"

#define SUBMISSIONS 64
#define COMPLETIONS 1024

/* Headers from before Linux 6.7 lack these. */
#define OP_FUTEX_WAIT 51
#define FUTEX2_32_BITS 2

/* As registered files. */
enum {
    READ_END,
    WRITE_END
};

enum {
    TAG_SIGNAL = 1,
    TAG_IGNORED,
    TAG_PROBE
};

/* liburing's own call would be trapped, so this hands over what its other functions have queued. */
static void enter(struct broe_uring *uring)
{
    struct io_uring *ring = &uring->ring;

    ring->sq.sqe_head = ring->sq.sqe_tail;
    io_uring_smp_store_release(ring->sq.ktail, ring->sq.sqe_tail);
    broe_syscall(SYS_io_uring_enter, ring->enter_ring_fd, io_uring_sq_ready(ring), 0,
                 IORING_ENTER_GETEVENTS |
                     (ring->enter_ring_fd != ring->ring_fd ? IORING_ENTER_REGISTERED_RING : 0),
                 0, 0);
}

/* The kernel stops at a request that it refuses, and takes at least that one each time. */
bool broe_uring_submit(struct broe_uring *uring)
{
    for (int i = 0; i < SUBMISSIONS && broe_uring_has_queued(uring); i++)
        enter(uring);
    return !broe_uring_has_queued(uring);
}

/* It leaves room for one more, to link to. If the kernel takes nothing, the request is lost. */
static struct io_uring_sqe *begin(struct broe_uring *uring)
{
    if (io_uring_sq_space_left(&uring->ring) < 2)
        broe_uring_submit(uring);
    return io_uring_sq_space_left(&uring->ring) < 2 ? NULL : io_uring_get_sqe(&uring->ring);
}

static void link_signal(struct broe_uring *uring, struct io_uring_sqe *request, uint64_t tag)
{
    struct io_uring_sqe *signal = io_uring_get_sqe(&uring->ring);

    request->user_data = tag;
    request->flags |= IOSQE_IO_LINK;
    io_uring_prep_write(signal, WRITE_END, uring->bytes, 1, 0);
    signal->user_data = TAG_SIGNAL;
    signal->flags |= IOSQE_FIXED_FILE;
}

void broe_uring_poll(struct broe_uring *uring, uint64_t tag, int file, short events)
{
    struct io_uring_sqe *request = begin(uring);

    if (!request)
        return;
    io_uring_prep_poll_add(request, file, (unsigned short)events);
    link_signal(uring, request, tag);
}

void broe_uring_wait(struct broe_uring *uring, uint64_t tag, const uint32_t *word, uint32_t value,
                     uint32_t bitset, bool shared)
{
    struct io_uring_sqe *request = begin(uring);

    if (!request)
        return;
    io_uring_prep_rw(OP_FUTEX_WAIT, request, FUTEX2_32_BITS | (shared ? 0 : FUTEX_PRIVATE_FLAG),
                     word, 0, value);
    request->addr3 = bitset;
    link_signal(uring, request, tag);
}

void broe_uring_cancel(struct broe_uring *uring, uint64_t tag)
{
    struct io_uring_sqe *request = begin(uring);

    if (!request)
        return;
    io_uring_prep_cancel64(request, tag, 0);
    request->user_data = TAG_IGNORED;
}

static void count_signal(struct broe_uring *uring)
{
    struct io_uring_sqe *request = ++uring->unread < sizeof uring->bytes ? NULL : begin(uring);

    if (!request)
        return;
    io_uring_prep_read(request, READ_END, uring->bytes, sizeof uring->bytes, 0);
    request->user_data = TAG_IGNORED;
    request->flags |= IOSQE_FIXED_FILE;
    uring->unread -= (unsigned)sizeof uring->bytes;
}

bool broe_uring_next(struct broe_uring *uring, uint64_t *tag, int *result)
{
    struct io_uring *ring = &uring->ring;

    for (;;) {
        if (!io_uring_cq_ready(ring) && io_uring_cq_has_overflow(ring))
            enter(uring);
        if (!io_uring_cq_ready(ring))
            return false;

        const struct io_uring_cqe *done = &ring->cq.cqes[*ring->cq.khead & ring->cq.ring_mask];

        *tag = done->user_data;
        *result = done->res;
        io_uring_cq_advance(ring, 1);
        if (*tag == TAG_SIGNAL && *result == 1)
            count_signal(uring);
        if (*tag >= TAG_PROBE)
            return true;
    }
}

static int open_pipe(struct broe_uring *uring)
{
    struct f_owner_ex owner = {F_OWNER_TID, gettid()};
    int ends[2];

    if (pipe2(ends, O_NONBLOCK | O_CLOEXEC) != 0)
        return -errno;

    int status = fcntl(ends[READ_END], F_SETOWN_EX, &owner) == 0 &&
                         fcntl(ends[READ_END], F_SETSIG, BROE_SIGNAL) == 0 &&
                         fcntl(ends[READ_END], F_SETFL, O_NONBLOCK | O_ASYNC) == 0
                     ? io_uring_register_files(&uring->ring, ends, 2)
                     : -errno;

    close(ends[READ_END]);
    close(ends[WRITE_END]);
    return status;
}

/* A kernel that has futex requests refuses this one for its value, and any other for its kind. */
static bool has_futexes(struct broe_uring *uring)
{
    static const uint32_t word = 0;
    uint64_t tag = 0;
    int result = 0;
    bool found = false;

    broe_uring_wait(uring, TAG_PROBE, &word, 1, FUTEX_BITSET_MATCH_ANY, false);
    broe_uring_submit(uring);
    while (broe_uring_next(uring, &tag, &result))
        found |= result == -EAGAIN;
    return found;
}

int broe_uring_open(struct broe_uring *uring)
{
    struct io_uring_params parameters = {.cq_entries = COMPLETIONS, .flags = IORING_SETUP_CQSIZE};
    const char *wanted = getenv(BROE_URING_VARIABLE);
    struct io_uring *ring = &uring->ring;

    *uring = (struct broe_uring){0};
    if (wanted && strcmp(wanted, "0") == 0)
        return -ECANCELED;
    if (!broe_sandbox_allows(SYS_io_uring_setup) || !broe_sandbox_allows(SYS_io_uring_enter) ||
        !broe_sandbox_allows(SYS_io_uring_register))
        return -EPERM;

    int status = io_uring_queue_init_params(SUBMISSIONS, ring, &parameters);

    if (status != 0)
        return status;
    uring->is_open = true;
    ring->ring_fd = ring->enter_ring_fd = broe_descriptor_take(ring->ring_fd);
    /* Before Linux 5.12, which brought this feature, requests may need a worker thread. */
    status = parameters.features & IORING_FEAT_NATIVE_WORKERS ? open_pipe(uring) : -ENOSYS;
    if (status != 0) {
        broe_uring_close(uring);
        return status;
    }
    io_uring_ring_dontfork(ring);
    io_uring_register_ring_fd(ring);
    uring->has_futexes = has_futexes(uring);
    return 0;
}

void broe_uring_close(struct broe_uring *uring)
{
    int file = uring->ring.ring_fd;

    if (!uring->is_open)
        return;
    uring->ring.ring_fd = -1;
    io_uring_queue_exit(&uring->ring);
    broe_descriptor_close(file);
    uring->is_open = uring->has_futexes = false;
}
