#include "exec/closing.h"

#include <errno.h>
#include <unistd.h>

/* A child of vfork() shares this memory, and has descriptors of its own. */
bool closing_guard(const struct broe_call *call, long *result)
{
    return !broe_runs_in_server() && shim_has_server() &&
           broe_descriptors_guard(call, broe_call_in_place, result);
}

static bool is_guarded(struct broe_call call, int *status)
{
    long result = 0;

    if (!closing_guard(&call, &result))
        return false;
    *status = shim_result(result) < 0 ? -1 : 0;
    return true;
}

#define GUARDED(name, ...) is_guarded((struct broe_call){SYS_##name, {__VA_ARGS__}}, &status)

STANDS_IN int close(int fd)
{
    int status;

    return GUARDED(close, fd) ? status : REAL(close)(fd);
}

STANDS_IN int close_range(unsigned fd, unsigned max_fd, int flags)
{
    int status;

    return GUARDED(close_range, fd, max_fd, flags) ? status : REAL(close_range)(fd, max_fd, flags);
}

STANDS_IN void closefrom(int lowfd)
{
    int status;

    if (!GUARDED(close_range, lowfd < 0 ? 0 : lowfd, ~0U))
        REAL(closefrom)(lowfd);
}

STANDS_IN int dup2(int fd, int fd2)
{
    int status;

    return GUARDED(dup3, fd, fd2) ? status : REAL(dup2)(fd, fd2);
}

STANDS_IN int dup3(int fd, int fd2, int flags)
{
    int status;

    return GUARDED(dup3, fd, fd2) ? status : REAL(dup3)(fd, fd2, flags);
}
