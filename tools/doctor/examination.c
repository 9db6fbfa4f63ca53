#include "examination.h"

#include <stdarg.h>
#include <stdio.h>

#include "abi/limits.h"

void find(struct examination *examination, const char *name, enum verdict verdict,
          const char *format, ...)
{
    static const char *const verdicts[] = {"ok", "mended", "warning", "problem"};
    char detail[BROE_ERROR_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    examination->has_problem |= verdict == PROBLEM;
    if (examination->checks)
        json_array_append_new(examination->checks, json_pack("{ss ss ss}", "name", name, "status",
                                                             verdicts[verdict], "detail", detail));
    else
        printf("%-8s %-10s %s\n", verdicts[verdict], name, detail);
    fflush(stdout);
}
