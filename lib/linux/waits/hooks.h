/* For priority inheritance through futexes, which only the shim has. Both run in the runtime. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct broe_task;

struct broe_futex_hooks {
    /* A task begins to wait on a word with this value. Returns whether it lends its priority. */
    bool (*begin)(struct broe_task *task, uint32_t value);
    /* The wait of one that does has ended. */
    void (*end)(struct broe_task *task);
};
