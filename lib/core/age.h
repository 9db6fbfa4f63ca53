/*
 * With 32-bit time, an instant that is left alone soon seems to lie ahead. A port with such time
 * calls these for every server and every task, at least once in each BROE_SPAN_MAX.
 */
#pragma once

#include "cpu.h"

/* Keeps an idle server's deadline comparable with the present. Changes no schedule. */
void broe_scb_age(struct broe_scb *server, broe_time now);

/*
 * Keeps a task's release comparable with the present. For an idle task that changes no schedule.
 * A job that is BROE_SPAN_MAX old moves up by whole periods; returns by how many.
 */
broe_ticks broe_tcb_age(struct broe_tcb *tcb, broe_time now);
