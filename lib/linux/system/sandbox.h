/*
 * The seccomp filters that a thread is under, as from a unit's SystemCallFilter= or a container.
 *
 * A filter cannot be read, and may kill the process that it refuses. So a short-lived child makes
 * each call that the runtime needs, with arguments that the kernel rejects.
 */
#pragma once

#include <linux/filter.h>

#include "linux/system/sys.h"

/* Who needs a call. Each kind of thread needs those before it too. */
enum broe_need {
    BROE_NEEDED_AT_HOME,
    BROE_NEEDED_IN_SERVER,
    BROE_NOT_NEEDED, /* the runtime can do without it */
    BROE_OF_TASKS,   /* a task's, which the runtime serves by other calls */
};

/* How many filters a thread of this process has. */
unsigned broe_sandbox_filters(pid_t thread);

/* Returns 0, or refuses a thread whose filters forbid a call that is needed. */
int broe_sandbox_check(enum broe_need need);

/* The same for a filter that is not yet installed. */
int broe_sandbox_check_filter(const struct sock_fprog *filter, enum broe_need need);

/* False if a check for the whole server has found it forbidden. It makes no call. */
bool broe_sandbox_allows(long number);

/* Notes what a filter forbids that the whole server has come to be under. */
void broe_sandbox_note_filter(const struct sock_fprog *filter);

/* With seccomp(), or with prctl() where only that is allowed. Returns as they do. */
long broe_sandbox_install(const struct sock_fprog *filter, unsigned flags);
