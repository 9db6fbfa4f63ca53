/* Signal handlers: the program must not displace the runtime's, nor jump out of its server. */
#undef _FORTIFY_SOURCE /* it renames the jumps */

#include <setjmp.h>

#include "exec/shim.h"

STANDS_IN int sigaction(int sig, const struct sigaction *act, struct sigaction *oact)
{
    if (shim_has_server() && broe_signals_exchange(sig, act, oact))
        return 0;

    int status = REAL(sigaction)(sig, act, oact);

    if (act && shim_has_server())
        broe_faults_admit_traps();
    return status;
}

static sighandler_t set_handler(sighandler_t (*real)(int, sighandler_t), int number,
                                sighandler_t handler)
{
    struct sigaction action = {.sa_handler = handler};

    if (shim_has_server() && broe_signals_exchange(number, &action, &action))
        return action.sa_handler;
    return real(number, handler);
}

STANDS_IN sighandler_t signal(int sig, sighandler_t handler)
{
    return set_handler(REAL(signal), sig, handler);
}

STANDS_IN sighandler_t __sysv_signal(int sig, sighandler_t handler)
{
    return set_handler(REAL(__sysv_signal), sig, handler);
}

/* A task that is at home is in a handler, and a jump takes it past the way back. */
static void return_to_server(void)
{
    if (broe_task_self() && !broe_runs_in_server() && shim_has_server())
        broe_extension_leave(broe_extension_enter());
}

_Noreturn void __longjmp_chk(jmp_buf env, int val);

#define JUMP(name)                                                                                 \
    STANDS_IN void name(jmp_buf env, int val)                                                      \
    {                                                                                              \
        __typeof__(&(name)) jump = REAL(name);                                                     \
                                                                                                   \
        return_to_server();                                                                        \
        jump(env, val);                                                                            \
        __builtin_unreachable();                                                                   \
    }

JUMP(longjmp)
JUMP(_longjmp)
JUMP(siglongjmp)
JUMP(__longjmp_chk)
