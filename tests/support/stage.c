#include "support/stage.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "linux/calls/trap.h"
#include "linux/context/signals.h"

#define MAX_ACTORS 64
/* Only a hang takes this long. */
#define TIMEOUT_SECONDS 60

struct actor {
    char name[16];
    struct broe_task_params params;
    void (*body)(void);
    pthread_t thread;
    _Atomic long begun;
};

struct broe_server *server;

static struct actor actors[MAX_ACTORS];
static size_t actor_count;
static char letters[256];
static _Atomic size_t letter_count;
static _Atomic bool failed;
static struct {
    const char *condition, *file;
    int line;
} failure;

void stage_check(bool holds, const char *condition, const char *file, int line)
{
    if (holds || atomic_exchange(&failed, true))
        return;
    failure.condition = condition;
    failure.file = file;
    failure.line = line;
}

void stage_open(broe_ns budget, broe_ns period, uint32_t flags)
{
    end_server(NULL);
    memset(letters, 0, sizeof letters);
    letter_count = 0;
    failed = false;
    if (broe_server_create(&(struct broe_server_params){budget, period, flags}, &server) != 0)
        fail_msg("%s", broe_error());
}

static void *act(void *argument)
{
    struct actor *actor = argument;
    int status = broe_task_attach(server, actor->name, &actor->params);

    actor->begun = 1;
    CHECK(status == 0);
    if (status == 0)
        actor->body();
    if (broe_task_self())
        CHECK(broe_task_detach() == 0);
    return NULL;
}

pthread_t stage_spawn(const char *name, struct broe_task_params params, void (*body)(void))
{
    assert_true(actor_count < MAX_ACTORS);

    struct actor *actor = &actors[actor_count++];

    *actor = (struct actor){.params = params, .body = body};
    snprintf(actor->name, sizeof actor->name, "%s", name);
    assert_int_equal(pthread_create(&actor->thread, NULL, act, actor), 0);
    stage_await(&actor->begun, 1);
    return actor->thread;
}

static void join_all(void)
{
    struct timespec limit = {.tv_sec = time(NULL) + TIMEOUT_SECONDS};

    for (; actor_count; actor_count--) {
        if (pthread_timedjoin_np(actors[actor_count - 1].thread, NULL, &limit) != 0) {
            fprintf(stderr, "task %s hangs\n", actors[actor_count - 1].name);
            _exit(EXIT_FAILURE);
        }
    }
}

void stage_join(void)
{
    join_all();
    if (failed)
        fail_msg("%s:%d: %s", failure.file, failure.line, failure.condition);
}

int end_server(void **state)
{
    (void)state;
    if (server) {
        /* CMocka takes SIGSYS for itself before a teardown. */
        broe_signals_install(broe_trap_handle);
        broe_server_stop(server);
    }
    join_all();

    int status = broe_server_close(server);

    server = NULL;
    return status;
}

void stage_wake(const char *name)
{
    struct broe_task *task = NULL;

    CHECK(broe_task_find(server, name, &task) == 0 && broe_task_wake(task) == 0);
}

void stage_log(char letter)
{
    letters[letter_count++ % (sizeof letters - 1)] = letter;
}

const char *stage_logged(void)
{
    return letters;
}

void stage_compute(broe_ns duration)
{
    for (broe_ns goal = broe_task_runtime() + duration; broe_task_runtime() < goal;)
        continue;
}

void stage_await(const _Atomic long *count, long least)
{
    for (time_t limit = time(NULL) + TIMEOUT_SECONDS; *count < least; usleep(200))
        assert_true(time(NULL) < limit);
}
