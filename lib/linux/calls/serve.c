#include "linux/calls/serve.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <unistd.h>

#include "linux/calls/confine.h"
#include "linux/calls/devices.h"
#include "linux/calls/filter.h"
#include "linux/calls/polls.h"
#include "linux/calls/relay.h"
#include "linux/calls/sleep.h"
#include "linux/calls/sockets.h"
#include "linux/calls/transfer.h"
#include "linux/system/descriptors.h"
#include "linux/tasks/task.h"

/* No signal cuts a request for this many random bytes short. */
#define WHOLE_RANDOM 256

static long in_place_if(bool waits_for_nobody, const struct broe_call *call)
{
    return waits_for_nobody ? broe_call_undisturbed(call) : BROE_RELAY;
}

static long relay_for_this_task(const struct broe_call *call)
{
    return broe_call_at_home(broe_this_task(), call);
}

static bool is_small(long size)
{
    return (size_t)size <= BROE_MOST_MAPPED;
}

static long serve_random(struct broe_call call)
{
    call.arguments[2] |= GRND_NONBLOCK;

    long result = in_place_if((size_t)call.arguments[1] <= WHOLE_RANDOM, &call);

    return result == -EAGAIN ? BROE_RELAY : result;
}

/* A file system with no disk may have to ask a server. */
static bool has_status_at_hand(int number)
{
    struct broe_file file = broe_file_of(number);

    return file.kind == BROE_FILE_REGULAR ? file.is_on_disk : file.kind != BROE_FILE_OTHER;
}

static bool is_empty(const char *path)
{
    return broe_can_read(path, 1) && *path == '\0';
}

static bool is_quick_control(int command)
{
    return command == F_GETFD || command == F_SETFD || command == F_GETFL || command == F_SETFL ||
           command == F_DUPFD || command == F_DUPFD_CLOEXEC || command == F_GETPIPE_SZ;
}

/* Those that wait for nobody, as far as their arguments or their files show. */
static long serve_in_place(const struct broe_call *call)
{
    const long *a = call->arguments;

    switch (call->number) {
    case SYS_mmap:
        return in_place_if(a[3] & MAP_ANONYMOUS && !(a[3] & MAP_HUGETLB) && is_small(a[1]), call);
    case SYS_brk:
        return in_place_if(!a[0] || is_small(labs(a[0] - broe_syscall(SYS_brk, 0, 0, 0, 0, 0, 0))),
                           call);
    case SYS_madvise:
        return in_place_if((a[2] == MADV_DONTNEED || a[2] == MADV_FREE) && is_small(a[1]), call);
    case SYS_getrandom:
        return serve_random(*call);
    case SYS_fstat:
        return in_place_if(has_status_at_hand((int)a[0]), call);
    case SYS_newfstatat:
        return in_place_if(is_empty((const char *)a[1]) && has_status_at_hand((int)a[0]), call);
    case SYS_lseek:
        return in_place_if((unsigned)a[2] <= SEEK_END && has_status_at_hand((int)a[0]), call);
    case SYS_fcntl:
        return in_place_if(is_quick_control((int)a[1]), call);
    case SYS_close:
        return broe_closes_at_once((int)a[0]) ? broe_call_in_place(call) : BROE_RELAY;
    case SYS_shutdown:
        return in_place_if(broe_closes_at_once((int)a[0]), call);
    case SYS_getsockopt:
        return in_place_if(a[1] == SOL_SOCKET, call);
    default:
        return BROE_RELAY;
    }
}

/* Those that may have to wait for a time, a descriptor or a futex. */
static long serve_waiting(struct broe_wait *wait, const struct broe_call *call)
{
    const long *a = call->arguments;

    switch (call->number) {
    case SYS_read:
    case SYS_write:
        return broe_serve_bytes(wait, call->number == SYS_write, (int)a[0], (void *)a[1],
                                (size_t)a[2], BROE_AT_POSITION);
    case SYS_pread64:
        return a[3] < 0
                   ? BROE_RELAY
                   : broe_serve_bytes(wait, false, (int)a[0], (void *)a[1], (size_t)a[2], a[3]);
    case SYS_readv:
    case SYS_writev:
        return broe_serve_vector(wait, call->number == SYS_writev, (int)a[0],
                                 (const struct iovec *)a[1], (size_t)a[2]);
    case SYS_sendto:
    case SYS_recvfrom:
        return broe_serve_addressed(wait, call);
    case SYS_sendmsg:
    case SYS_recvmsg:
        return broe_serve_message(wait, call);
    case SYS_sendmmsg:
    case SYS_recvmmsg:
        return broe_serve_messages(wait, call);
    case SYS_accept:
    case SYS_accept4:
        return broe_serve_accept(wait, call);
    case SYS_connect:
        return broe_serve_connect(wait, call);
    case SYS_mq_timedsend:
    case SYS_mq_timedreceive:
        return broe_serve_queue(wait, call);
    case SYS_ioctl:
        return broe_serve_ioctl(wait, call);
    case SYS_clock_gettime:
        return broe_serve_device_clock(wait, call);
    case SYS_futex:
        return broe_serve_futex(wait, call);
    case SYS_clock_nanosleep:
        return broe_serve_sleep(wait, (clockid_t)a[0], (int)a[1], (const struct timespec *)a[2],
                                (struct timespec *)a[3]);
    case SYS_nanosleep:
        return broe_serve_sleep(wait, CLOCK_MONOTONIC, 0, (const struct timespec *)a[0],
                                (struct timespec *)a[1]);
    default:
        return broe_is_poll(call->number) ? broe_serve_poll(wait, call) : serve_in_place(call);
    }
}

long broe_serve(struct broe_wait *wait, const struct broe_call *call)
{
    long result = 0;

    if (call->number == SYS_gettid)
        return wait->task->fiber.home.thread;
    if (broe_descriptors_guard(call, relay_for_this_task, &result))
        return result;
    /* The kernel would register the area for the home thread, on which the task does not run. */
    if (call->number == SYS_rseq)
        return -ENOSYS;
    /* At home, the kernel does to the call what the program's filter says. */
    if (wait->task->fiber.home.has_own_filter || !broe_filters_allow(call))
        return BROE_RELAY;
    broe_wait_begin_call(wait);
    return serve_waiting(wait, call);
}
