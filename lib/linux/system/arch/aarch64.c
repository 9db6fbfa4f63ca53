/* The 64-bit Arm procedure call standard. `hint 34` is BTI's landing pad, for any assembler. */
#include "linux/system/arch.h"

#include <linux/audit.h>
#include <sched.h>
#include <stdbool.h>
#include <string.h>
#include <sys/syscall.h>
#include <ucontext.h>

#include "linux/system/arch/assembly.h"

struct switch_frame {
    uintptr_t x19, x20, x21_to_x29[9], x30;
    uint64_t d8_to_d15[8];
    uint64_t fpcr, fpsr;
};

struct clone_frame {
    uint64_t registers[32]; /* x0 to x30, and one to keep the stack aligned */
};

_Static_assert(sizeof(struct switch_frame) == 176, "broe_context_switch() has this size");

void broe_context_begin(void);
long broe_clone_onto(long flags, long stack, long parent_tid, long tls, long child_tid);

// clang-format off
BROE_ASM_FUNCTION(broe_syscall,
    "hint 34\n"
    "mov x8, x0\n"
    "mov x0, x1\n"
    "mov x1, x2\n"
    "mov x2, x3\n"
    "mov x3, x4\n"
    "mov x4, x5\n"
    "mov x5, x6\n"
    "svc 0\n"
    BROE_ASM_LABEL(broe_syscall_return)
    "ret\n");

#define EACH_SAVED_PAIR(move)                                                                      \
    move " x19, x20, [sp, 0]\n"                                                                    \
    move " x21, x22, [sp, 16]\n"                                                                   \
    move " x23, x24, [sp, 32]\n"                                                                   \
    move " x25, x26, [sp, 48]\n"                                                                   \
    move " x27, x28, [sp, 64]\n"                                                                   \
    move " x29, x30, [sp, 80]\n"                                                                   \
    move " d8, d9, [sp, 96]\n"                                                                     \
    move " d10, d11, [sp, 112]\n"                                                                  \
    move " d12, d13, [sp, 128]\n"                                                                  \
    move " d14, d15, [sp, 144]\n"                                                                  \
    move " x9, x10, [sp, 160]\n"

/* A write to FPCR can drain the pipeline, so it is made only for a change. */
BROE_ASM_FUNCTION(broe_context_switch,
    "hint 34\n"
    "sub sp, sp, 176\n"
    ".cfi_adjust_cfa_offset 176\n"
    "mrs x9, fpcr\n"
    "mrs x10, fpsr\n"
    EACH_SAVED_PAIR("stp")
    "mov x11, x9\n"
    "mov x12, sp\n"
    "str x12, [x0]\n"
    "ldr x12, [x1]\n"
    "mov sp, x12\n"
    EACH_SAVED_PAIR("ldp")
    "cmp x9, x11\n"
    "b.eq 1f\n"
    "msr fpcr, x9\n"
    "1: msr fpsr, x10\n"
    "add sp, sp, 176\n"
    ".cfi_adjust_cfa_offset -176\n"
    "ret\n");

BROE_ASM_FUNCTION(broe_context_begin,
    ".cfi_undefined x30\n"
    "mov x0, x20\n"
    "blr x19\n"
    "brk 0\n");

/* The child pops a struct clone_frame. It leaves by `ret`, which needs no landing pad. */
BROE_ASM_FUNCTION(broe_clone_onto,
    "hint 34\n"
    "mov x8, " BROE_ASM_NUMBER(SYS_clone) "\n"
    "svc 0\n"
    "cbz x0, 1f\n"
    "ret\n"
    "1: .cfi_undefined x30\n"
    ".irp n, 1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30\n"
    "ldr x\\n, [sp, 8 * \\n]\n"
    ".endr\n"
    "add sp, sp, 256\n"
    "ret x17\n");
// clang-format on

const uint32_t broe_audit_arch = AUDIT_ARCH_AARCH64;

void broe_context_make(struct broe_context *context, void *stack, size_t size,
                       void (*entry)(void *), void *argument)
{
    struct switch_frame *frame = (struct switch_frame *)(void *)((char *)stack + size) - 1;

    *frame = (struct switch_frame){
        .x19 = (uintptr_t)entry,
        .x20 = (uintptr_t)argument,
        .x30 = (uintptr_t)broe_context_begin,
    };
    context->stack_pointer = frame;
}

/* Every processor lets a program write its thread pointer. */
void broe_tls_probe(void)
{
}

void broe_tls_load(void *thread_pointer)
{
    __asm__ volatile("msr tpidr_el0, %0" : : "r"(thread_pointer) : "memory");
}

void *broe_tls_current(void)
{
    void *thread_pointer;

    __asm__ volatile("mrs %0, tpidr_el0" : "=r"(thread_pointer) : : "memory");
    return thread_pointer;
}

/* There is no vfork call: the C library asks for a clone on the very stack that it is on. */
static bool is_vfork(const struct broe_call *call, uint64_t stack_pointer)
{
    uint64_t stack = call->arguments[1];

    return call->number == SYS_clone && call->arguments[0] == (CLONE_VM | CLONE_VFORK | SIGCHLD) &&
           (stack == 0 || stack == stack_pointer);
}

/*
 * The kernel has put the first argument back in x0. If that looks like a request to restart the
 * call, it has also stepped back to the `svc`, which must not run again.
 */
struct broe_call broe_trapped_call(const siginfo_t *info, ucontext_t *trapped)
{
    mcontext_t *machine = &trapped->uc_mcontext;
    struct broe_call call = {info->si_syscall};

    machine->pc = (uintptr_t)info->si_call_addr;
    memcpy(call.arguments, machine->regs, sizeof call.arguments);
    return is_vfork(&call, machine->sp) ? (struct broe_call){SYS_clone, {SIGCHLD}} : call;
}

void broe_trapped_return(ucontext_t *trapped, long result)
{
    trapped->uc_mcontext.regs[0] = result;
}

/*
 * A handler starts with the floating-point modes that it interrupted, so the child inherits them.
 * Its jump costs one register: x17, which the linker's veneers may overwrite too.
 */
long broe_trapped_clone(const struct broe_call *call, const ucontext_t *trapped)
{
    const mcontext_t *machine = &trapped->uc_mcontext;
    const long *arguments = call->arguments;
    struct clone_frame *frame = (struct clone_frame *)arguments[1] - 1;

    memcpy(frame->registers, machine->regs, sizeof machine->regs);
    frame->registers[17] = machine->pc;
    return broe_clone_onto(arguments[0], (long)frame, arguments[2], arguments[3], arguments[4]);
}

void broe_spin_pause(void)
{
    __asm__ volatile("yield");
}

uint64_t broe_cycles(void)
{
    uint64_t count;

    __asm__ volatile("mrs %0, cntvct_el0" : "=r"(count));
    return count;
}

const char *broe_cycle_source(void)
{
    return "arch_sys_counter";
}
