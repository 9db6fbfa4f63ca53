#include "linux/context/faults.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* Besides the size of the thread's own, for the runtime's signal frames. */
#define STACK_SIZE ((size_t)64 << 10)

static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP};

#define FAULT_COUNT (sizeof faults / sizeof *faults)

static broe_sigset fault_signals(void)
{
    broe_sigset set = 0;

    for (size_t i = 0; i < FAULT_COUNT; i++)
        set |= broe_signal_bit(faults[i]);
    return set;
}

static broe_sigset runtimes_signals(void)
{
    return broe_signal_bit(BROE_SIGNAL) | broe_signal_bit(SIGSYS) | broe_signal_bit(SIGSETXID);
}

broe_sigset broe_reservation_mask(void)
{
    return ~(runtimes_signals() | fault_signals());
}

void broe_faults_admit_traps(void)
{
    for (size_t i = 0; i < FAULT_COUNT; i++) {
        struct broe_sigaction action = {0};

        broe_sigaction(faults[i], NULL, &action);
        if (action.mask & broe_signal_bit(SIGSYS)) {
            action.mask &= broe_reservation_mask();
            broe_sigaction(faults[i], &action, NULL);
        }
    }
}

static broe_sigset mask_of(const ucontext_t *context)
{
    broe_sigset mask;

    memcpy(&mask, &context->uc_sigmask, sizeof mask);
    return mask;
}

void broe_faults_unblock(const ucontext_t *interrupted)
{
    if (mask_of(interrupted) & fault_signals())
        broe_sigmask(SIG_UNBLOCK, fault_signals());
}

void broe_faults_unblock_for_good(ucontext_t *trapped)
{
    broe_sigset mask = mask_of(trapped) & broe_reservation_mask();

    memcpy(&trapped->uc_sigmask, &mask, sizeof mask);
}

static bool a_handler_asks_for_a_stack(void)
{
    for (size_t i = 0; i < FAULT_COUNT; i++) {
        struct broe_sigaction action = {0};

        broe_sigaction(faults[i], NULL, &action);
        if (action.flags & SA_ONSTACK)
            return true;
    }
    return false;
}

/* Its lowest page is a guard. */
int broe_fault_stack_open(struct broe_fiber *fiber)
{
    stack_t own = {0};

    broe_syscall(SYS_sigaltstack, 0, (long)&own, 0, 0, 0, 0);
    if (fiber->fault_stack.ss_sp || (own.ss_flags & SS_DISABLE && !a_handler_asks_for_a_stack()))
        return 0;

    size_t guard = (size_t)getpagesize();
    size_t size = guard + own.ss_size + STACK_SIZE;
    void *stack =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);

    if (stack == MAP_FAILED)
        return -errno;
    mprotect(stack, guard, PROT_NONE);
    fiber->fault_stack = (stack_t){.ss_sp = stack, .ss_size = size};
    return 0;
}

void broe_fault_stack_close(struct broe_fiber *fiber)
{
    if (fiber->fault_stack.ss_sp)
        munmap(fiber->fault_stack.ss_sp, fiber->fault_stack.ss_size);
    fiber->fault_stack = (stack_t){0};
}

void broe_fault_stack_install(struct broe_executor *executor, const stack_t *stack)
{
    broe_syscall(SYS_sigaltstack, (long)(stack ? stack : &executor->own_fault_stack), 0, 0, 0, 0,
                 0);
    executor->fault_stack = stack ? stack->ss_sp : NULL;
}
