/*
 * A blocking call goes on with its file, even if another thread closes the descriptor or uses its
 * number again. So a task that waits holds a copy of the descriptor, and tries again on that.
 *
 * A number that has served stays the runtime's. fork() copies descriptors and memory at different
 * moments, and the child could not otherwise tell which ones to close.
 */
#pragma once

#include "linux/waits/state.h"

/* Returns 0 or a negative errno. */
int broe_copies_open(struct broe_copies *copies, unsigned tasks);
void broe_copies_close(struct broe_copies *copies);

/* Gives the task's copy of `file`, made if it has none; or `file` itself if there is no room. */
int broe_copy_hold(struct broe_wait *wait, int file);

/* At the end of a call; and before the task goes home, where a handler may jump out of that. */
void broe_copy_drop(struct broe_wait *wait);
