#include "abi/exec.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

_Static_assert(BROE_NAME_SIZE == 64, "the widths in the format must match");

/* Each text follows a colon, so that an empty one is a word too. */
struct broe_exec_text broe_exec_settings_format(const struct broe_exec_settings *settings)
{
    struct broe_exec_text formatted;

    snprintf(formatted.text, sizeof formatted.text,
             BROE_EXEC_VARIABLE "=1 %d %d %" PRId64 " %" PRId64 " :%s :%s", settings->process,
             settings->all_threads, settings->budget, settings->period, settings->name,
             settings->socket);
    return formatted;
}

bool broe_exec_settings_read(struct broe_exec_settings *settings)
{
    const char *text = getenv(BROE_EXEC_VARIABLE);
    char name[BROE_NAME_SIZE + 1];
    char socket[BROE_NAME_SIZE + 1];

    if (!text ||
        sscanf(text, "1 %d %d %" SCNd64 " %" SCNd64 " %64s %64s", &settings->process,
               &settings->all_threads, &settings->budget, &settings->period, name, socket) != 6)
        return false;
    snprintf(settings->name, sizeof settings->name, "%s", name + 1);
    snprintf(settings->socket, sizeof settings->socket, "%s", socket + 1);
    return true;
}
