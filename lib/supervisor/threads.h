/* What is done to the threads of another process, or asked about them. */
#pragma once

#include <stdint.h>
#include <sys/types.h>

/* Takes a thread's reservation away. */
void broe_kernel_revoke(pid_t thread);

/* How often the living threads of a process have gone to sleep. */
int64_t broe_process_sleeps(pid_t process);
