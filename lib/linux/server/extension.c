/* The calls of extension.h that libbroe itself has no use for. */
#include <stdio.h>

#include "linux/calls/relay.h"
#include "linux/client/standalone.h"
#include "linux/context/displaced.h"
#include "linux/server/attach.h"
#include "linux/tasks/task.h"
#include "linux/waits/wait.h"

int broe_extension_open(const char *socket, const char *name,
                        const struct broe_server_params *params,
                        const struct broe_extension *extension, struct broe_server **server,
                        enum broe_failure *refusal)
{
    struct broe_terms terms;
    int status = name ? 0 : broe_standalone_terms(params, &terms);

    *refusal = BROE_MACHINE_REFUSED;
    if (status == 0)
        status = broe_server_begin(server);
    if (status != 0)
        return status;

    struct broe_client *client = &(*server)->client;

    (*server)->extension = extension;
    client->socket = socket;
    status = name ? broe_client_open(client, name) : broe_client_create(client, &terms);
    if (client->refusal)
        *refusal = client->refusal;
    return broe_server_finish(server, status);
}

bool broe_server_is_aligned(const struct broe_server *server)
{
    return server->client.terms.flags & BROE_TERMS_ALIGNED;
}

unsigned broe_server_task_capacity(const struct broe_server *server)
{
    return server->client.terms.task_capacity;
}

unsigned broe_server_task_count(const struct broe_server *server)
{
    return server->tasks.count;
}

unsigned broe_task_index(const struct broe_task *task)
{
    return task->fiber.index;
}

void broe_task_post(struct broe_task *task, uint8_t mail)
{
    broe_fiber_post(&task->fiber, mail);
}

int64_t broe_task_time_used(const struct broe_task *task)
{
    return __atomic_load_n(&task->runtime, __ATOMIC_RELAXED);
}

/* Tasks are never freed, so it uses those of ended threads again. */
int broe_task_bind_spare(struct broe_server *server, struct broe_task **task)
{
    const struct broe_terms *terms = &server->client.terms;
    unsigned index = terms->declared_tasks;
    char name[BROE_NAME_SIZE];

    while (index < server->tasks.count && server->tasks.tasks[index]->attached)
        index++;
    if (index == terms->task_capacity)
        return broe_refuse_format(-EAGAIN, "the server has its limit of %u threads; use fewer",
                                  index - terms->declared_tasks);
    snprintf(name, sizeof name, "thread-%u", index + 1);
    return broe_task_bind(server, name, &(struct broe_task_params){0}, task);
}

int broe_task_join(struct broe_task *task, broe_sigset mask, bool is_real_time)
{
    const struct broe_server *server = BROE_CONTAINER(task->table, struct broe_server, tasks);
    int status =
        broe_home_open(&task->fiber, is_real_time ? broe_server_relay_priority(server) : 0);

    if (status != 0)
        return status;
    task->fiber.home.mask = mask;
    broe_home_lend(&task->fiber, BROE_MAIL_JOIN);
    broe_task_leave(task);
    return 0;
}

bool broe_runs_in_server(void)
{
    return broe_this_executor != NULL;
}

struct broe_task *broe_extension_enter(void)
{
    return broe_task_enter();
}

void broe_extension_leave(struct broe_task *task)
{
    broe_task_yield_if_outranked(task);
    broe_task_leave(task);
}

void broe_extension_withdraw(struct broe_task *task)
{
    broe_task_withdraw(task);
}

long broe_extension_confine(const struct broe_call *call, bool for_all)
{
    struct broe_task *task = broe_task_enter();

    if (!task)
        return broe_confine(call, for_all);

    long result = broe_confine_task(task, call, for_all);

    broe_extension_leave(task);
    return result;
}

void broe_task_requeue(struct broe_task *task)
{
    broe_tcb_block(&task->tcb, BROE_BLOCKED_BY_RESOURCE);
    broe_tcb_unblock(&task->tcb, BROE_BLOCKED_BY_RESOURCE);
}

void broe_task_end_wait(struct broe_task *task)
{
    broe_wait_end(task->wait, 0);
}

void broe_task_set_level(struct broe_task *task, broe_level level)
{
    struct broe_tcb *tcb = &task->tcb;
    bool ready = broe_tcb_is_ready(tcb);

    broe_srp_dequeue(&tcb->local->tasks, &tcb->entry);
    tcb->entry.level = tcb->entry.urgency.rank = level;
    if (ready)
        broe_srp_enqueue(&tcb->local->tasks, &tcb->entry);
}

broe_level broe_task_level(const struct broe_task *task)
{
    return task->tcb.entry.level;
}

pid_t broe_task_home_thread(const struct broe_task *task)
{
    return task->fiber.home.thread;
}

struct broe_task *broe_server_contested_task(const struct broe_server *server)
{
    struct broe_task *task = broe_tasks_pick(&server->tasks);

    return task && task->tcb.entry.urgency.left ? task : NULL;
}

bool broe_server_has_ended(const struct broe_server *server)
{
    return server->tasks.stopped;
}

int64_t broe_server_time_used(const struct broe_server *server)
{
    const struct broe_server_tally *tally = &server->client.memory->tally;
    clockid_t clock;

    return __atomic_load_n(&tally->relayed_time, __ATOMIC_RELAXED) +
           (pthread_getcpuclockid(server->dispatcher.thread, &clock) == 0 ? broe_read_clock(clock)
                                                                          : 0);
}

bool broe_signals_exchange(int number, const struct sigaction *action, struct sigaction *earlier)
{
    struct sigaction *kept = broe_displaced_action(number);

    if (!kept)
        return false;

    struct sigaction before = *kept;

    if (action)
        *kept = *action;
    if (earlier)
        *earlier = before;
    return true;
}
