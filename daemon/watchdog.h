/*
 * A real-time thread that frees the locks of dead servers, and notices holders that are stuck.
 *
 * It reads the registry under RCU, allocates nothing and writes no log, so it never waits for the
 * main thread, a client or the journal. Unless an open server has a global lock, it does not wake.
 */
#pragma once

#include <pthread.h>

#include "session.h"

/* A death wakes it at once. It looks for stuck holders this often, and less so while no lock is
 * used. */
#define WATCHDOG_ROUND (50 * BROE_MILLISECOND)
#define WATCHDOG_IDLE_ROUND BROE_SECOND

struct watchdog {
    pthread_t thread;
    int events; /* an epoll of the sessions' processes, and of `nudge` */
    int nudge;
    int news; /* readable when the main thread has something to report or to release */
    struct registry registries[2];
    struct registry *registry; /* one of those two */
    _Atomic int64_t lock_used_at;
    _Atomic bool ending;
};

bool watchdog_start(struct watchdog *watchdog, struct broe_error *error);
void watchdog_stop(struct watchdog *watchdog);

/* For the main thread. Once a removal returns, the watchdog no longer touches that session. */
void watchdog_add(struct watchdog *watchdog, struct session *session);
void watchdog_remove(struct watchdog *watchdog, struct session *session);
