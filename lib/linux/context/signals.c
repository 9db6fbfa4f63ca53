#include "linux/context/signals.h"

#include <pthread.h>
#include <string.h>

#include "linux/context/displaced.h"
#include "linux/context/everywhere.h"
#include "linux/context/preempt.h"
#include "linux/system/machine.h"

struct broe_displaced broe_displaced;

static bool (*_Atomic trap_handler)(const siginfo_t *, ucontext_t *);
static struct broe_sigaction libc_setxid;

/* Does with a signal that is not the runtime's what the process would have done. */
static void pass_on(const struct sigaction *earlier, int number, siginfo_t *info, void *context)
{
    if (earlier->sa_handler == SIG_IGN)
        return;
    if (earlier->sa_handler == SIG_DFL) {
        broe_sigaction(number, &(struct broe_sigaction){0}, NULL);
        broe_syscall(SYS_kill, broe_syscall(SYS_getpid, 0, 0, 0, 0, 0, 0), number, 0, 0, 0, 0);
    } else if (earlier->sa_flags & SA_SIGINFO) {
        earlier->sa_sigaction(number, info, context);
    } else {
        earlier->sa_handler(number);
    }
}

static void handle_sigsys(int number, siginfo_t *info, void *context)
{
    if (!trap_handler(info, context))
        pass_on(&broe_displaced.sigsys, number, info, context);
}

static void handle_sigtrap(int number, siginfo_t *info, void *context)
{
    if (!broe_this_executor || !broe_alarm_handle(&broe_this_executor->alarm, info))
        pass_on(&broe_displaced.sigtrap, number, info, context);
}

/* glibc's handler must find the reservation thread's own storage, and make its call in place. */
static void handle_setxid(int number, siginfo_t *info, void *context)
{
    struct broe_executor *executor = broe_this_executor;

    if (broe_everywhere_handle(info))
        return;
    if (!executor) {
        libc_setxid.handler(number, info, context);
        return;
    }

    void *tls = broe_tls_current();
    sig_atomic_t mode = executor->mode;

    executor->mode = BROE_IN_RUNTIME;
    broe_tls_load(executor->own_tls);
    libc_setxid.handler(number, info, context);
    broe_tls_load(tls);
    executor->mode = mode;
}

static void prepare_process(void)
{
    broe_tls_probe();
    broe_sigaction(SIGSETXID, NULL, &libc_setxid);

    struct broe_sigaction wrapper = libc_setxid;

    wrapper.handler = handle_setxid;
    wrapper.mask |= broe_signal_bit(BROE_SIGNAL);
    if (libc_setxid.flags & SA_SIGINFO)
        broe_sigaction(SIGSETXID, &wrapper, NULL);
}

static void take_over(int number, const struct sigaction *action, struct sigaction *earlier)
{
    struct sigaction found;

    sigaction(number, action, &found);
    if (found.sa_sigaction != action->sa_sigaction)
        *earlier = found;
}

/* It installs them for each server: a crash reporter may have taken SIGSYS since the last one. */
void broe_signals_install(bool (*handle_trap)(const siginfo_t *info, ucontext_t *trapped))
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    /*
     * A trapped task may stay suspended in the handler while others trap. SA_RESTART keeps the
     * upper half of a pointer whose lower half looks like ERESTARTSYS; see calls/filter.c.
     */
    struct sigaction trap = {.sa_sigaction = handle_sigsys,
                             .sa_flags = SA_SIGINFO | SA_NODEFER | SA_RESTART};
    struct sigaction interrupt = {.sa_sigaction = broe_preempt_handle, .sa_flags = SA_SIGINFO};
    struct sigaction alarm = {.sa_sigaction = handle_sigtrap, .sa_flags = SA_SIGINFO};

    trap_handler = handle_trap;
    pthread_once(&once, prepare_process);
    take_over(BROE_SIGNAL, &interrupt, &broe_displaced.interrupt);
    take_over(SIGSYS, &trap, &broe_displaced.sigsys);
    sigaddset(&alarm.sa_mask, BROE_SIGNAL);
    broe_displaced.has_sigtrap = broe_kernel_is_preempt_rt();
    if (broe_displaced.has_sigtrap)
        take_over(SIGTRAP, &alarm, &broe_displaced.sigtrap);
}

void broe_signals_become_ordinary(ucontext_t *trapped)
{
    broe_sigset mask = broe_sigmask(SIG_BLOCK, 0);

    broe_this_fiber = NULL;
    memcpy(&trapped->uc_sigmask, &mask, sizeof mask);
    broe_syscall(SYS_sigaltstack, 0, (long)&trapped->uc_stack, 0, 0, 0, 0);
}
