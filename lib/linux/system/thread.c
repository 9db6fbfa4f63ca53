#include "linux/system/thread.h"

#include <link.h>
#include <signal.h>

/* The usual 8 MiB would all become resident at an mlockall(). */
#define STACK_SIZE ((size_t)512 << 10)

/* glibc takes thread-local storage out of the stack. */
static int add_tls_size(struct dl_phdr_info *object, size_t size, void *total)
{
    (void)size;
    for (int i = 0; i < object->dlpi_phnum; i++)
        if (object->dlpi_phdr[i].p_type == PT_TLS)
            *(size_t *)total += object->dlpi_phdr[i].p_memsz + object->dlpi_phdr[i].p_align;
    return 0;
}

int broe_thread_create(pthread_t *thread, void *(*routine)(void *), void *argument)
{
    pthread_attr_t attributes;
    size_t stack_size = STACK_SIZE;
    sigset_t all;

    dl_iterate_phdr(add_tls_size, &stack_size);
    sigfillset(&all);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, stack_size);
    pthread_attr_setsigmask_np(&attributes, &all);

    int status = pthread_create(thread, &attributes, routine, argument);

    pthread_attr_destroy(&attributes);
    return status;
}
