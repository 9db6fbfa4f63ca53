/* The calls of extension.h that libbroe itself has no use for. */
#include <stdio.h>

#include "linux/client/standalone.h"
#include "linux/context/displaced.h"
#include "linux/server/attach.h"
#include "linux/tasks/task.h"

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

int broe_task_join(struct broe_task *task, broe_sigset mask)
{
    int status = broe_home_open(&task->fiber);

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

void broe_task_reschedule(struct broe_task *task)
{
    broe_call_dispatcher(&task->fiber, BROE_WANTS_SCHEDULE);
}

void broe_task_request_dispatch(struct broe_task *task)
{
    broe_ask_dispatcher(task->fiber.executor);
}

void broe_extension_withdraw(struct broe_task *task)
{
    broe_task_withdraw(task);
}

void broe_task_block(struct broe_task *task)
{
    broe_tcb_block(&task->tcb, BROE_BLOCKED_BY_RESOURCE);
}

void broe_task_unblock(struct broe_task *task)
{
    broe_tcb_unblock(&task->tcb, BROE_BLOCKED_BY_RESOURCE);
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

bool broe_task_restarts_calls(const struct broe_task *task)
{
    return task->fiber.home.restarts;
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

void broe_server_note_work(struct broe_server *server, int64_t since)
{
    broe_meter_wake(&server->budget, since);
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
