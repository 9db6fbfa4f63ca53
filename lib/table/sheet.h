/* One CSV file: where its header is, what its columns mean, and its rows. */
#pragma once

#include "table/cell.h"
#include "table/csv.h"
#include "table/draft.h"
#include "table/heading.h"

/* In the order in which an import needs them. */
enum broe_sheet_kind {
    BROE_SHEET_CPUS,
    BROE_SHEET_SERVERS,
    BROE_SHEET_TASKS,
    BROE_SHEET_KINDS,
};

struct broe_column {
    const char *title;
    struct broe_heading heading; /* its field is BROE_FIELDS if the column is left out */
    bool has_number, has_content;
};

struct broe_sheet {
    struct broe_draft *draft;
    const char *path, *text;
    enum broe_sheet_kind kind;
    char *scratch; /* the copy that is being split */
    struct broe_csv csv;
    struct broe_row row;
    unsigned header_line;
    size_t width, full_width; /* of the header, without and with its empty cells */
    struct broe_column columns[BROE_MAX_COLUMNS];
    size_t column_of[BROE_FIELDS]; /* or BROE_MAX_COLUMNS. A time may have more columns. */
    struct broe_marks marks;
};

/* Refuses a header that lacks a column, or has one that it would be unsafe to leave out. */
bool broe_sheet_open(struct broe_sheet *sheet, struct broe_draft *draft, const char *text);

/* Calls `visit` for each row below the header that is no comment. */
bool broe_sheet_each_row(struct broe_sheet *sheet, bool (*visit)(struct broe_sheet *, void *),
                         void *context);

static inline bool broe_sheet_has(const struct broe_sheet *sheet, enum broe_field field)
{
    return sheet->column_of[field] != BROE_MAX_COLUMNS;
}

/* Of the present row. "" also for a dash or the like, in a field that is optional. */
const char *broe_sheet_cell(const struct broe_sheet *sheet, size_t column);

/* Whether this row has a value for the field in that column. Several columns can have one. */
bool broe_sheet_gives(const struct broe_sheet *sheet, size_t column, enum broe_field field);
