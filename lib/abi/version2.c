/* What version 2 adds. See version1.c. */
#include "abi/kept.h"
#include "abi/layout.h"

KEPT(BROE_MAX_DEVICE_PATHS == 16 && BROE_DEVICE_PATH_SIZE == 192);

FIELD(broe_io_terms, devices, 0, 3072);
FIELD(broe_io_terms, relay_priority, 3072, 4);
FIELD(broe_server_memory, io, 33032, 3076);
FIELD(broe_task_record, drops_late_jobs, 9392, 8);
FIELD(broe_task_record, dropped, 9400, 8);

KEPT(BROE_TERMS_ALIGNED == 32 && BROE_TERMS_RECLAIM == 64 && BROE_EVENT_DROP == 15);
