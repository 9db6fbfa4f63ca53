/* For the files that assert what a version has. */
#pragma once

#include <stddef.h>

#define KEPT(condition) _Static_assert(condition, "this breaks released programs: " #condition)
#define SIZE(type, size) KEPT(sizeof(struct type) == (size))
#define FIELD(type, name, offset, size)                                                            \
    KEPT(offsetof(struct type, name) == (offset) && sizeof(((struct type *)0)->name) == (size))
