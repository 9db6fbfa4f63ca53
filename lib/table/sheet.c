#include "table/sheet.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "util/duration.h"

#define ABSENT BROE_MAX_COLUMNS
#define MOST_TITLE_ROWS 100
#define SEPARATORS ",;\t|"

static void start_reading(struct broe_sheet *sheet, char separator)
{
    memcpy(sheet->scratch, sheet->text, strlen(sheet->text) + 1);
    sheet->csv = (struct broe_csv){sheet->scratch, separator, {sheet->path, 0}};
}

static bool read_row(struct broe_sheet *sheet)
{
    bool read = broe_csv_read(&sheet->csv, &sheet->row, sheet->draft->error);

    sheet->draft->origin = sheet->row.origin;
    return read;
}

static bool go_to_header(struct broe_sheet *sheet, char separator, bool notes)
{
    start_reading(sheet, separator);
    while (read_row(sheet)) {
        if (sheet->row.origin.line == sheet->header_line)
            return true;
        if (notes && sheet->row.count)
            broe_draft_note(sheet->draft, "this row is above the header, and is left out");
    }
    return false;
}

struct listing {
    char text[400];
};

static struct listing list_headings(const struct broe_row *row)
{
    struct listing listing = {"nothing"};
    size_t used = 0;

    for (size_t i = 0; i < row->count && used < sizeof listing.text - 60; i++)
        used += (size_t)snprintf(
            listing.text + used, sizeof listing.text - used, "%s'%.40s'%s", i ? ", " : "",
            row->cells[i],
            i + 1 < row->count && used + 46 >= sizeof listing.text - 60 ? " and more" : "");
    return listing;
}

/* Two or more known headings count first, and failing that the most cells. */
static size_t score(const struct broe_row *row)
{
    unsigned fields = 0;

    for (size_t column = 0; column < row->count; column++)
        fields |= 1U << broe_heading_read(row->cells[column]).field;

    size_t known = (size_t)__builtin_popcount(fields & ((1U << BROE_FIELDS) - 1));

    return known > 1 ? BROE_MAX_COLUMNS + known : row->count;
}

/* The header is the best of the rows near the top, under any separator. */
static bool find_header(struct broe_sheet *sheet)
{
    struct broe_error ignored;
    char separator = ',';
    size_t best = 0;

    sheet->header_line = 1;
    for (const char *tried = SEPARATORS; *tried; tried++) {
        start_reading(sheet, *tried);
        for (int i = 0; i < MOST_TITLE_ROWS && sheet->csv.rest &&
                        broe_csv_read(&sheet->csv, &sheet->row, &ignored);
             i++) {
            size_t points = score(&sheet->row);

            if (points <= best)
                continue;
            best = points;
            separator = *tried;
            sheet->header_line = sheet->row.origin.line;
        }
    }
    sheet->marks.point_is_likely = separator == ',';
    return go_to_header(sheet, separator, false) &&
           (best > BROE_MAX_COLUMNS ||
            broe_draft_refuse(sheet->draft,
                              "none of the first %d rows is a header, and this one has %s; head "
                              "the columns task, WCET and period",
                              MOST_TITLE_ROWS, list_headings(&sheet->row).text));
}

static bool is_blank(const char *cell)
{
    return !*cell || strcmp(cell, "-") == 0 || strcasecmp(cell, "n/a") == 0 ||
           strcasecmp(cell, "none") == 0;
}

const char *broe_sheet_cell(const struct broe_sheet *sheet, size_t column)
{
    const char *cell = broe_cell(&sheet->row, column);

    return *cell && sheet->columns[column].heading.field >= BROE_FIELD_DEADLINE && is_blank(cell)
               ? ""
               : cell;
}

static bool survey(struct broe_sheet *sheet)
{
    sheet->width = sheet->row.count;
    sheet->full_width = sheet->row.width;
    for (size_t i = 0; i < sheet->width; i++) {
        sheet->columns[i] =
            (struct broe_column){broe_draft_format(sheet->draft, "%s", sheet->row.cells[i]),
                                 broe_heading_read(sheet->row.cells[i])};
        if (!sheet->columns[i].title)
            return false;
    }
    while (sheet->csv.rest) {
        if (!read_row(sheet))
            return false;
        for (size_t i = 0; i < sheet->width; i++) {
            const char *cell = broe_cell(&sheet->row, i);

            sheet->columns[i].has_number |=
                isdigit((unsigned char)cell[*cell == '.' || *cell == ',']) != 0;
            sheet->columns[i].has_content |= !is_blank(cell) && strcmp(cell, "0") != 0;
            if (broe_field_is_number(sheet->columns[i].heading.field))
                broe_marks_note(&sheet->marks, cell);
        }
    }
    return true;
}

/* Gives each field the column whose heading spells it best. */
static bool assign_columns(struct broe_sheet *sheet, bool ignored[BROE_MAX_COLUMNS])
{
    for (enum broe_field field = 0; field < BROE_FIELDS; field++)
        sheet->column_of[field] = ABSENT;
    for (size_t i = 0; i < sheet->width; i++) {
        struct broe_column *column = &sheet->columns[i];
        struct broe_heading *heading = &column->heading;

        if (heading->field == BROE_FIELDS && sheet->draft->import->ranking &&
            broe_heading_resembles(column->title) == BROE_FIELD_PRIORITY)
            *heading = (struct broe_heading){BROE_FIELD_PRIORITY, .rank = BROE_MAX_COLUMNS};
        ignored[i] = broe_draft_ignores(sheet->draft, column->title, i + 1);
        if (ignored[i] || (heading->rank && broe_field_is_number(heading->field) &&
                           column->has_content && !column->has_number))
            heading->field = BROE_FIELDS;
        if (heading->field == BROE_FIELDS)
            continue;

        size_t *chosen = &sheet->column_of[heading->field];

        if (*chosen != ABSENT && sheet->columns[*chosen].heading.rank == heading->rank)
            return broe_draft_refuse(
                sheet->draft,
                "'%.80s' and '%.80s' both head the %s; rename one, or add --ignore %zu",
                sheet->columns[*chosen].title, column->title, broe_field_name(heading->field),
                i + 1);
        if (*chosen == ABSENT || heading->rank < sheet->columns[*chosen].heading.rank)
            *chosen = i;
    }
    return true;
}

static void move_column(struct broe_sheet *sheet, enum broe_field from, enum broe_field to)
{
    if (broe_sheet_has(sheet, to) || !broe_sheet_has(sheet, from))
        return;
    sheet->column_of[to] = sheet->column_of[from];
    sheet->columns[sheet->column_of[to]].heading.field = to;
    sheet->column_of[from] = ABSENT;
}

/* A table of servers or of CPUs has no WCET, and may head their names just "name" or "id". */
static bool tell_kind(struct broe_sheet *sheet)
{
    bool has_tasks = broe_sheet_has(sheet, BROE_FIELD_WCET) ||
                     (broe_sheet_has(sheet, BROE_FIELD_TASK) &&
                      strcasestr(sheet->columns[sheet->column_of[BROE_FIELD_TASK]].title, "task"));
    bool has_budgets = broe_sheet_has(sheet, BROE_FIELD_BUDGET);
    bool has_cpus = broe_sheet_has(sheet, BROE_FIELD_CPU);

    sheet->kind = BROE_SHEET_TASKS;
    if (!has_tasks && has_budgets)
        move_column(sheet, BROE_FIELD_TASK, BROE_FIELD_COMPONENT);
    if (!has_tasks && broe_sheet_has(sheet, BROE_FIELD_COMPONENT) &&
        (has_budgets || has_cpus || broe_sheet_has(sheet, BROE_FIELD_SCHEDULER))) {
        sheet->kind = BROE_SHEET_SERVERS;
        move_column(sheet, BROE_FIELD_PERIOD, BROE_FIELD_SERVER_PERIOD);
    } else if (!has_tasks && has_cpus && !broe_sheet_has(sheet, BROE_FIELD_TASK) && !has_budgets) {
        sheet->kind = BROE_SHEET_CPUS;
    }
    for (enum broe_field field = BROE_FIELD_WCET;
         sheet->kind == BROE_SHEET_TASKS && field <= BROE_FIELD_PERIOD; field++)
        if (!broe_sheet_has(sheet, field))
            return broe_draft_refuse(
                sheet->draft, "no column is headed '%s', among %s; add it, or correct its heading",
                broe_field_name(field), list_headings(&sheet->row).text);
    return true;
}

#define BIT(field) (1U << BROE_FIELD_##field)

/* Where several columns give one of these, the worst value counts. */
static bool may_repeat(const struct broe_heading *heading)
{
    return (BIT(WCET) | BIT(PERIOD) | BIT(DEADLINE) | BIT(JITTER) | BIT(BLOCKING)) >>
                   heading->field &
               1 &&
           /* Cycles beside a time are that time again. */
           !(heading->field == BROE_FIELD_WCET && broe_is_cycles(heading->unit));
}

static bool is_used(const struct broe_sheet *sheet, size_t column)
{
    static const unsigned fields_of[BROE_SHEET_KINDS] = {
        BIT(CPU) | BIT(SPEED) | BIT(CLOCK),
        BIT(COMPONENT) | BIT(BUDGET) | BIT(SERVER_PERIOD) | BIT(SCHEDULER) | BIT(CPU) | BIT(CLOCK),
        ~BIT(SPEED),
    };
    enum broe_field field = sheet->columns[column].heading.field;

    return field != BROE_FIELDS && fields_of[sheet->kind] >> field & 1 &&
           (sheet->column_of[field] == column || may_repeat(&sheet->columns[column].heading));
}

bool broe_sheet_gives(const struct broe_sheet *sheet, size_t column, enum broe_field field)
{
    return sheet->columns[column].heading.field == field && is_used(sheet, column) &&
           *broe_sheet_cell(sheet, column);
}

/* To leave out a deadline, or anything that takes time, would make the check too hopeful. */
static bool leave_out(struct broe_sheet *sheet, size_t index, bool is_ignored)
{
    const struct broe_column *column = &sheet->columns[index];
    enum broe_field field = column->heading.field;
    enum broe_field meant =
        field == BROE_FIELDS ? broe_heading_resembles(column->title) : BROE_FIELDS;
    bool is_for_outer_scheduler = sheet->kind != BROE_SHEET_TASKS &&
                                  (field == BROE_FIELD_PRIORITY || field == BROE_FIELD_SCHEDULER ||
                                   meant == BROE_FIELD_PRIORITY);

    if (is_ignored || is_for_outer_scheduler) {
        broe_draft_note(sheet->draft, "column %zu, '%.80s', is left out, as %s", index + 1,
                        column->title,
                        is_ignored ? "--ignore asks" : "servers are scheduled by their deadlines");
        return true;
    }
    if (meant != BROE_FIELDS && !broe_sheet_has(sheet, meant))
        return broe_draft_refuse(
            sheet->draft,
            "column %zu, '%.80s', may be meant for the %s; %shead it so, or add --ignore %zu. The "
            "headings are %s",
            index + 1, column->title, broe_field_name(meant),
            meant == BROE_FIELD_PRIORITY ? "give --priority low-first or high-first, " : "",
            index + 1, list_headings(&sheet->row).text);
    if (column->has_content &&
        (broe_heading_bears_on_timing(column->title) || field == BROE_FIELD_DEADLINE))
        return broe_draft_refuse(
            sheet->draft,
            "column %zu, '%.80s', cannot be imported, and without it a check may be too hopeful; "
            "add --ignore %zu, and write what it says into the file. The headings are %s",
            index + 1, column->title, index + 1, list_headings(&sheet->row).text);
    broe_draft_note(sheet->draft, "column %zu, '%.80s', is left out", index + 1, column->title);
    return true;
}

bool broe_sheet_open(struct broe_sheet *sheet, struct broe_draft *draft, const char *text)
{
    bool ignored[BROE_MAX_COLUMNS] = {false};

    *sheet = (struct broe_sheet){draft, draft->origin.file, text,
                                 .scratch = broe_draft_format(draft, "%s", text)};
    if (!sheet->scratch || !find_header(sheet) || !survey(sheet) ||
        !go_to_header(sheet, sheet->csv.separator, true) || !assign_columns(sheet, ignored) ||
        !tell_kind(sheet))
        return false;
    for (size_t i = 0; i < sheet->width; i++) {
        enum broe_field *field = &sheet->columns[i].heading.field;

        if (is_used(sheet, i))
            continue;
        if (!leave_out(sheet, i, ignored[i]))
            return false;
        if (*field != BROE_FIELDS && sheet->column_of[*field] == i)
            sheet->column_of[*field] = ABSENT;
        *field = BROE_FIELDS;
    }
    return true;
}

static bool check_width(const struct broe_sheet *sheet)
{
    if (sheet->row.width > sheet->full_width && sheet->csv.separator == ',')
        broe_draft_note(sheet->draft,
                        "this row is longer than the header; see that no number in it has a comma");
    return sheet->row.count <= sheet->width ||
           broe_draft_refuse(
               sheet->draft,
               "the row has %zu cells, and the header %zu; head each column, and put "
               "quotes around a cell with the separator in it, such as a decimal comma",
               sheet->row.count, sheet->width);
}

bool broe_sheet_each_row(struct broe_sheet *sheet, bool (*visit)(struct broe_sheet *, void *),
                         void *context)
{
    while (sheet->csv.rest) {
        if (!read_row(sheet))
            return false;
        if (sheet->row.count && *sheet->row.cells[0] == '#')
            broe_draft_note(sheet->draft, "this row is a comment, and is left out");
        else if (sheet->row.count && !(check_width(sheet) && visit(sheet, context)))
            return false;
    }
    return true;
}
