/* The start of a text, and lists with commas. */
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

static inline bool broe_starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Goes through a list with commas, whose items may be empty. Start it with `rest` alone. */
struct broe_items {
    const char *rest;
    char text[256];
};

static inline bool broe_next_item(struct broe_items *items)
{
    const char *start = items->rest;
    const char *comma = start ? strchr(start, ',') : NULL;

    if (start)
        snprintf(items->text, sizeof items->text, "%.*s", (int)strcspn(start, ","), start);
    items->rest = comma ? comma + 1 : NULL;
    return start;
}
