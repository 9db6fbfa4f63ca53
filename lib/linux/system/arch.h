/* All that the runtime needs from a processor architecture. The build chooses a file in arch/. */
#pragma once

#include <signal.h>
#include <stddef.h>
#include <stdint.h>

/* A suspended flow of control: its saved registers, floating-point modes and flags are on its
 * stack. */
struct broe_context {
    void *stack_pointer;
};

struct broe_call {
    long number;
    long arguments[6];
};

/* For seccomp: the architecture's number, and the address just after broe_syscall()'s trap. */
extern const uint32_t broe_audit_arch;
extern const char broe_syscall_return[];

/* The one system call that is never trapped. Returns a negative errno, and leaves errno alone. */
long broe_syscall(long number, long a, long b, long c, long d, long e, long f);

void broe_context_make(struct broe_context *context, void *stack, size_t size,
                       void (*entry)(void *), void *argument);

/* Does not switch thread-local storage. */
void broe_context_switch(struct broe_context *from, const struct broe_context *to);

/* Call once, before the first broe_tls_load(). */
void broe_tls_probe(void);
void broe_tls_load(void *thread_pointer);

/* Unlike the compiler's builtin, this is not taken for a constant and moved past a load. */
void *broe_tls_current(void);

/* The call that a SIGSYS stands for. A vfork, whose stack sharing cannot be relayed, is a fork. */
struct broe_call broe_trapped_call(const siginfo_t *info, ucontext_t *trapped);
void broe_trapped_return(ucontext_t *trapped, long result);

/* Makes a clone call that names a stack, so that the child goes on from where it was trapped. */
long broe_trapped_clone(const struct broe_call *call, const ucontext_t *trapped);

void broe_spin_pause(void);

/* The processor's counter; and the kernel's name for it, or NULL if this process may not read it.
 */
uint64_t broe_cycles(void);
const char *broe_cycle_source(void);
