/* Using a pointer that a task gave to a system call, where a bad one must give EFAULT. */
#pragma once

#include <errno.h>

#include "linux/system/sys.h"

#define BROE_SMALLEST_PAGE 4096

/* The kernel reads the signal set before it looks at what to do with it. */
static inline bool broe_can_read(const void *start, size_t size)
{
    uintptr_t first = (uintptr_t)start;

    if (first < BROE_SMALLEST_PAGE || first + size < first)
        return size == 0;
    for (uintptr_t page = first & -BROE_SMALLEST_PAGE; page < first + size;
         page += BROE_SMALLEST_PAGE)
        if (broe_syscall(SYS_rt_sigprocmask, -1, (long)page, 0, sizeof(broe_sigset), 0, 0) !=
            -EINVAL)
            return false;
    return true;
}

/* False if it cannot be written. A struct timeval has the same form. */
static inline bool broe_store_time(void *place, struct timespec time)
{
    if (broe_syscall(SYS_clock_gettime, CLOCK_MONOTONIC, (long)place, 0, 0, 0, 0) != 0)
        return false;
    *(struct timespec *)place = time;
    return true;
}
