/* Which of a task's trapped calls are made in place, and which park it. The rest are relayed. */
#pragma once

#include "linux/calls/call.h"

long broe_serve(struct broe_wait *wait, const struct broe_call *call);
