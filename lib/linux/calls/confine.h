/*
 * The seccomp filters that a program installs while it has a server.
 *
 * The kernel puts a filter on all threads only if none has a filter of its own, and the reservation
 * thread has one. So here each thread installs it by itself. A task's call is then judged before it
 * is served, since the runtime would make it with another call, which the filter may not know.
 */
#pragma once

#include "linux/system/sys.h"

/* Whether the call would install a filter, or the strict mode. */
bool broe_call_confines(const struct broe_call *call);

/*
 * Makes such a call, for a thread that is no task or is at home. With `for_all`, it holds for every
 * thread even if it does not ask for that. A filter that would stop the runtime gets -EPERM.
 */
long broe_confine(const struct broe_call *call, bool for_all);

/* Whether the filters that the whole server is under let a task's call pass. */
bool broe_filters_allow(const struct broe_call *call);
