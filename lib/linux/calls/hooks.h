/* An extension's part in a trapped call. Both run in the calling task. */
#pragma once

#include <stdbool.h>

#include "linux/system/arch.h"

struct broe_call_hooks {
    /* Returns false to leave the call to the runtime. */
    bool (*serve)(const struct broe_call *call, long *result);
    /* After any call, whoever served it. */
    void (*finish)(ucontext_t *trapped);
};
