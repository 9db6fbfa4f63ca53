#include "exec/filters.h"

#include <errno.h>
#include <stdarg.h>
#include <sys/prctl.h>

#include "exec/thread.h"

/* A program with one thread means its filter for all of the process, and so for its server too. */
bool filters_guard(const struct broe_call *call, long *result)
{
    if (!broe_call_confines(call) || !shim_has_server())
        return false;
    broe_failure_set("the kernel does not permit it");
    *result = broe_extension_confine(call, thread_is_alone());
    if (*result == -EPERM)
        shim_say("refused the filter of %s: %s", program_invocation_short_name, broe_error());
    return true;
}

STANDS_IN int prctl(int option, ...)
{
    struct broe_call call = {SYS_prctl, {option}};
    const long *a = call.arguments;
    va_list arguments;
    long result = 0;

    va_start(arguments, option);
    for (int i = 1; i < 5; i++)
        call.arguments[i] = va_arg(arguments, long);
    va_end(arguments);
    if (!filters_guard(&call, &result))
        return REAL(prctl)(option, a[1], a[2], a[3], a[4]);
    return (int)shim_result(result);
}
