/* The names of servers, tasks and resources. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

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

/* Puts a '-' for each byte that a name cannot have. */
static inline void broe_name_make_valid(char *name)
{
    for (char *at = name; *(at += broe_name_span(at));)
        *at = '-';
}

#define BROE_USER_SIZE 128

/* Takes the next word of a Users=, which may be NULL. False at its end. */
static inline bool broe_next_user(const char **users, char word[BROE_USER_SIZE])
{
    if (!*users || !*(*users += strspn(*users, " \t,")))
        return false;

    size_t length = strcspn(*users, " \t,");
    size_t kept = length < BROE_USER_SIZE ? length : BROE_USER_SIZE - 1;

    memcpy(word, *users, kept);
    word[kept] = '\0';
    *users += length;
    return true;
}
