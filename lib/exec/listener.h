/*
 * A normal thread that waits in the kernel on behalf of the tasks. Whoever is no task wakes a
 * futex there: other threads and processes, signal handlers, and the kernel as a thread ends.
 *
 * It may begin to wait late, or pause. That loses nothing, just as when a signal restarts a wait:
 * the kernel compares the word again, and a changed word counts as a wake-up.
 */
#pragma once

#include "exec/task.h"

/* Returns 0 or an errno. */
int listener_start(struct broe_server *server);
void listener_stop(void);

/* For the reservation thread, once it has filled in a watch. It never waits. */
void listener_watch(struct watch *watch);
