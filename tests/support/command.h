/* Running the broe command, as a user would. The build names it in the variable BROE. */
#pragma once

#include <jansson.h>
#include <sys/types.h>

#include "support/machine.h"
#include "support/scratch.h"
#include "support/test.h"

#define ARGUMENTS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* The last command's. */
struct outcome {
    int status; /* as a shell gives it */
    char out[1 << 16], err[1 << 16];
    json_t *json; /* `out`, if it is JSON */
};

extern struct outcome outcome;

/* `prepare` may be NULL, and runs in the new process. */
pid_t command_start(const char *const *arguments, void (*prepare)(void));
void command_finish(void);

/* Waits until the running command has written this to its standard error. */
void command_await(const char *text);

/* Runs it to the end, and expects this exit status. */
void command_run(const char *const *arguments, int status);
void command_expect(int status);

/* The teardown. */
int end_command(void **state);

/* A server in the JSON report, or NULL. */
json_t *server_entry(const char *name);

/* An integer field of a server or a task in the JSON report. */
int64_t server_field(const char *name, const char *field);
int64_t task_field(const char *name, const char *field);

/* A file in a folder that the build gives in a variable. */
const char *example(const char *variable, const char *name);

/* A whole file, until the next call. */
const char *contents(const char *path);

/* A path that the build gives in a variable. */
const char *built(const char *variable);

#define MOST_THREADS 256

/* Gives the ids of a process's threads, and returns how many it has. */
size_t list_threads(pid_t process, pid_t threads[MOST_THREADS]);

/* Waits until the running command has this many deadline threads, and gives their ids. */
void await_deadline_threads(pid_t *processes, pid_t *threads, size_t count);

/* The CPU time that the kernel has charged to a thread. */
int64_t kernel_runtime(pid_t thread);
