#include "supervisor/opening.h"

#include <errno.h>
#include <sys/resource.h>

#include "linux/system/machine.h"
#include "linux/system/reserve.h"
#include "supervisor/isolated.h"
#include "supervisor/threads.h"

const struct broe_layout *broe_request_layout(const struct broe_request *request,
                                              enum broe_operation last, struct broe_error *error)
{
    const struct broe_layout *layout = broe_layout_find(request->version);

    if (layout && request->operation >= BROE_OPERATION_OPEN && request->operation <= last)
        return layout;
    (void)broe_fail(error, BROE_BAD_INPUT,
                    "the supervisor speaks version %d, and does not know this request; upgrade it",
                    BROE_NEWEST_VERSION);
    return NULL;
}

static int reserve(const struct broe_grant *grant, const struct broe_opening *opening,
                   struct broe_error *error)
{
    struct broe_reservation wanted = broe_grant_reservation(grant, &grant->terms);
    struct broe_reservation existing;

    if (broe_kernel_reservation(opening->thread, &existing) == 0) {
        (void)broe_fail(error, BROE_BAD_INPUT,
                        "that thread has a reservation already; name another");
        return -EEXIST;
    }

    int status = opening->before_reserving ? opening->before_reserving(opening->context, error) : 0;

    if (status != 0)
        return status;
    return broe_reserve_by(broe_reserve_where_placed, opening->thread, &wanted,
                           opening->busy_timeout, error);
}

/* A client that needs this, and finds that it failed, says so. */
static void allow_relay_priority(const struct broe_opening *opening)
{
    rlim_t priority = (rlim_t)opening->server->relay_priority;
    struct rlimit limit;

    if (!priority || prlimit(opening->process, RLIMIT_RTPRIO, NULL, &limit) != 0 ||
        limit.rlim_cur >= priority)
        return;
    limit = (struct rlimit){priority, limit.rlim_max > priority ? limit.rlim_max : priority};
    prlimit(opening->process, RLIMIT_RTPRIO, &limit, NULL);
}

int broe_open_server(struct broe_grant *grant, const struct broe_opening *opening, int socket,
                     struct broe_error *error)
{
    int status = broe_grant_create(grant, opening->plan, opening->server, opening->pool,
                                   opening->options, error)
                     ? reserve(grant, opening, error)
                     : -ENOMEM;

    if (status == 0) {
        grant->process = opening->process;
        grant->thread = opening->thread;
        grant->memory->end = opening->end;
        grant->memory->start = opening->start;
        if (opening->before_sending && (status = opening->before_sending(opening->context, error)))
            broe_kernel_revoke(opening->thread);
    }
    if (status != 0) {
        broe_grant_destroy(grant);
        return status;
    }
    allow_relay_priority(opening);
    return broe_grant_send(grant, socket, error) ? 0 : -EIO;
}
