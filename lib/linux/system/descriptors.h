/*
 * The runtime's own descriptors. They are in the program's table, because calls in place need that
 * one. So they get high numbers, out of the program's way, and a forked child closes them.
 */
#pragma once

#include "linux/system/sys.h"

/* Growing the table makes a thread wait if the process has others, so this does it in advance. */
void broe_descriptors_prepare(void);

/* Gives a descriptor of the runtime's for the same file, or a negative errno. */
int broe_descriptor_copy(int file);

/* The same, and closes `file`. If there is no room, or `file` is negative, it gives that back. */
int broe_descriptor_take(int file);

/* Opens a file for reading. Returns a descriptor of the runtime's, or a negative errno. */
int broe_descriptor_open(const char *path);

/* Ignores a negative one. */
void broe_descriptor_close(int file);

/*
 * If this call of the program's would close or replace one of the runtime's descriptors: has `make`
 * do the rest of it, and returns true. They look closed to close(), and busy to dup2().
 */
bool broe_descriptors_guard(const struct broe_call *call, long (*make)(const struct broe_call *),
                            long *result);
