#include "linux/server/dispatcher.h"

#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>

#include "linux/calls/trap.h"
#include "linux/context/faults.h"
#include "linux/context/signals.h"
#include "linux/server/loop.h"
#include "linux/system/descriptors.h"
#include "linux/waits/advance.h"

enum stage {
    STAGE_NONE,
    STAGE_CREATED,  /* the thread knows its id, and waits for its reservation */
    STAGE_RELEASED, /* it has that, or the server is closing */
    STAGE_STARTED,  /* `start_status` says whether it dispatches */
};

static void reach(struct broe_dispatcher *dispatcher, enum stage stage)
{
    dispatcher->stage = stage;
    broe_futex_wake(&dispatcher->stage);
}

static void await(struct broe_dispatcher *dispatcher, enum stage stage)
{
    for (uint32_t seen; (seen = dispatcher->stage) < stage;)
        broe_futex_wait(&dispatcher->stage, seen, BROE_NEVER);
}

static void name_thread(const struct broe_server *server)
{
    char name[16];

    snprintf(name, sizeof name, "broe:%.10s", server->client.terms.name);
    prctl(PR_SET_NAME, name);
}

static int equip(struct broe_server *server, const char **problem)
{
    struct broe_executor *executor = &server->executor;
    int status = broe_budget_open(&server->budget, executor, &server->tasks.local);

    *problem = "/proc/thread-self/sched; mount /proc, and before Linux 6.15 use a kernel with "
               "CONFIG_SCHED_DEBUG";
    if (status != 0)
        return status;
    status = broe_alarm_open(&executor->alarm, server->client.alarm_events, &executor->interrupted,
                             problem);
    if (status == 0) {
        executor->alarm.shortest = server->client.terms.margin / 2;
        broe_waits_open(&server->waits);
        broe_sigmask(SIG_SETMASK, broe_reservation_mask());
    }
    if (status == 0 &&
        (status = broe_trap_install(server->extension ? &server->extension->calls : NULL)) != 0) {
        *problem = "a seccomp filter; use a kernel with CONFIG_SECCOMP_FILTER, and allow seccomp "
                   "or prctl in any other filter";
        broe_waits_close(&server->waits);
        broe_alarm_close(&executor->alarm);
    }
    if (status != 0)
        broe_budget_close(&server->budget);
    return status;
}

static void *reservation_thread(void *argument)
{
    struct broe_server *server = argument;
    struct broe_dispatcher *dispatcher = &server->dispatcher;

    /* Kernels from before August 2024 let a deadline thread's sleeps end late by its timer slack.
     */
    prctl(PR_SET_TIMERSLACK, 1);
    broe_executor_adopt(&server->executor);
    reach(dispatcher, STAGE_CREATED);
    await(dispatcher, STAGE_RELEASED);
    if (dispatcher->closing)
        return NULL;
    name_thread(server);
    dispatcher->start_status = equip(server, &dispatcher->start_problem);
    reach(dispatcher, STAGE_STARTED);
    if (dispatcher->start_status != 0)
        return NULL;
    broe_dispatch(server);
    broe_waits_close(&server->waits);
    broe_alarm_close(&server->executor.alarm);
    broe_budget_close(&server->budget);
    return NULL;
}

int broe_dispatcher_create(struct broe_server *server)
{
    broe_descriptors_prepare();

    int status = broe_thread_create(&server->dispatcher.thread, reservation_thread, server);

    if (status != 0)
        return broe_refuse_format(
            -status, "cannot create the reservation thread (%s)" BROE_LOCKED_MEMORY_REMEDY,
            strerror(status));
    broe_signals_install(broe_trap_handle);
    await(&server->dispatcher, STAGE_CREATED);
    return 0;
}

int broe_dispatcher_start(struct broe_server *server)
{
    struct broe_dispatcher *dispatcher = &server->dispatcher;

    reach(dispatcher, STAGE_RELEASED);
    await(dispatcher, STAGE_STARTED);
    if (dispatcher->start_status != 0)
        return broe_refuse_format(dispatcher->start_status, "the reservation thread cannot have %s",
                                  dispatcher->start_problem);
    return 0;
}

void broe_dispatcher_destroy(struct broe_server *server)
{
    struct broe_dispatcher *dispatcher = &server->dispatcher;

    dispatcher->closing = true;
    if (dispatcher->stage == STAGE_CREATED)
        reach(dispatcher, STAGE_RELEASED);
    else
        broe_executor_interrupt(&server->executor);
    pthread_join(dispatcher->thread, NULL);
}
