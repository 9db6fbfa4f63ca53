/*
 * All that the runtime offers to code outside it, which is the shim of `broe exec`. Tasks and
 * servers stay opaque. It is no public interface, and libbroe has none of the calls that only an
 * extension makes: those are in server/extension*.c.
 *
 * "In the runtime" means on the reservation thread: in a hook of the dispatcher, or between
 * broe_extension_enter() and broe_extension_leave().
 */
#pragma once

#include <broe/broe.h>

#include "abi/profile.h"
#include "core/srp.h"
#include "linux/calls/confine.h"
#include "linux/calls/hooks.h"
#include "linux/context/faults.h"
#include "linux/context/mail.h"
#include "linux/context/signals.h"
#include "linux/system/descriptors.h"
#include "linux/system/failure.h"
#include "linux/system/machine.h"
#include "linux/system/thread.h"
#include "linux/waits/hooks.h"
#include "util/strain.h"

/* All of these run on the reservation thread. A process has one extension at most. */
struct broe_extension {
    struct broe_call_hooks calls;

    /* In the dispatcher: for each task with mail, and then before each pick. */
    void (*deliver)(struct broe_task *task, uint8_t mail);
    int64_t (*advance)(struct broe_server *server, int64_t now); /* returns when it next has work */

    struct broe_futex_hooks futexes;
};

/*
 * As broe_server_open() from the supervisor at `socket`, or from the usual one if that is NULL.
 * With no name, it has that supervisor create a server. `*refusal` is the kind of a failure.
 */
int broe_extension_open(const char *socket, const char *name,
                        const struct broe_server_params *params,
                        const struct broe_extension *extension, struct broe_server **server,
                        enum broe_failure *refusal);

/* Its budgets are sized for declared tasks, on a grid that those of an extension do not keep. */
bool broe_server_is_aligned(const struct broe_server *server);

/* From any thread. Tasks are numbered from 0, below the capacity. */
unsigned broe_server_task_capacity(const struct broe_server *server);
unsigned broe_server_task_count(const struct broe_server *server);
unsigned broe_task_index(const struct broe_task *task);
void broe_task_post(struct broe_task *task, uint8_t mail);

/* The processor time that it had when it was last dispatched. */
int64_t broe_task_time_used(const struct broe_task *task);

/* How much of a task's stack preemption alone needs. */
size_t broe_stack_needed(void);

/*
 * Keeps an always-ready task for the thread of this number: the one that is declared for it; or for
 * a real-time thread, the first free one that is declared for none; or else an undeclared one.
 * Returns 0 or a negative errno.
 */
int broe_task_bind_thread(struct broe_server *server, int number, bool is_real_time,
                          struct broe_task **task);
void broe_task_unbind(struct broe_task *task);

/*
 * For a thread that has blocked every signal, and whose own mask is `mask`: makes it that task.
 * Only the calls of a real-time one are relayed at a real-time priority. Returns 0 on the
 * reservation thread, or a negative errno.
 */
int broe_task_join(struct broe_task *task, broe_sigset mask, bool is_real_time);

/* Whether the caller is a task, and is not at home. */
bool broe_runs_in_server(void);

/* The same, and it is not in the runtime. */
bool broe_runs_task_code(void);

/* Returns the calling task, brought back from home if need be; or NULL, and enters nothing. */
struct broe_task *broe_extension_enter(void);

/* If another task should run by now, it does. */
void broe_extension_leave(struct broe_task *task);

/* In the runtime: makes the calling task an ordinary thread. */
void broe_extension_withdraw(struct broe_task *task);

/* As broe_confine(), from any thread. */
long broe_extension_confine(const struct broe_call *call, bool for_all);

/* In the runtime: puts a ready task behind the others of its level. */
void broe_task_requeue(struct broe_task *task);

/* In the runtime: wakes a task that waits on a futex. */
void broe_task_end_wait(struct broe_task *task);

/* It keeps its place among equals, so that a boost which ends lets none of them get ahead. */
void broe_task_set_level(struct broe_task *task, broe_level level);
broe_level broe_task_level(const struct broe_task *task);

pid_t broe_task_home_thread(const struct broe_task *task);

/* The task that should run, if another one is ready too; otherwise NULL. */
struct broe_task *broe_server_contested_task(const struct broe_server *server);

/* The dispatcher has seen the server's end. */
bool broe_server_has_ended(const struct broe_server *server);

/* From any thread: the CPU time that is charged to it, relayed calls included. */
int64_t broe_server_time_used(const struct broe_server *server);

/* From any thread, for the server's figures. `more` is what the extension knows to be outside. */
void broe_server_show_outside(const struct broe_server *server, int64_t more);
struct broe_strain broe_server_strain(const struct broe_server *server, int64_t elapsed,
                                      int64_t used);
const char *broe_server_name(const struct broe_server *server);
bool broe_server_is_profiled(const struct broe_server *server);

/* In the runtime, for the jobs that an extension finds in a task. They are only counted. */
int64_t broe_task_wait_ended_at(const struct broe_task *task);
void broe_task_begin_job(struct broe_task *task, int64_t release);
void broe_task_end_job(struct broe_task *task, int64_t release, int64_t skipped_before);
/* The release of a job that is to count as a miss once it is overdue, or 0. */
void broe_task_show_open_job(struct broe_task *task, int64_t release);
void broe_task_show_level(struct broe_task *task, broe_level level);
/* An undeclared task takes this as its period and deadline. Returns the period, if it is periodic.
 */
int64_t broe_task_learn_period(struct broe_task *task, int64_t period);
/* Tells `broe profile`, if that watches. */
void broe_task_note(struct broe_task *task, enum broe_profile_kind kind, int64_t value);

/* As sigaction(), for a signal that the runtime has taken. False for any other. */
bool broe_signals_exchange(int number, const struct sigaction *action, struct sigaction *earlier);
