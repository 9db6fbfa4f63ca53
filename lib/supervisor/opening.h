/* The one way in which a supervisor gives a server to a thread, be it the daemon or embedded. */
#pragma once

#include "abi/wire.h"
#include "supervisor/grant.h"

/*
 * The layout that a request asks for. NULL, with the reason, if this release knows no such version,
 * or if the operation is beyond `last`; the status for that is -EPROTONOSUPPORT.
 */
const struct broe_layout *broe_request_layout(const struct broe_request *request,
                                              enum broe_operation last, struct broe_error *error);

/* The caller has made sure that the client may have this server, and may name this thread. */
struct broe_opening {
    const struct broe_plan *plan;
    const struct broe_model_server *server;
    struct broe_pool *pool;
    struct broe_grant_options options;
    pid_t process, thread;
    int64_t start, end;
    int64_t busy_timeout; /* as for broe_reserve() */

    /* The supervisor's own steps, if it has any. Each returns 0, or a negative errno to refuse. */
    int (*before_reserving)(void *context, struct broe_error *error);
    int (*before_sending)(void *context, struct broe_error *error);
    void *context;
};

/*
 * Makes the server's memory, reserves time for the thread, and sends the grant. Returns 0, or a
 * negative errno with the reason. After a failure nothing is left, unless the grant has its
 * `thread`: then only the sending failed, and the server stays open until that thread ends.
 */
int broe_open_server(struct broe_grant *grant, const struct broe_opening *opening, int socket,
                     struct broe_error *error);
