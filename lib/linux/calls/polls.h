/* poll(), select() and epoll_wait(), in all their forms. */
#pragma once

#include "linux/calls/call.h"

static inline bool broe_is_poll(long number)
{
#ifdef SYS_poll
    if (number == SYS_poll || number == SYS_select || number == SYS_epoll_wait)
        return true;
#endif
    return number == SYS_ppoll || number == SYS_pselect6 || number == SYS_epoll_pwait ||
           number == SYS_epoll_pwait2;
}

long broe_serve_poll(struct broe_wait *wait, const struct broe_call *call);
