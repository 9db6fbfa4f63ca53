/*
 * Mutexes that inherit priority. The kernel's kind cannot be served outside the kernel, which
 * keeps state for any waiter that is no task. So each becomes a robust mutex: that too has its
 * owner's thread id in its word, from which rank.c inherits, but it waits on a plain futex.
 */
#include "exec/start.h"

STANDS_IN int pthread_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *mutexattr)
{
    int protocol = PTHREAD_PRIO_NONE;
    int shared = PTHREAD_PROCESS_PRIVATE;

    if (mutexattr) {
        pthread_mutexattr_getprotocol(mutexattr, &protocol);
        pthread_mutexattr_getpshared(mutexattr, &shared);
    }
    /* Another process may count on the kernel's inheritance. */
    if (protocol != PTHREAD_PRIO_INHERIT || shared != PTHREAD_PROCESS_PRIVATE || !shim_server())
        return REAL(pthread_mutex_init)(mutex, mutexattr);

    pthread_mutexattr_t robust = *mutexattr;

    pthread_mutexattr_setprotocol(&robust, PTHREAD_PRIO_NONE);
    pthread_mutexattr_setrobust(&robust, PTHREAD_MUTEX_ROBUST);
    return REAL(pthread_mutex_init)(mutex, &robust);
}
