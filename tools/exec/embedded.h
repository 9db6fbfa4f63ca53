/*
 * The supervisor of a program that has no daemon. `broe exec` itself becomes the program, which so
 * keeps its process id, parent and signals. The supervisor lives beside it, in a process that is
 * not its child, grants the server again after each exec, and restores the machine at its end.
 */
#pragma once

#include "abi/exec.h"
#include "util/error.h"

/* Admits a server for this process, and fills in its name and socket. `cpu` may be BROE_FLOATING.
 */
bool embedded_start(struct broe_exec_settings *settings, int cpu, struct broe_error *error);
