/* What version 3 adds. See version1.c. */
#include "abi/kept.h"
#include "abi/layout.h"

FIELD(broe_server_memory, capacity, 36108, 4);
