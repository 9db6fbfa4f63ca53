/*
 * The home thread: what is left of an application thread while its fiber is lent.
 *
 * It waits on a small stack of its own with every signal blocked, because a handler there would
 * share thread-local storage with the running task. It still accepts the task's signals, and asks
 * for the fiber back to handle them. So handlers and system calls run where the application
 * expects: on its own thread, with its own stack, mask and thread id.
 */
#pragma once

#include "linux/context/executor.h"

/* Room for the dynamic linker, should the wait be the first to need one of its symbols. */
#define BROE_SIDE_STACK_SIZE ((size_t)16 << 10)

/*
 * Makes the calling thread the fiber's home, at this real-time priority if it is not 0 and the
 * thread may have it. Returns 0, or refuses.
 */
int broe_home_open(struct broe_fiber *fiber, int priority);

/* Whether the calling thread has a seccomp filter that the reservation thread lacks. */
bool broe_home_has_own_filter(const struct broe_executor *executor);

/* At home: makes it an ordinary thread again. */
void broe_home_close(struct broe_fiber *fiber);

/* At home: lends the fiber, and returns on the reservation thread, as after broe_enter(). */
void broe_home_lend(struct broe_fiber *fiber, enum broe_mail mail);

/* At home: lets the pending signals in, and lends the fiber again. */
void broe_home_take_signals(struct broe_fiber *fiber);

/* At home: puts the task's own signal mask in force, and back. */
void broe_home_open_signals(struct broe_fiber *fiber);
void broe_home_close_signals(struct broe_fiber *fiber);

/* In the runtime: changes the task's mask, for the length of a wait and back. */
void broe_home_set_mask(struct broe_fiber *fiber, broe_sigset mask);

/* In the runtime: has BROE_MAIL_BLOCKED posted from now on, within a tenth of a second. */
void broe_home_report_blocked_signals(struct broe_fiber *fiber);

/* For the dispatcher: takes note of the mail. Returns the CPU time that it reports used at home. */
int64_t broe_home_receive(struct broe_fiber *fiber, uint8_t mail);

/* For the dispatcher: gives a suspended fiber back. */
void broe_home_send(struct broe_fiber *fiber);
