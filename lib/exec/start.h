/* Opening the server: as the program starts, or sooner if a library's constructor needs it. */
#pragma once

#include "exec/shim.h"

/* NULL in a child process. The first call opens it, or ends the process with the reason. */
struct broe_server *shim_server(void);
