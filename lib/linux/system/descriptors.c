#include "linux/system/descriptors.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/close_range.h>
#include <pthread.h>
#include <sys/resource.h>

/* Numbers start this far below the limit on open files, or below the end of a table of this size.
 */
#define ROOM 100
#define TABLE_SIZE 2048
#define NUMBERS 8192

static _Atomic uint64_t owned[NUMBERS / 64];
static int lowest;

static bool is_owned(unsigned file)
{
    return file < NUMBERS && owned[file / 64] >> file % 64 & 1;
}

static void close_all(void)
{
    for (unsigned file = 0; file < NUMBERS; file++)
        if (is_owned(file))
            broe_descriptor_close((int)file);
}

static void prepare(void)
{
    struct rlimit limit = {0};

    getrlimit(RLIMIT_NOFILE, &limit);

    int end = limit.rlim_cur < TABLE_SIZE ? (int)limit.rlim_cur : TABLE_SIZE;

    lowest = (int)broe_max(end - ROOM, end * 3 / 4);
    pthread_atfork(NULL, NULL, close_all);
    broe_descriptor_close(broe_descriptor_open("/"));
}

void broe_descriptors_prepare(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, prepare);
}

int broe_descriptor_copy(int file)
{
    long copy = broe_syscall(SYS_fcntl, file, F_DUPFD_CLOEXEC, lowest, 0, 0, 0);

    if (copy == -EMFILE)
        copy = broe_syscall(SYS_fcntl, file, F_DUPFD_CLOEXEC, lowest / 2, 0, 0, 0);
    if (copy >= NUMBERS) {
        broe_descriptor_close((int)copy);
        return -EMFILE;
    }
    if (copy >= 0)
        owned[copy / 64] |= (uint64_t)1 << copy % 64;
    return (int)copy;
}

int broe_descriptor_take(int file)
{
    int copy = file < 0 ? file : broe_descriptor_copy(file);

    if (copy < 0)
        return file;
    broe_syscall(SYS_close, file, 0, 0, 0, 0, 0);
    return copy;
}

int broe_descriptor_open(const char *path)
{
    return broe_descriptor_take(
        (int)broe_syscall(SYS_openat, AT_FDCWD, (long)path, O_RDONLY | O_CLOEXEC, 0, 0, 0));
}

void broe_descriptor_close(int file)
{
    if (file < 0)
        return;
    if (file < NUMBERS)
        owned[file / 64] &= ~((uint64_t)1 << file % 64);
    broe_syscall(SYS_close, file, 0, 0, 0, 0, 0);
}

static bool close_around(struct broe_call call, long (*make)(const struct broe_call *),
                         long *result)
{
    unsigned first = (unsigned)call.arguments[0];
    unsigned last = (unsigned)call.arguments[1];
    unsigned next = first;

    *result = 0;
    for (unsigned file = first; file <= last && file < NUMBERS; file++) {
        if (!is_owned(file))
            continue;
        call.arguments[0] = next;
        call.arguments[1] = file - 1;
        if (next < file && *result == 0)
            *result = make(&call);
        next = file + 1;
    }
    call.arguments[0] = next;
    call.arguments[1] = last;
    if (next != first && next <= last && *result == 0)
        *result = make(&call);
    return next != first;
}

bool broe_descriptors_guard(const struct broe_call *call, long (*make)(const struct broe_call *),
                            long *result)
{
    switch (call->number) {
    case SYS_close:
        *result = -EBADF;
        return is_owned((unsigned)call->arguments[0]);
#ifdef SYS_dup2
    case SYS_dup2:
#endif
    case SYS_dup3:
        *result = -EBUSY;
        return is_owned((unsigned)call->arguments[1]);
    case SYS_close_range:
        return !(call->arguments[2] & CLOSE_RANGE_CLOEXEC) && close_around(*call, make, result);
    default:
        return false;
    }
}
