/* A trial is one side of one measure, run for a while in a process of its own. */
#pragma once

#include <broe/broe.h>
#include <pthread.h>

#include "linux/system/sys.h"
#include "samples.h"
#include "supervisor/partition.h"
#include "supervisor/supervisor.h"

/* The one that is running. */
extern struct trial {
    struct samples *samples;
    struct samples *beside; /* for a trial that measures both sides at once */
    int64_t duration;
    int cpu;         /* or BROE_FLOATING */
    unsigned size;   /* how many tasks or servers, where that varies */
    int64_t end;     /* set as it starts */
    char folder[32]; /* an empty one, which goes when it ends */
} trial;

/* From here on, a signal that would end the command only fails the trials. */
void trials_catch_signals(void);

/* Starts a process where the trials run. It dies with its parent. Returns -1 on failure. */
pid_t trial_fork(struct broe_partitions *partitions, int cpu);

/* Runs `body` to its end, under a hard timeout. */
bool trial_run(struct broe_partitions *partitions, void (*body)(void), struct broe_error *error);

/* The rest is for a trial's own processes, which end on any failure. */
__attribute__((format(printf, 1, 2))) _Noreturn void trial_fail(const char *format, ...);

/* Zeroed memory that its later processes share. */
void *trial_share(size_t size);

/* For the status of a call of the library. */
void must(int status);

static inline bool trial_goes_on(void)
{
    return broe_clock() < trial.end;
}

static inline void record(int64_t value)
{
    samples_add(trial.samples, (double)value);
}

/* Starts a program, with both of its output streams on `output`. */
pid_t trial_program(const char *const *arguments, int output);

/* Has `broe exec` ask no daemon, so that its server stays where the trial is. */
void trial_avoid_daemon(void);

/* Makes a server of the trial's own process. */
struct broe_server *trial_server(int64_t budget, int64_t period);

/* Two UDP sockets on the loopback interface, each connected to the other. */
void trial_sockets(int sockets[2]);

/* The model of a component file, with its servers where the trial is. */
struct broe_model *trial_model(const char *text);

/* Runs it as `broe run` would, with `program` as the process of each server. */
void trial_system(const char *text, int (*program)(const struct broe_model_server *));

/* In such a process: opens the server, and runs `task` on a thread for each one that it declares.
 */
struct role {
    struct broe_server *server;
    const struct broe_model_task *model;
    size_t index;
};

int trial_tasks(const struct broe_model_server *model, void (*task)(const struct role *));

/* Runs `body` on this many threads, each with its index, and waits for them. */
void trial_threads(size_t count, void (*body)(size_t index));

/* For the peers. */
void become_fifo(int priority);
void become_deadline(int64_t runtime, int64_t period);
void sleep_until(int64_t time);
void trial_compute(int64_t duration);

/* Robust, shared between processes, and inheriting priority. */
pthread_mutex_t *new_peer_mutex(void);
