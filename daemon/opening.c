#include "opening.h"

#include <errno.h>
#include <stdlib.h>

#include "linux/system/sys.h"
#include "log.h"
#include "state.h"
#include "supervisor/opening.h"

struct newcomer {
    struct daemon *daemon;
    struct session *session;
};

static int place(void *context, struct broe_error *error)
{
    const struct newcomer *newcomer = context;
    const struct session *session = newcomer->session;

    if (!placement_place(&newcomer->daemon->placement, session->grant.server->cpu, &session->thread,
                         error))
        return -EINVAL;
    if (thread_has_arrived(&session->thread))
        return 0;
    (void)broe_fail(error, BROE_MACHINE_REFUSED,
                    "the thread has not yet moved to its CPU; let it run, and ask again");
    return -EINPROGRESS;
}

/* The server is on record, and its shared data is kept, before the client can use it. */
static int record(void *context, struct broe_error *error)
{
    const struct newcomer *newcomer = context;
    struct daemon *daemon = newcomer->daemon;
    struct session *session = newcomer->session;

    /* The kernel takes a thread only by its number, which may have passed to another meanwhile. */
    if (!thread_is_alive(&session->thread)) {
        (void)broe_fail(error, BROE_BAD_INPUT,
                        "the thread has ended; name one that waits for the answer");
        return -ESRCH;
    }
    session->grant.memory->start = session->opened_at = broe_clock();
    session_set_limits(session, &daemon->system->plan);
    if (!store_update(&daemon->store, daemon->state_folder, &daemon->pool, error))
        return -EAGAIN;
    watchdog_add(&daemon->watchdog, session);
    if (state_save(daemon, error))
        return 0;
    watchdog_remove(&daemon->watchdog, session);
    return -ENOSPC;
}

int daemon_open(struct daemon *daemon, const struct broe_model_server *server,
                struct thread *thread, uid_t user, struct broe_grant_options options, int socket,
                struct broe_error *error)
{
    struct session *session = calloc(1, sizeof *session);

    if (!session) {
        thread_close(thread);
        (void)broe_out_of_memory(error);
        return -ENOMEM;
    }
    session->thread = *thread;
    session->user = user;
    session->spare_tasks = options.spare_tasks;

    struct broe_opening opening = {
        .plan = &daemon->system->plan,
        .server = server,
        .pool = &daemon->pool,
        .options = options,
        .process = thread->process,
        .thread = thread->id,
        .start = BROE_NOT_STARTED,
        .end = BROE_NEVER,
        /* Until the dead have settled, a request that meets a busy kernel is put off. */
        .busy_timeout = broe_clock() < daemon->settled_at ? 0 : 1,
        .before_reserving = place,
        .before_sending = record,
        .context = &(struct newcomer){daemon, session},
    };
    int status = broe_open_server(&session->grant, &opening, socket, error);

    if (status == 0 && server->aligned && options.layout->version < 2)
        say(LOG_WARNING,
            "server %s is aligned, and the library of process %d is too old to keep a grid, so its "
            "deadlines are not guaranteed; link it anew, or set Aligned=no",
            server->name, opening.process);
    if (!session->grant.thread)
        session_free(session);
    return status;
}
