/* Making a thread a task, and an ordinary thread again. */
#include "linux/server/attach.h"

#include <unistd.h>

#include "linux/context/faults.h"
#include "linux/locks/lock.h"
#include "linux/server/params.h"
#include "linux/system/sandbox.h"
#include "linux/tasks/task.h"
#include "linux/waits/advance.h"

/* A trap, an interrupt within it and a glibc signal within that, and the runtime's own frames. */
#define SIGNAL_FRAMES 3
#define RUNTIME_STACK 4096
/* Touched in advance, to keep page faults out of the first jobs. */
#define PREFAULTED_STACK ((size_t)16 << 10)

static pthread_key_t exit_key;
static pthread_once_t exit_once = PTHREAD_ONCE_INIT;
static int exit_key_status;

static bool is_duration(broe_ns duration)
{
    return duration >= 0 && duration <= BROE_DURATION_MAX;
}

static int check_params(const struct broe_server *server, const struct broe_task_params *params)
{
    if (!is_duration(params->period) || !is_duration(params->deadline) ||
        !is_duration(params->offset))
        return broe_refuse(-EINVAL, "a period, deadline or offset must be from 0 to 1000000s");
    if (params->flags & ~(BROE_TASK_SPORADIC | BROE_TASK_DROP_LATE))
        return broe_refuse(-EINVAL,
                           "a flag of the task is not known; upgrade libbroe, or clear it");
    if (params->deadline && !params->period && !(params->flags & BROE_TASK_SPORADIC))
        return broe_refuse(-EINVAL, "an always-ready task has no deadline; give it a period");
    if (params->flags & BROE_TASK_DROP_LATE &&
        (!params->period || params->flags & BROE_TASK_SPORADIC))
        return broe_refuse(-EINVAL, "only a periodic task can drop its late jobs; clear that flag");
    if (params->priority > BROE_MAX_PRIORITY)
        return broe_refuse(-EINVAL, "the priority is too high; use 1 to 1000000");
    if (params->priority && server->tasks.local.policy != BROE_POLICY_FP)
        return broe_refuse(-EINVAL, "a priority means nothing under EDF; leave it 0, or give the "
                                    "server fixed priorities");
    for (struct broe_lock *const *lock = params->locks; lock && *lock; lock++)
        if ((*lock)->tasks != &server->tasks)
            return broe_refuse(-EINVAL, "a lock of the task is another server's; find it in this");
    return 0;
}

static struct broe_task_terms terms_of(const char *name, const struct broe_task_params *params)
{
    struct broe_task_terms terms = {
        .period = params->period,
        .deadline = params->deadline ? params->deadline : params->period,
        .offset = params->offset,
        .arrival = broe_arrival_of(params->period, params->flags & BROE_TASK_SPORADIC),
    };

    memcpy(terms.name, name, strlen(name));
    terms.level = params->priority ? broe_level_of_priority(params->priority)
                                   : broe_level_of_deadline(terms.deadline);
    for (struct broe_lock *const *lock = params->locks; lock && *lock; lock++)
        broe_task_terms_allow(&terms, (*lock)->numbered.index);
    return terms;
}

static int declare(struct broe_server *server, const char *name,
                   const struct broe_task_params *params, struct broe_task **task)
{
    int status = check_params(server, params);

    if (status != 0)
        return status;

    struct broe_task_terms terms = terms_of(name, params);
    bool drops = params->flags & BROE_TASK_DROP_LATE;

    *task = broe_tasks_find(&server->tasks, name);
    if (*task && (memcmp(&(*task)->terms, &terms, sizeof terms) != 0 ||
                  (drops && !(*task)->drops_late_jobs)))
        return broe_refuse_format(-EEXIST,
                                  "task '%s' is declared with other parameters; pass NULL to use "
                                  "those, or choose another name",
                                  name);
    for (unsigned i = 0; i < server->tasks.count; i++)
        if (!broe_levels_compare(terms.level, server->tasks.tasks[i]->terms.level))
            return broe_refuse(-EINVAL, "only some tasks have a priority; give one to every task "
                                        "with a deadline, or to none");
    return *task ? 0 : broe_tasks_add(&server->tasks, &terms, drops, task);
}

static int take_place(struct broe_server *server, const char *name,
                      const struct broe_task_params *params, struct broe_task **task)
{
    int status = params ? declare(server, name, params, task) : broe_task_find(server, name, task);

    if (status != 0)
        return status;
    if ((*task)->attached)
        return broe_refuse_format(-EBUSY, "another thread is task '%s'; choose another name", name);
    status = broe_waits_add(&server->waits, *task);
    (*task)->attached = status == 0;
    return status;
}

int broe_task_bind(struct broe_server *server, const char *name,
                   const struct broe_task_params *params, struct broe_task **task)
{
    pthread_mutex_lock(&server->mutex);

    int status = take_place(server, name, params, task);

    pthread_mutex_unlock(&server->mutex);
    return status;
}

void broe_task_unbind(struct broe_task *task)
{
    struct broe_server *server = BROE_CONTAINER(task->table, struct broe_server, tasks);

    pthread_mutex_lock(&server->mutex);
    task->attached = false;
    pthread_mutex_unlock(&server->mutex);
}

static size_t stack_left(void)
{
    pthread_attr_t attributes;
    void *base = NULL;
    size_t size = 0;

    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return SIZE_MAX;
    pthread_attr_getstack(&attributes, &base, &size);
    pthread_attr_destroy(&attributes);
    return (uintptr_t)__builtin_frame_address(0) - (uintptr_t)base;
}

__attribute__((noinline)) static void touch_stack(void)
{
    volatile char stack[PREFAULTED_STACK];

    for (size_t i = 0; i < sizeof stack; i += 1024)
        stack[i] = 0;
}

size_t broe_stack_needed(void)
{
    return SIGNAL_FRAMES * (size_t)sysconf(_SC_MINSIGSTKSZ) + RUNTIME_STACK;
}

static int check_stack(void)
{
    size_t needed = broe_stack_needed();
    size_t left = stack_left();

    if (left < needed)
        return broe_refuse_format(-ENOMEM,
                                  "the thread has %zu bytes of stack left, and preemption alone "
                                  "needs %zu; give it a larger stack",
                                  left, needed);
    if (left > needed + PREFAULTED_STACK)
        touch_stack();
    return 0;
}

static void detach(struct broe_task *task)
{
    broe_waits_release_on(task->wait, -1, 0);
    broe_task_withdraw(task);
    broe_task_unbind(task);
}

static void detach_at_exit(void *unused)
{
    struct broe_task *task = broe_task_enter();

    (void)unused;
    if (!task)
        return;
    broe_locks_abandon(task);
    detach(task);
}

static void make_exit_key(void)
{
    exit_key_status = pthread_key_create(&exit_key, detach_at_exit);
}

static int join(struct broe_server *server, struct broe_task *task)
{
    pthread_once(&exit_once, make_exit_key);

    int status = exit_key_status == 0 && pthread_setspecific(exit_key, task) == 0
                     ? broe_home_open(&task->fiber, broe_server_relay_priority(server))
                     : broe_refuse_memory();

    if (status != 0) {
        broe_task_unbind(task);
        return status;
    }
    broe_faults_admit_traps();
    broe_home_lend(&task->fiber, BROE_MAIL_JOIN);
    broe_locks_raise_ceilings(&server->locks, &task->terms);
    broe_task_leave(task);
    return 0;
}

int broe_task_attach_sized(struct broe_server *server, const char *name,
                           const struct broe_task_params *params, size_t size)
{
    struct broe_task_params copy;
    struct broe_task *task = NULL;
    int status = broe_check_server_and_name(server, name);

    if (status == 0 && broe_this_fiber)
        status = broe_refuse(-EBUSY, "this thread is a task already; detach it first");
    if (status == 0 && params)
        status = broe_copy_params(&copy, sizeof copy, params, size);
    if (status == 0)
        status = check_stack();
    if (status == 0 && broe_home_has_own_filter(&server->executor))
        status = broe_sandbox_check(BROE_NEEDED_AT_HOME);
    if (status == 0)
        status = broe_task_bind(server, name, params ? &copy : NULL, &task);
    return status == 0 ? join(server, task) : status;
}

int broe_task_detach(void)
{
    struct broe_task *task = broe_task_enter();

    if (!task)
        return broe_refuse_non_task();
    if (task->tcb.innermost) {
        broe_task_leave(task);
        return broe_refuse(-EBUSY, "the task holds a lock; unlock it before detaching");
    }
    detach(task);
    return 0;
}
