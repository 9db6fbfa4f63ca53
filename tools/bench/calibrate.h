/* Measures the overheads of the linux target on this machine. */
#pragma once

#include <stdio.h>

#include "linux/system/overheads.h"

/* It takes some seconds, and needs the privilege to make reservations. */
/* With a percentile of 0, each has the one that suits it. */
bool calibrate(struct broe_overheads *overheads, double percentile, struct broe_error *error);

void calibration_write(FILE *file, const struct broe_overheads *overheads);
