/* What a proof assumes of the clock, the CPUs and the devices. */
#pragma once

#include "examination.h"

void examine_clock(struct examination *examination);
void examine_frequency(struct examination *examination);
void examine_cores(struct examination *examination);

/* `status` is the daemon's, or NULL. */
void examine_interrupts(struct examination *examination, const json_t *status);
