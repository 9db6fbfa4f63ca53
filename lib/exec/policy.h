/* The calls that set and get a thread's policy. A real-time one never reaches the kernel. */
#pragma once

#include "exec/thread.h"

/* As the kind of a policy that is being set. */
#define SAME_KIND (-1)

bool policy_is_valid(struct policy policy);

/* Says why a thread that cannot be a task gets no real-time policy, and returns -EPERM. */
int policy_refuse_outsider(void);

/* Returns false if it is not such a system call, or is one for the kernel to answer. */
bool policy_serve(const struct broe_call *call, long *result);

/* As thread_acquire(), and NULL in a process that has no server. */
struct thread *policy_acquire(const pthread_t *handle, pid_t id);

/* For a thread by its handle, or else by its id. Returns false if it is for the kernel to do. */
bool policy_set(const pthread_t *handle, pid_t id, struct policy policy, long *result);
