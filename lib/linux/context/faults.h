/*
 * A task's faults, such as SIGSEGV. The kernel runs their handlers on the reservation thread, where
 * a handler can be preempted or make a call like any other code. What the kernel keeps for the
 * thread meanwhile must then be the task's alone:
 *
 *   The mask    A handler blocks its signal, and another task's fault would then kill the process.
 *               So a task that is suspended lets faults in, and its signal frame blocks them again.
 *   The stack   Handlers of two tasks would both begin at the top of one alternate stack. So each
 *               task that needs one has its own, which is installed while it runs.
 */
#pragma once

#include "linux/context/executor.h"

/* A reservation thread takes only faults, which cannot be blocked, and the runtime's signals. */
broe_sigset broe_reservation_mask(void);

/* Takes the runtime's signals out of what the program's fault handlers block. */
void broe_faults_admit_traps(void);

/* In a handler of the runtime's, before the task that it has interrupted can be suspended. */
void broe_faults_unblock(const ucontext_t *interrupted);

/* For a task that has set its mask, as a jump out of a fault's handler does. */
void broe_faults_unblock_for_good(ucontext_t *trapped);

/* At home: gives the fiber a stack for faults, if it has come to need one. 0 or a negative errno.
 */
int broe_fault_stack_open(struct broe_fiber *fiber);
void broe_fault_stack_close(struct broe_fiber *fiber);

/* On the reservation thread, and not on the stack that is installed. NULL is the thread's own. */
void broe_fault_stack_install(struct broe_executor *executor, const stack_t *stack);

static inline void broe_fault_stack_load(struct broe_fiber *fiber)
{
    if (fiber->executor->fault_stack != fiber->fault_stack.ss_sp)
        broe_fault_stack_install(fiber->executor,
                                 fiber->fault_stack.ss_sp ? &fiber->fault_stack : NULL);
}
