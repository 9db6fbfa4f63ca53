/* A server while a process has it open. */
#pragma once

#include "peer.h"
#include "supervisor/grant.h"

#define NOT_HELD 0

/* What the watchdog has seen of one lock. Only it writes this, and others read the atomic parts. */
struct watched_lock {
    _Atomic int64_t limit; /* set by the main thread: no hold within the rules takes longer */
    uint32_t acquisition,
        last_acquisition;       /* of the hold that it is timing, and at its last look */
    _Atomic int64_t held_since; /* or NOT_HELD, by this server */
    _Atomic uint32_t stuck;     /* holds that passed the limit */
    bool is_stuck;
    _Atomic int64_t
        queue_limit;      /* set as `limit` is: no server that runs stays queued for longer */
    uint32_t ticket;      /* with which it has been queued */
    int64_t queued_since; /* or NOT_HELD */
    _Atomic uint32_t evictions;
    _Atomic uint64_t overruns; /* as the server itself counts them */

    /* The main thread's: what it has reported. */
    uint32_t stuck_reported, evictions_reported;
    uint64_t overruns_reported;
};

struct session {
    struct broe_grant grant;
    struct thread thread;
    uid_t user;
    int64_t opened_at;
    uint32_t spare_tasks;
    uint32_t awaited; /* the last revision that it was given time to take */
    struct watched_lock locks[BROE_MAX_LOCKS];
    _Atomic bool settled; /* somebody has begun to clear up after its death */
    _Atomic bool died_holding;
};

void session_set_limits(struct session *session, const struct broe_plan *plan);
void session_free(struct session *session);

/* If the thread is dead: lowers its ceiling and frees its locks, once. From any thread; never
 * waits. */
bool session_settle(struct session *session);

/* The sessions, as the watchdog reads them. A registry is never changed, only replaced. */
struct registry {
    size_t count;
    struct session *sessions[BROE_MAX_SERVERS];
};
