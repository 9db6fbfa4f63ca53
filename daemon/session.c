#include "session.h"

#include <stdlib.h>

static bool holds_a_lock(const struct broe_grant *grant)
{
    for (size_t use = 0; use < BROE_MAX_LOCKS; use++) {
        const struct broe_slot *slot = &grant->locks[use];

        if (slot->region &&
            broe_fifo_is_held_by(&((struct broe_lock_memory *)slot->region->memory)->fifo,
                                 slot->number))
            return true;
    }
    return false;
}

bool session_settle(struct session *session)
{
    if (!session->settled && thread_is_alive(&session->thread))
        return false;
    if (!atomic_exchange(&session->settled, true)) {
        session->died_holding = holds_a_lock(&session->grant);
        broe_grant_vacate(&session->grant);
    }
    return true;
}

void session_set_limits(struct session *session, const struct broe_plan *plan)
{
    const struct broe_model_server *server = session->grant.server;

    /* A section ends within one budget, and that within a period. */
    for (size_t use = 0; use < server->use_count; use++) {
        session->locks[use].limit = session->grant.terms.kernel_period +
                                    broe_sharing_of(&plan->sharing, server)[use].holding_time;
        session->locks[use].queue_limit =
            session->locks[use].limit + session->grant.terms.holder_timeout;
    }
}

void session_free(struct session *session)
{
    broe_grant_destroy(&session->grant);
    thread_close(&session->thread);
    free(session);
}
