#include "linux/calls/filter.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>

#include "linux/system/sandbox.h"

/* The kernel hands this back in si_errno. */
#define TRAP_MARK 0xb70e
#define SIGSYS_FROM_SECCOMP 1

/*
 * Where the first argument and the result share a register, the kernel takes an argument in this
 * range for its own request to restart the call, and may overwrite it with -EINTR. So the filter
 * hands such an argument back too, as what it adds to the mark.
 */
#define BELOW_RESTART_CODES (-517)
#define RESTART_CODES 5

/* Such a clock's number is negative, and ends in these three bits. */
#define CLOCK_KIND_BITS 0x80000007
#define CLOCK_OF_A_DEVICE 0x80000003

/* The filter's loads assume a little-endian machine. */
#define LOAD(field, word)                                                                          \
    BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field) + (word) * sizeof(int))
#define SKIP_IF(value, count) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, (uint32_t)(value), count, 0)
#define SKIP_UNLESS(value, count) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, (uint32_t)(value), 0, count)
#define RETURN(action) BPF_STMT(BPF_RET | BPF_K, action)
#define ALLOW_IF(value) SKIP_UNLESS(value, 1), RETURN(SECCOMP_RET_ALLOW)

int broe_filter_install(void)
{
    uintptr_t gate = (uintptr_t)broe_syscall_return;
    struct sock_filter rules[] = {
        LOAD(arch, 0),
        SKIP_IF(broe_audit_arch, 1),
        RETURN(SECCOMP_RET_ERRNO | ENOSYS),

        /* These never block, and do the same on any thread. */
        LOAD(nr, 0),
        ALLOW_IF(SYS_rt_sigreturn),
        ALLOW_IF(SYS_restart_syscall),
        ALLOW_IF(SYS_clock_getres),
        ALLOW_IF(SYS_gettimeofday),
        ALLOW_IF(SYS_getcpu),
        ALLOW_IF(SYS_getpid),
        ALLOW_IF(SYS_getppid),
        ALLOW_IF(SYS_exit_group),
        ALLOW_IF(SYS_epoll_create1),
        ALLOW_IF(SYS_epoll_ctl),
        ALLOW_IF(SYS_eventfd2),
        ALLOW_IF(SYS_pipe2),
        ALLOW_IF(SYS_getsockname),
        ALLOW_IF(SYS_getpeername),
        ALLOW_IF(SYS_timerfd_create),
        ALLOW_IF(SYS_timerfd_gettime),
        ALLOW_IF(SYS_timerfd_settime),
        ALLOW_IF(SYS_timer_getoverrun),
        ALLOW_IF(SYS_timer_gettime),
        ALLOW_IF(SYS_timer_settime),
        ALLOW_IF(SYS_uname),

        /* So does this, unless it names a device's clock by a descriptor. */
        SKIP_UNLESS(SYS_clock_gettime, 5),
        LOAD(args[0], 0),
        BPF_STMT(BPF_ALU | BPF_AND | BPF_K, CLOCK_KIND_BITS),
        SKIP_IF(CLOCK_OF_A_DEVICE, 1),
        RETURN(SECCOMP_RET_ALLOW),
        LOAD(nr, 0),

        /* And so do these, for a range that is short. */
        SKIP_IF(SYS_mprotect, 1),
        SKIP_UNLESS(SYS_munmap, 5),
        LOAD(args[1], 1),
        SKIP_UNLESS(0, 3),
        LOAD(args[1], 0),
        BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, BROE_MOST_MAPPED, 1, 0),
        RETURN(SECCOMP_RET_ALLOW),

        LOAD(instruction_pointer, 1),
        SKIP_UNLESS(gate >> 32, 3),
        LOAD(instruction_pointer, 0),
        ALLOW_IF(gate),

        LOAD(args[0], 0),
        BPF_STMT(BPF_ALU | BPF_SUB | BPF_K, (uint32_t)BELOW_RESTART_CODES),
        BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, RESTART_CODES, 2, 0),
        BPF_STMT(BPF_ALU | BPF_ADD | BPF_K, SECCOMP_RET_TRAP | TRAP_MARK),
        BPF_STMT(BPF_RET | BPF_A, 0),
        RETURN(SECCOMP_RET_TRAP | TRAP_MARK),
    };
    struct sock_fprog program = {sizeof rules / sizeof *rules, rules};

    /* The thread starts no program, and the filter is no sandbox that needs speculation curbed. */
    broe_syscall(SYS_prctl, PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0, 0);
    return (int)broe_sandbox_install(&program, SECCOMP_FILTER_FLAG_SPEC_ALLOW);
}

bool broe_filter_decode(const siginfo_t *info, ucontext_t *trapped, struct broe_call *call)
{
    unsigned restart_code = (unsigned)info->si_errno - TRAP_MARK;

    if (info->si_code != SIGSYS_FROM_SECCOMP || restart_code > RESTART_CODES)
        return false;
    *call = broe_trapped_call(info, trapped);
    if (restart_code && call->arguments[0] == -EINTR)
        call->arguments[0] = BELOW_RESTART_CODES + (long)restart_code;
    return true;
}
