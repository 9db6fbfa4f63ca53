/* The runtime's own threads. */
#pragma once

#include <pthread.h>

/* It starts with every signal blocked, and a small stack. Returns 0 or an errno. */
int broe_thread_create(pthread_t *thread, void *(*routine)(void *), void *argument);
