/* System V x86-64. */
#include "linux/system/arch.h"

#include <asm/hwcap2.h>
#include <asm/prctl.h>
#include <cpuid.h>
#include <linux/audit.h>
#include <sched.h>
#include <stdbool.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <ucontext.h>

#include "linux/system/arch/assembly.h"
#include "linux/system/sys.h"

struct float_modes {
    uint32_t sse;
    uint16_t x87, x87_status;
};

struct switch_frame {
    struct float_modes modes;
    uintptr_t r15, r14, r13, r12, rbx, rbp, rip;
};

struct clone_frame {
    struct float_modes modes;
    greg_t registers[REG_RDX + 1]; /* in the order of a ucontext */
    greg_t rip;
};

void broe_context_begin(void);
long broe_clone_onto(long flags, long stack, long parent_tid, long child_tid, long tls);

// clang-format off
/*
 * Pops a struct float_modes, and uses rax. Only the x87's whole environment sets its exception
 * flags, and that is slow. So it is loaded only if they differ, or if an exception is pending, which
 * even loading the control word would raise.
 */
#define POP_FLOAT_MODES                                                                            \
    "ldmxcsr (%rsp)\n"                                                                             \
    "fnstsw %ax\n"                                                                                 \
    "test $0x80, %al\n"                                                                            \
    "jnz 8f\n"                                                                                     \
    "cmp 6(%rsp), %al\n"                                                                           \
    "jne 8f\n"                                                                                     \
    "fldcw 4(%rsp)\n"                                                                              \
    "jmp 9f\n"                                                                                     \
    "8: fnstenv -32(%rsp)\n"                                                                       \
    "mov 4(%rsp), %ax\n"                                                                           \
    "mov %ax, -32(%rsp)\n"                                                                         \
    "mov 6(%rsp), %al\n"                                                                           \
    "mov %al, -28(%rsp)\n"                                                                         \
    "fldenv -32(%rsp)\n"                                                                           \
    "9: add $8, %rsp\n"

BROE_ASM_FUNCTION(broe_syscall,
    "mov %rdi, %rax\n"
    "mov %rsi, %rdi\n"
    "mov %rdx, %rsi\n"
    "mov %rcx, %rdx\n"
    "mov %r8, %r10\n"
    "mov %r9, %r8\n"
    "mov 8(%rsp), %r9\n"
    "syscall\n"
    BROE_ASM_LABEL(broe_syscall_return)
    "ret\n");

BROE_ASM_FUNCTION(broe_context_switch,
    ".irp register, rbp, rbx, r12, r13, r14, r15\n"
    "push %\\register\n"
    ".cfi_adjust_cfa_offset 8\n"
    ".endr\n"
    "sub $8, %rsp\n"
    ".cfi_adjust_cfa_offset 8\n"
    "stmxcsr (%rsp)\n"
    "fnstcw 4(%rsp)\n"
    "fnstsw 6(%rsp)\n"
    "mov %rsp, (%rdi)\n"
    "mov (%rsi), %rsp\n"
    POP_FLOAT_MODES
    ".cfi_adjust_cfa_offset -8\n"
    ".irp register, r15, r14, r13, r12, rbx, rbp\n"
    "pop %\\register\n"
    ".cfi_adjust_cfa_offset -8\n"
    ".endr\n"
    "ret\n");

BROE_ASM_FUNCTION(broe_context_begin,
    ".cfi_undefined rip\n"
    "mov %r13, %rdi\n"
    "call *%r12\n"
    "ud2\n");

/* The child pops a struct clone_frame. */
BROE_ASM_FUNCTION(broe_clone_onto,
    "mov %rcx, %r10\n"
    "mov $" BROE_ASM_NUMBER(SYS_clone) ", %eax\n"
    "syscall\n"
    "test %rax, %rax\n"
    "jz 1f\n"
    "ret\n"
    "1: .cfi_undefined rip\n"
    POP_FLOAT_MODES
    "xor %eax, %eax\n"
    ".irp register, r8, r9, r10, r11, r12, r13, r14, r15, rdi, rsi, rbp, rbx, rdx\n"
    "pop %\\register\n"
    ".endr\n"
    "ret\n");
// clang-format on

const uint32_t broe_audit_arch = AUDIT_ARCH_X86_64;

static bool may_write_fs_base;

void broe_context_make(struct broe_context *context, void *stack, size_t size,
                       void (*entry)(void *), void *argument)
{
    struct switch_frame *frame = (struct switch_frame *)(void *)((char *)stack + size) - 1;

    *frame = (struct switch_frame){
        .modes = {.sse = 0x1f80, .x87 = 0x37f},
        .r13 = (uintptr_t)argument,
        .r12 = (uintptr_t)entry,
        .rip = (uintptr_t)broe_context_begin,
    };
    context->stack_pointer = frame;
}

/* The kernel demands this flag of a handler, even of one that never returns. */
#define HAS_RESTORER 0x04000000

static void end_probe(int signal, siginfo_t *info, void *context)
{
    (void)info, (void)context;
    broe_syscall(SYS_exit, signal, 0, 0, 0, 0, 0);
}

/* It has no thread-local storage once it has begun. A kernel that is unaware restores the old base.
 */
__attribute__((no_sanitize("address", "undefined"), no_stack_protector)) static int
try_fs_base(void *unused)
{
    static void *block[64];
    struct broe_sigaction action = {end_probe, HAS_RESTORER};
    struct timespec pause = {.tv_nsec = 100000};

    (void)unused;
    broe_sigaction(SIGILL, &action, NULL);
    broe_sigmask(SIG_SETMASK, ~broe_signal_bit(SIGILL));
    for (int i = 0; i < 3; i++) {
        block[i] = &block[i];
        __asm__ volatile("wrfsbase %0" : : "r"(&block[i]) : "memory");
        broe_syscall(SYS_nanosleep, (long)&pause, 0, 0, 0, 0, 0);
        if (broe_tls_current() != &block[i])
            return 1;
    }
    return 0;
}

/*
 * Some paravirtual kernels keep a base that the program writes, and do not announce that. The
 * instruction is a hundred times faster than the call, so a child that can safely fail tries it.
 */
static bool fs_base_survives(void)
{
    static _Alignas(16) char stack[32 << 10];
    struct rusage usage = {0};
    unsigned a, b = 0, c, d;
    int status = -1;

    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !(b & bit_FSGSBASE))
        return false;

    broe_sigset mask = broe_sigmask(SIG_SETMASK, BROE_ALL_SIGNALS);
    pid_t child = clone(try_fs_base, stack + sizeof stack, CLONE_VM | CLONE_VFORK, NULL);

    if (child > 0)
        broe_syscall(SYS_wait4, child, (long)&status, (long)__WCLONE, (long)&usage, 0, 0);
    broe_sigmask(SIG_SETMASK, mask);
    return status == 0 && usage.ru_nvcsw >= 2;
}

void broe_tls_probe(void)
{
    may_write_fs_base = getauxval(AT_HWCAP2) & HWCAP2_FSGSBASE || fs_base_survives();
}

void broe_tls_load(void *thread_pointer)
{
    if (may_write_fs_base)
        __asm__ volatile("wrfsbase %0" : : "r"(thread_pointer) : "memory");
    else
        broe_syscall(SYS_arch_prctl, ARCH_SET_FS, (long)thread_pointer, 0, 0, 0, 0);
}

void *broe_tls_current(void)
{
    void *thread_pointer;

    __asm__ volatile("mov %%fs:0, %0" : "=r"(thread_pointer) : : "memory");
    return thread_pointer;
}

struct broe_call broe_trapped_call(const siginfo_t *info, ucontext_t *trapped)
{
    const greg_t *r = trapped->uc_mcontext.gregs;

    if (info->si_syscall == SYS_fork || info->si_syscall == SYS_vfork)
        return (struct broe_call){SYS_clone, {SIGCHLD}};
    return (struct broe_call){
        info->si_syscall, {r[REG_RDI], r[REG_RSI], r[REG_RDX], r[REG_R10], r[REG_R8], r[REG_R9]}};
}

void broe_trapped_return(ucontext_t *trapped, long result)
{
    trapped->uc_mcontext.gregs[REG_RAX] = result;
}

long broe_trapped_clone(const struct broe_call *call, const ucontext_t *trapped)
{
    const mcontext_t *machine = &trapped->uc_mcontext;
    const long *arguments = call->arguments;
    struct clone_frame frame = {
        .modes = {.sse = machine->fpregs->mxcsr,
                  .x87 = machine->fpregs->cwd,
                  .x87_status = machine->fpregs->swd},
        .rip = machine->gregs[REG_RIP],
    };
    long stack = arguments[1] - (long)sizeof frame;

    memcpy(frame.registers, machine->gregs, sizeof frame.registers);
    memcpy((void *)stack, &frame, sizeof frame);
    return broe_clone_onto(arguments[0], stack, arguments[2], arguments[3], arguments[4]);
}

void broe_spin_pause(void)
{
    __builtin_ia32_pause();
}

uint64_t broe_cycles(void)
{
    return __builtin_ia32_rdtsc();
}

const char *broe_cycle_source(void)
{
    int mode = 0;

    return prctl(PR_GET_TSC, &mode) == 0 && mode == PR_TSC_ENABLE ? "tsc" : NULL;
}
