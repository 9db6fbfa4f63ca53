#include "linux/system/failure.h"

#include <broe/base.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "linux/system/sys.h"
#include "util/name.h"

static BROE_THREAD_LOCAL const char *last_text;

/* Texts are on the heap, because a library loaded late has little thread-local storage to use. */
static pthread_key_t buffer_key;
static pthread_once_t buffer_once = PTHREAD_ONCE_INIT;
static bool has_buffer_key;

static void make_buffer_key(void)
{
    has_buffer_key = pthread_key_create(&buffer_key, free) == 0;
}

const char *broe_error(void)
{
    return last_text ? last_text : "no call has failed";
}

void broe_failure_set(const char *text)
{
    last_text = text;
}

void broe_failure_format(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;

    pthread_once(&buffer_once, make_buffer_key);
    va_start(arguments, format);

    int length = has_buffer_key ? vasprintf(&text, format, arguments) : -1;

    va_end(arguments);
    last_text = length < 0 ? BROE_OUT_OF_MEMORY : text;
    if (length >= 0) {
        free(pthread_getspecific(buffer_key));
        pthread_setspecific(buffer_key, text);
    }
}

int broe_check_name(const char *name)
{
    if (!broe_name_is_valid(name))
        return broe_refuse_format(-EINVAL, "'%.80s' is not a name; " BROE_NAME_RULE, name);
    return 0;
}
