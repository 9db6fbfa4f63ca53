#include "linux/calls/confine.h"

#include <linux/seccomp.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

#include "linux/context/everywhere.h"
#include "linux/context/executor.h"
#include "linux/system/access.h"
#include "linux/system/bpf.h"
#include "linux/system/failure.h"
#include "linux/system/sandbox.h"

#define SYNC_FLAGS (SECCOMP_FILTER_FLAG_TSYNC | SECCOMP_FILTER_FLAG_TSYNC_ESRCH)

/* A filter is never removed, so neither is its copy. */
struct shared_filter {
    const struct shared_filter *earlier;
    struct sock_fprog program;
    unsigned flags;
    bool forgoes_privileges;
    struct sock_filter steps[];
};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static const struct shared_filter *_Atomic latest;
static const struct shared_filter *spreading;

static bool is_by_prctl(const struct broe_call *call)
{
    return call->number == SYS_prctl && (int)call->arguments[0] == PR_SET_SECCOMP;
}

static unsigned flags_of(const struct broe_call *call)
{
    return is_by_prctl(call) ? 0 : (unsigned)call->arguments[1];
}

static bool is_strict(const struct broe_call *call)
{
    return is_by_prctl(call)
               ? call->arguments[1] == SECCOMP_MODE_STRICT
               : (unsigned)call->arguments[0] == SECCOMP_SET_MODE_STRICT && !flags_of(call);
}

/* Libraries find out what the kernel has by calls that it refuses. Those are left to it. */
bool broe_call_confines(const struct broe_call *call)
{
    const struct sock_fprog *program = (const void *)call->arguments[2];

    if (call->number != SYS_seccomp && !is_by_prctl(call))
        return false;
    return is_strict(call) ||
           ((is_by_prctl(call) ? call->arguments[1] == SECCOMP_MODE_FILTER
                               : (unsigned)call->arguments[0] == SECCOMP_SET_MODE_FILTER) &&
            broe_can_read(program, sizeof *program) && program->len > 0 &&
            broe_can_read(program->filter, program->len * sizeof *program->filter));
}

static long install_here(void)
{
    if (spreading->forgoes_privileges)
        broe_syscall(SYS_prctl, PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0, 0);
    return broe_sandbox_install(&spreading->program, spreading->flags);
}

/* The kernel looks at the caller's right before it looks at the filter. */
static bool may_install(void)
{
    struct sock_filter endless = BPF_STMT(BPF_LD | BPF_IMM, 0);

    return broe_sandbox_install(&(struct sock_fprog){1, &endless}, 0) != -EACCES;
}

/* The caller comes last, since the filter may forbid what it takes to reach the others. */
static long spread(const struct sock_fprog *program, unsigned flags)
{
    size_t size = program->len * sizeof *program->filter;
    struct shared_filter *copy = malloc(sizeof *copy + size);

    if (!copy)
        return -ENOMEM;
    pthread_mutex_lock(&mutex);
    *copy =
        (struct shared_filter){latest,
                               {program->len, copy->steps},
                               flags,
                               broe_syscall(SYS_prctl, PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0, 0) == 1};
    memcpy(copy->steps, program->filter, size);
    spreading = copy;

    long status = broe_run_on_other_threads(install_here);

    if (status == 0 && (status = install_here()) == 0) {
        broe_sandbox_note_filter(&copy->program);
        latest = copy;
    }
    pthread_mutex_unlock(&mutex);
    return status;
}

long broe_confine(const struct broe_call *call, bool for_all)
{
    const struct sock_fprog *program = (const void *)call->arguments[2];
    unsigned flags = flags_of(call);
    bool listens = flags & SECCOMP_FILTER_FLAG_NEW_LISTENER;

    for_all = flags & SECCOMP_FILTER_FLAG_TSYNC || (for_all && !listens);
    if (!for_all && !broe_this_fiber)
        return broe_call_in_place(call);
    if (is_strict(call))
        return broe_refuse(-EPERM, "seccomp's strict mode would stop broe; use a filter");
    if (for_all && listens)
        return broe_refuse(-EPERM, "a seccomp filter with a listener cannot be put on a server's "
                                   "threads; install it before the server is opened");

    int status =
        broe_sandbox_check_filter(program, for_all ? BROE_NEEDED_IN_SERVER : BROE_NEEDED_AT_HOME);

    if (status != 0)
        return status;
    if (for_all)
        return may_install() ? spread(program, flags & ~(unsigned)SYNC_FLAGS) : -EACCES;

    long result = broe_call_in_place(call);

    broe_this_fiber->home.has_own_filter |= result >= 0;
    return result;
}

bool broe_filters_allow(const struct broe_call *call)
{
    for (const struct shared_filter *filter = latest; filter; filter = filter->earlier)
        if (!broe_bpf_allows(&filter->program, *call))
            return false;
    return broe_sandbox_allows(call->number);
}
