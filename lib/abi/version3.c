/* What version 3 adds. See version1.c. */
#include "abi/kept.h"
#include "abi/layout.h"
#include "abi/wire.h"

FIELD(broe_server_memory, capacity, 36108, 4);

KEPT(BROE_OPERATION_ADD == 6);
