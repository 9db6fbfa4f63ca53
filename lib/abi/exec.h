/* What `broe exec` tells the shim, in a variable that every later program inherits. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "abi/limits.h"

#define BROE_EXEC_VARIABLE "BROE_EXEC"

/* From the shim to that of the next program: a policy and a priority, as two numbers. */
#define BROE_EXEC_POLICY_VARIABLE "BROE_EXEC_POLICY"

/* The paths of --devices. */
#define BROE_EXEC_DEVICES_VARIABLE "BROE_EXEC_DEVICES"
#define BROE_EXEC_DEVICES_SEPARATOR ","

struct broe_exec_settings {
    pid_t process; /* the one that is to have the server */
    int all_threads;
    int64_t budget, period;      /* of a server to create, if there is no name */
    char name[BROE_NAME_SIZE];   /* of a server to open, or "" */
    char socket[BROE_NAME_SIZE]; /* of an embedded supervisor, or "" */
};

struct broe_exec_text {
    char text[256];
};

/* As NAME=VALUE. */
struct broe_exec_text broe_exec_settings_format(const struct broe_exec_settings *settings);

/* From the environment. False if they are absent, or are another release's. */
bool broe_exec_settings_read(struct broe_exec_settings *settings);
