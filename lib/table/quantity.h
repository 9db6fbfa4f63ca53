/* The numbers of a row, in whatever unit they come. Each call leaves 0 for an empty cell. */
#pragma once

#include "table/sheet.h"

/* For a cell of this column, or a part of one. `clock` is for cycles, and may be 0. */
bool broe_read_time(struct broe_sheet *sheet, size_t column, const char *cell, double clock,
                    int64_t *time);

/* In hertz, from the row's own cell. */
bool broe_read_clock(struct broe_sheet *sheet, double *clock);

/* Sets the draft's clock from --clock. */
bool broe_read_stated_clock(struct broe_draft *draft);

bool broe_read_speed(struct broe_sheet *sheet, double *speed);

/* Work that takes this long at a speed of 1. */
int64_t broe_at_speed(int64_t work, double speed);
