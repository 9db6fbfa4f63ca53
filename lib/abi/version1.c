/*
 * Version 1, as released. Running programs depend on every number here, so none of them may change.
 * If an assertion fails, undo the change, and see layout.h for how to add a version.
 */
#include "abi/kept.h"
#include "abi/layout.h"
#include "abi/wire.h"
#include "core/local.h"

KEPT(BROE_MAX_SERVERS == 256 && BROE_MAX_TASKS == 4096 && BROE_MAX_LOCKS == 256);
KEPT(BROE_DEFAULT_TASKS == 256 && BROE_MAX_PRIORITY == 1000000 && BROE_FIFO_SLOTS == 64);
KEPT(BROE_MAX_DATA_SIZE == 1073741824 && BROE_MAX_REQUEST == 131072);
KEPT(BROE_NEVER == 0x3fffffffffffffff && BROE_NOT_STARTED == 0 && BROE_SIGNAL == 16);
KEPT(BROE_BUCKET_BITS == 5 && BROE_NO_INDEX == 65535 && BROE_ENDLESS_JOBS + 1 == 0);

KEPT(BROE_OPERATION_OPEN == 1 && BROE_OPERATION_CREATE == 2 && BROE_OPERATION_START == 3);
KEPT(BROE_OPERATION_STOP == 4 && BROE_OPERATION_STATUS == 5);
KEPT(BROE_NOT_ADMITTED == 1 && BROE_BAD_INPUT == 2);
KEPT(BROE_MACHINE_REFUSED == 3 && BROE_COMPONENT_FAILED == 4);
KEPT(BROE_TERMS_FIXED_PRIORITY == 1 && BROE_TERMS_TRACING == 2 && BROE_TERMS_UNPROTECTED == 4);
KEPT(BROE_TERMS_PINNED == 8 && BROE_TERMS_ALARM == 16);

/* The core's own numbers are in the terms too. */
KEPT(BROE_ARRIVAL_PERIODIC == 0 && BROE_ARRIVAL_SPORADIC == 1 && BROE_ARRIVAL_ALWAYS == 2);
KEPT(BROE_LEVEL_NONE == 0 && BROE_LEVEL_BACKGROUND == 1 && BROE_LEVEL_TOP + 1 == 0);
KEPT(BROE_LEVEL_OF_PRIORITY(7) == 9 && BROE_LEVEL_OF_SPAN(7) == 0xfffffffffffffff8);

KEPT(BROE_EVENT_RELEASE == 0 && BROE_EVENT_RUN == 1 && BROE_EVENT_COMPLETE == 2);
KEPT(BROE_EVENT_MISS == 3 && BROE_EVENT_LOCK == 4 && BROE_EVENT_UNLOCK == 5);
KEPT(BROE_EVENT_WAKE == 6 && BROE_EVENT_IDLE == 7 && BROE_EVENT_EXHAUST == 8);
KEPT(BROE_EVENT_CHECK_FAILS == 9 && BROE_EVENT_REPLENISH == 10 && BROE_EVENT_BLOCKED == 11);
KEPT(BROE_EVENT_PREEMPTED == 12 && BROE_EVENT_VIOLATION == 13 && BROE_EVENT_STALL == 14);
KEPT(BROE_VIOLATION_UNDECLARED == 0 && BROE_VIOLATION_UNLOCK_ORDER == 1);
KEPT(BROE_VIOLATION_BLOCKED_IN_SECTION == 2 && BROE_VIOLATION_ENDED_IN_SECTION == 3);
KEPT(BROE_VIOLATION_DEADLOCK == 4);

FIELD(broe_request, version, 0, 4);
FIELD(broe_request, operation, 4, 4);
FIELD(broe_request, process, 8, 4);
FIELD(broe_request, thread, 12, 4);
FIELD(broe_request, name, 16, 64);
SIZE(broe_request, 80);

FIELD(broe_create_request, budget, 0, 8);
FIELD(broe_create_request, period, 8, 8);
FIELD(broe_create_request, fixed_priority, 16, 4);
FIELD(broe_create_request, tasks, 20, 4);
SIZE(broe_create_request, 24);

FIELD(broe_reply, version, 0, 4);
FIELD(broe_reply, status, 4, 2);
FIELD(broe_reply, failure, 6, 1);
FIELD(broe_reply, located, 7, 1);
FIELD(broe_reply, text, 8, 1024);
SIZE(broe_reply, 1032);

FIELD(broe_terms, name, 0, 64);
FIELD(broe_terms, budget, 64, 8);
FIELD(broe_terms, period, 72, 8);
FIELD(broe_terms, runtime, 80, 8);
FIELD(broe_terms, kernel_period, 88, 8);
FIELD(broe_terms, margin, 96, 8);
FIELD(broe_terms, ceiling_timeout, 104, 8);
FIELD(broe_terms, holder_timeout, 112, 8);
FIELD(broe_terms, level, 120, 8);
FIELD(broe_terms, flags, 128, 4);
FIELD(broe_terms, slot, 132, 4);
FIELD(broe_terms, lock_count, 136, 4);
FIELD(broe_terms, declared_tasks, 140, 4);
FIELD(broe_terms, task_capacity, 144, 4);
FIELD(broe_terms, event_capacity, 148, 4);
SIZE(broe_terms, 152);

FIELD(broe_lock_terms, name, 0, 64);
FIELD(broe_lock_terms, size, 64, 8);
FIELD(broe_lock_terms, local_ceiling, 72, 8);
FIELD(broe_lock_terms, global_ceiling, 80, 8);
FIELD(broe_lock_terms, holding_time, 88, 8);
FIELD(broe_lock_terms, spin, 96, 8);
FIELD(broe_lock_terms, global, 104, 4);
FIELD(broe_lock_terms, slot, 108, 4);
SIZE(broe_lock_terms, 112);

FIELD(broe_task_terms, name, 0, 64);
FIELD(broe_task_terms, period, 64, 8);
FIELD(broe_task_terms, deadline, 72, 8);
FIELD(broe_task_terms, offset, 80, 8);
FIELD(broe_task_terms, level, 88, 8);
FIELD(broe_task_terms, arrival, 96, 8);
FIELD(broe_task_terms, locks, 104, 32);
SIZE(broe_task_terms, 136);

FIELD(broe_server_tally, used, 0, 8);
FIELD(broe_server_tally, max_delay, 8, 8);
FIELD(broe_server_tally, delay, 16, 8);
FIELD(broe_server_tally, failed_checks, 24, 8);
FIELD(broe_server_tally, exhausted_in_section, 32, 8);
FIELD(broe_server_tally, stalled_in_section, 40, 8);
FIELD(broe_server_tally, violations, 48, 8);
FIELD(broe_server_tally, preemptions, 56, 8);
FIELD(broe_server_tally, relayed_calls, 64, 8);
FIELD(broe_server_tally, relayed_time, 72, 8);
SIZE(broe_server_tally, 80);

FIELD(broe_task_tally, jobs, 0, 8);
FIELD(broe_task_tally, late, 8, 8);
FIELD(broe_task_tally, max_response, 16, 8);
FIELD(broe_task_tally, open_release, 24, 8);
FIELD(broe_task_tally, open_jobs, 32, 8);
FIELD(broe_task_tally, buckets, 40, 9216);
SIZE(broe_task_tally, 9256);

FIELD(broe_lock_tally, longest_hold, 0, 8);
FIELD(broe_lock_tally, overruns, 8, 8);
SIZE(broe_lock_tally, 16);

FIELD(broe_server_memory, terms, 0, 152);
FIELD(broe_server_memory, locks, 152, 28672);
FIELD(broe_server_memory, start, 28824, 8);
FIELD(broe_server_memory, end, 28832, 8);
FIELD(broe_server_memory, revision, 28840, 4);
FIELD(broe_server_memory, revision_seen, 28844, 4);
FIELD(broe_server_memory, task_count, 28848, 4);
FIELD(broe_server_memory, tasks_ready, 28852, 4);
FIELD(broe_server_memory, tally, 28856, 80);
FIELD(broe_server_memory, holds, 28936, 4096);

FIELD(broe_task_record, terms, 0, 136);
FIELD(broe_task_record, tally, 136, 9256);

FIELD(broe_ring, written, 0, 8);
FIELD(broe_ring, lost, 8, 8);
FIELD(broe_ring, read, 64, 8);
SIZE(broe_ring, 128);

FIELD(broe_event, time, 0, 8);
FIELD(broe_event, value, 8, 8);
FIELD(broe_event, remaining, 16, 8);
FIELD(broe_event, used, 24, 8);
FIELD(broe_event, kind, 32, 2);
FIELD(broe_event, server, 34, 2);
FIELD(broe_event, task, 36, 2);
FIELD(broe_event, lock, 38, 2);
SIZE(broe_event, 40);

FIELD(broe_ceiling_table, lowered, 0, 4);
FIELD(broe_ceiling_table, slot_count, 4, 4);
FIELD(broe_ceiling_table, ceilings, 8, 2048);
SIZE(broe_ceiling_table, 2056);

FIELD(broe_fifo, holder, 0, 4);
FIELD(broe_fifo, next_ticket, 4, 4);
FIELD(broe_fifo, queued, 8, 8);
FIELD(broe_fifo, tickets, 16, 256);
SIZE(broe_fifo, 272);

FIELD(broe_lock_memory, fifo, 0, 272);
FIELD(broe_lock_memory, changed, 272, 4);
FIELD(broe_lock_memory, holder_cpu, 276, 4);
FIELD(broe_lock_memory, acquisitions, 280, 4);
FIELD(broe_lock_memory, abandoned, 284, 4);
SIZE(broe_lock_memory, 320);
