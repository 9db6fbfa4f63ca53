/* The names of servers, tasks and resources. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "abi/limits.h"

#define BROE_NAME_RULE "use 1 to 63 letters, digits, '-' and '_'"

/* The length of the name that `text` starts with. Every byte beyond ASCII counts as a letter. */
static inline size_t broe_name_span(const char *text)
{
    size_t length = 0;

    for (unsigned char c; (c = (unsigned char)text[length]); length++)
        if (!(c >= 0x80 || c == '-' || c == '_' || (c >= '0' && c <= '9') ||
              (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z')))
            break;
    return length;
}

static inline bool broe_name_is_valid(const char *name)
{
    size_t length = broe_name_span(name);

    return length > 0 && length < BROE_NAME_SIZE && name[length] == '\0';
}
