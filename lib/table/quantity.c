#include "table/quantity.h"

#include "util/duration.h"

static bool refuse_cell(const struct broe_sheet *sheet, size_t column, const char *cell,
                        const char *problem)
{
    return broe_draft_refuse(sheet->draft, "the %s, '%.80s', %s",
                             broe_field_name(sheet->columns[column].heading.field), cell, problem);
}

/* To a nanosecond, and for work never down. What division leaves in the last places is no more. */
static int64_t round_time(double nanoseconds, bool upward)
{
    double slack = 1e-6 + nanoseconds * 1e-15;
    double capped =
        nanoseconds < (double)BROE_DURATION_MAX ? nanoseconds : (double)BROE_DURATION_MAX + 2;
    int64_t whole = (int64_t)(capped + slack);

    return whole + (upward && capped - (double)whole > slack);
}

int64_t broe_at_speed(int64_t work, double speed)
{
    return speed > 0 ? round_time((double)work / speed, true) : work;
}

bool broe_read_time(struct broe_sheet *sheet, size_t column, const char *cell, double clock,
                    int64_t *time)
{
    *time = 0;
    if (!*cell)
        return true;

    const struct broe_heading *heading = &sheet->columns[column].heading;
    const char *usual =
        *heading->unit || heading->is_rate ? heading->unit : sheet->draft->import->unit;
    const char *unit = "";
    double number = 0;
    bool rounded = false;
    const char *problem = broe_cell_number(cell, sheet->marks, &number, &unit);

    unit = *unit && !problem ? unit : usual;
    if (!problem && heading->is_rate && !*unit)
        problem = "has no unit; head the column 'Rate (Hz)' or 'Rate (ms)'";
    else if (broe_is_cycles(unit) && !problem && clock <= 0)
        problem = "is in cycles; add --clock, as in --clock 168MHz";
    else if (broe_is_cycles(unit))
        *time = problem
                    ? 0
                    : round_time(number * 1e9 / clock, heading->field != BROE_FIELD_PERIOD &&
                                                           heading->field != BROE_FIELD_DEADLINE);
    else if (broe_hertz_of(unit) <= 0)
        problem = broe_cell_duration(cell, usual, sheet->marks, time, &rounded);
    else if (!problem && (number <= 0 || (heading->field != BROE_FIELD_PERIOD &&
                                          heading->field != BROE_FIELD_SERVER_PERIOD)))
        problem = "is no time; only a period can be a rate, which must be above zero";
    else if (!problem)
        *time = round_time(1e9 / (number * broe_hertz_of(unit)), false);
    if (!problem && *time > BROE_DURATION_MAX)
        problem = "is too long; check its unit";
    if (rounded && !problem)
        broe_draft_note(sheet->draft, "'%.80s' is rounded to %s", cell,
                        broe_duration_format(*time).text);
    return !problem || refuse_cell(sheet, column, cell, problem);
}

static const char *parse_clock(const char *text, const char *usual, struct broe_marks marks,
                               double *clock)
{
    const char *unit = "";
    const char *problem = broe_cell_number(text, marks, clock, &unit);

    *clock *= broe_hertz_of(*unit ? unit : usual);
    return problem || *clock < 1 ? "is no frequency; write one such as 168MHz" : NULL;
}

bool broe_read_clock(struct broe_sheet *sheet, double *clock)
{
    size_t column = sheet->column_of[BROE_FIELD_CLOCK];
    const char *cell = broe_sheet_cell(sheet, column);
    const char *problem =
        *cell ? parse_clock(cell, sheet->columns[column].heading.unit, sheet->marks, clock) : NULL;

    *clock = *cell ? *clock : 0;
    return !problem || refuse_cell(sheet, column, cell, problem);
}

bool broe_read_stated_clock(struct broe_draft *draft)
{
    const char *text = draft->import->clock;
    const char *problem =
        text ? parse_clock(text, "hz", (struct broe_marks){.point = true}, &draft->clock) : NULL;

    return !problem || broe_fail(draft->error, BROE_BAD_INPUT, "--clock %s %s", text, problem);
}

bool broe_read_speed(struct broe_sheet *sheet, double *speed)
{
    size_t column = sheet->column_of[BROE_FIELD_SPEED];
    const char *cell = broe_sheet_cell(sheet, column);
    const char *unit = "";

    *speed = 0;
    return !*cell ||
           (!broe_cell_number(cell, sheet->marks, speed, &unit) && !*unit &&
            !*sheet->columns[column].heading.unit && *speed >= 0.001 && *speed <= 100) ||
           refuse_cell(sheet, column, cell,
                       "is no factor from 0.001 to 100, where 1 is the speed for which the WCETs "
                       "hold; correct it, or --ignore the column");
}
