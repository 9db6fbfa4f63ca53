#include "table/rows.h"

#include <string.h>
#include <strings.h>

#include "model/text.h"
#include "table/quantity.h"
#include "util/duration.h"

#define MOST_SECTIONS 16
#define LIST_SEPARATORS ";,+/&|"

struct reading {
    struct broe_draft_server *server; /* of the last row */
    size_t rows;
    int64_t all_work, recent_work; /* by which to know a row of totals */
};

static const char *cell_of(const struct broe_sheet *sheet, enum broe_field field)
{
    return broe_sheet_cell(sheet, sheet->column_of[field]);
}

/* The worst of the field's columns: the shortest period or deadline, or the longest other time. */
static bool time_of(struct broe_sheet *sheet, enum broe_field field, double clock, int64_t *time)
{
    bool takes_least = field == BROE_FIELD_PERIOD || field == BROE_FIELD_DEADLINE;
    bool is_first = true;

    *time = 0;
    for (size_t i = 0; i < sheet->width; i++) {
        int64_t each = 0;

        if (!broe_sheet_gives(sheet, i, field))
            continue;
        if (!broe_read_time(sheet, i, broe_sheet_cell(sheet, i), clock, &each))
            return false;
        *time = takes_least && !is_first ? broe_min(*time, each) : broe_max(*time, each);
        is_first = false;
    }
    return true;
}

static bool has_value(const struct broe_sheet *sheet, enum broe_field field)
{
    for (size_t i = 0; i < sheet->width; i++)
        if (broe_sheet_gives(sheet, i, field))
            return true;
    return false;
}

static bool set_time(struct broe_sheet *sheet, struct broe_section *section, enum broe_field field,
                     enum broe_key key, double clock)
{
    int64_t time = 0;

    return !has_value(sheet, field) || (time_of(sheet, field, clock, &time) &&
                                        broe_draft_set_time(sheet->draft, section, key, time));
}

/* `words` has a '|' after each. */
static bool is_among(const char *cell, const char *words)
{
    size_t length = strlen(cell) - (*cell && cell[strlen(cell) - 1] == ':');

    for (; *words; words += strcspn(words, "|") + 1)
        if (strcspn(words, "|") == length && strncasecmp(cell, words, length) == 0)
            return true;
    return false;
}

static bool set_scheduler(struct broe_sheet *sheet, struct broe_draft_server *server)
{
    const char *cell = cell_of(sheet, BROE_FIELD_SCHEDULER);
    bool by_rate = is_among(cell, "rm|rms|rate monotonic|rate-monotonic|");

    server->is_rate_monotonic |= by_rate;
    if (by_rate || is_among(cell, "fp|fps|fpps|dm|dms|fifo|rr|sched_fifo|sched_rr|priority|fixed "
                                  "priority|fixed-priority|deadline monotonic|deadline-monotonic|"))
        return broe_draft_set(sheet->draft, server->section, BROE_KEY_SCHEDULER, "fp");
    if (is_among(cell, "edf|deadline|sched_deadline|earliest deadline first|"))
        return broe_draft_set(sheet->draft, server->section, BROE_KEY_SCHEDULER, "edf");
    return !*cell || broe_draft_refuse(sheet->draft,
                                       "the scheduler, '%.80s', is not one that a server has; "
                                       "write EDF, FP, RM or DM, or --ignore the column",
                                       cell);
}

/* A list, a range or a mask of several CPUs lets the server float. */
static bool names_one_cpu(const char *cell)
{
    bool is_list = !cell[strspn(cell, "0123456789-;, ")] && cell[strcspn(cell, "-;, ")];
    unsigned long long mask = broe_cpu_mask(cell);

    return *cell && !is_list && !(mask & (mask - 1)) && !is_among(cell, "any|all|*|");
}

static bool set_cpu(struct broe_sheet *sheet, struct broe_draft_server *server)
{
    const char *cell = cell_of(sheet, BROE_FIELD_CPU);

    if (!names_one_cpu(cell)) {
        if (*cell)
            broe_draft_note(sheet->draft, "'%.80s' is not one CPU, so this row pins nothing", cell);
        return true;
    }

    struct broe_draft_cpu *cpu = broe_draft_cpu(sheet->draft, cell);

    if (cpu && server->cpu && server->cpu != cpu)
        return broe_draft_refuse(sheet->draft,
                                 "component %s is on '%.80s' and on '%.80s', and a server has one "
                                 "CPU; make two components, or --ignore the column",
                                 server->section->name, server->cpu->name, cell);
    return (server->cpu = cpu);
}

/* The nearest statement counts: the row's, the server's, its CPU's, or --clock. */
static bool find_clock(struct broe_sheet *sheet, const struct broe_draft_server *server,
                       double *clock)
{
    if (!broe_read_clock(sheet, clock))
        return false;
    *clock = *clock > 0 || !server               ? *clock
             : server->clock > 0 || !server->cpu ? server->clock
                                                 : server->cpu->clock;
    *clock = *clock > 0 ? *clock : sheet->draft->clock;
    return true;
}

static bool describe_server(struct broe_sheet *sheet, struct broe_draft_server *server,
                            double *clock)
{
    return server && set_scheduler(sheet, server) && set_cpu(sheet, server) &&
           find_clock(sheet, server, clock) &&
           set_time(sheet, server->section, BROE_FIELD_BUDGET, BROE_KEY_BUDGET, *clock) &&
           set_time(sheet, server->section, BROE_FIELD_SERVER_PERIOD, BROE_KEY_PERIOD, *clock);
}

static bool require(const struct broe_sheet *sheet, enum broe_field field)
{
    return has_value(sheet, field) ||
           broe_draft_refuse(sheet->draft, "the row has no %s; fill that in, or remove the row",
                             broe_field_name(field));
}

static bool says_total(const char *cell)
{
    return is_among(cell, "total|totals|subtotal|grand total|sum|summe|gesamt|\u03a3|");
}

static bool skip_totals(const struct broe_sheet *sheet)
{
    broe_draft_note(sheet->draft, "this row has totals, and is left out");
    return true;
}

static bool add_cpu(struct broe_sheet *sheet, void *context)
{
    struct broe_draft_cpu *cpu = require(sheet, BROE_FIELD_CPU)
                                     ? broe_draft_cpu(sheet->draft, cell_of(sheet, BROE_FIELD_CPU))
                                     : NULL;

    ((struct reading *)context)->rows++;
    if (!cpu || !broe_read_speed(sheet, &cpu->speed) || !broe_read_clock(sheet, &cpu->clock))
        return false;
    if (cpu->speed > 0 && cpu->speed != 1)
        broe_draft_note(sheet->draft, "the work of the tasks on '%s' is divided by its speed, %g",
                        cpu->name, cpu->speed);
    return true;
}

static bool add_server(struct broe_sheet *sheet, void *context)
{
    const char *name = cell_of(sheet, BROE_FIELD_COMPONENT);
    double clock = 0;

    if (says_total(name))
        return skip_totals(sheet);
    ((struct reading *)context)->rows++;

    struct broe_draft_server *server =
        require(sheet, BROE_FIELD_COMPONENT) ? broe_draft_server(sheet->draft, name) : NULL;

    if (!describe_server(sheet, server, &clock))
        return false;
    server->clock = clock;
    return true;
}

/* A task may be called "sum". Its row is whole, and has a component or does not add up. */
static bool is_totals(struct broe_sheet *sheet, const struct reading *reading)
{
    const char *component = cell_of(sheet, BROE_FIELD_COMPONENT);
    const char *task = cell_of(sheet, BROE_FIELD_TASK);
    int64_t work = 0;
    double clock = 0;

    if (!says_total(component) && !says_total(task) && !says_total(sheet->row.cells[0]))
        return false;
    if (!*cell_of(sheet, BROE_FIELD_PERIOD) || !*cell_of(sheet, BROE_FIELD_WCET) ||
        (!*task && broe_sheet_has(sheet, BROE_FIELD_TASK)))
        return true;
    if ((!*component || says_total(component)) && find_clock(sheet, reading->server, &clock) &&
        time_of(sheet, BROE_FIELD_WCET, clock, &work) &&
        (work == reading->all_work || work == reading->recent_work))
        return true;
    broe_draft_note(sheet->draft, "this row is taken for a task; remove it if it has totals");
    return false;
}

static const char *task_name(struct broe_sheet *sheet, const struct reading *reading)
{
    return broe_sheet_has(sheet, BROE_FIELD_TASK)
               ? cell_of(sheet, BROE_FIELD_TASK)
               : broe_draft_format(sheet->draft, "t%zu", reading->rows);
}

/* An empty cell continues the component above, as merged cells are saved. */
static struct broe_draft_server *find_server(struct broe_sheet *sheet,
                                             const struct reading *reading)
{
    struct broe_draft *draft = sheet->draft;
    const char *name = cell_of(sheet, BROE_FIELD_COMPONENT);
    const char *cpu = cell_of(sheet, BROE_FIELD_CPU);

    if (broe_sheet_has(sheet, BROE_FIELD_COMPONENT)) {
        if (!*name && !reading->server)
            (void)broe_draft_refuse(draft, "the task has no component; fill that in");
        return *name ? broe_draft_server(draft, name) : reading->server;
    }
    if (reading->rows == 1)
        broe_draft_note(draft, "no column is headed 'component', so %s",
                        broe_sheet_has(sheet, BROE_FIELD_BUDGET)
                            ? "each task with a budget has a server of its own"
                            : "the tasks of each CPU share a server, named for the file");
    if (*cell_of(sheet, BROE_FIELD_BUDGET))
        return broe_draft_server(draft, task_name(sheet, reading));
    name = broe_draft_file_name(draft);
    return broe_draft_server(
        draft, name && names_one_cpu(cpu) ? broe_draft_format(draft, "%s-%s", name, cpu) : name);
}

/* Splits a copy of the cell, and returns how many parts it has; or -1. */
static int split(struct broe_sheet *sheet, enum broe_field field, const char *separators,
                 char *parts[MOST_SECTIONS])
{
    char *rest = broe_draft_format(sheet->draft, "%s", cell_of(sheet, field));
    int count = 0;

    for (char *part; rest && (part = strtok_r(rest, separators, &rest));
         parts[count++] = broe_trim(part))
        if (count == MOST_SECTIONS)
            return broe_draft_refuse(sheet->draft,
                                     "the row has more than %d sections; write them into the file",
                                     MOST_SECTIONS) -
                   1;
    return rest ? count : -1;
}

/* Appends the row's sections to `*text`, and takes them from `*rest`. */
static bool add_sections(struct broe_sheet *sheet, double clock, double speed, int64_t *rest,
                         const char **text)
{
    struct broe_draft *draft = sheet->draft;
    char *names[MOST_SECTIONS], *lengths[MOST_SECTIONS];
    int resources = split(sheet, BROE_FIELD_RESOURCE, LIST_SEPARATORS, names);
    int sections = split(sheet, BROE_FIELD_SECTION, ";+/&|", lengths);

    if (resources < 0 || sections < 0)
        return false;
    if (sections != 1 && sections != resources)
        return broe_draft_refuse(draft,
                                 "the row has %d resource%s and %d critical section%s; give the "
                                 "length of each section, or --ignore those columns",
                                 resources, resources == 1 ? "" : "s", sections,
                                 sections == 1 ? "" : "s");
    for (int i = 0; i < resources || i < sections; i++) {
        int64_t length = 0;

        if (!broe_read_time(sheet, sheet->column_of[BROE_FIELD_SECTION], lengths[i % sections],
                            clock, &length))
            return false;
        if (length == 0)
            continue;
        if ((*rest -= length) < 0)
            return broe_draft_refuse(draft, "the critical sections are longer than the WCET, which "
                                            "must include them; correct one");
        if (!resources)
            broe_draft_note(
                draft,
                "the section has no resource, so it is on 'lock', which all such sections share");

        const char *name = broe_draft_resource(draft, resources ? names[i] : "lock");

        if (!name ||
            !(*text = broe_draft_format(draft, "%s %s:%s", *text, name,
                                        broe_duration_format(broe_at_speed(length, speed)).text)))
            return false;
    }
    return true;
}

/* The table does not say who causes the blocking, so it cannot be a section. */
static bool set_work(struct broe_sheet *sheet, struct broe_section *task, int64_t work,
                     double clock, double speed)
{
    const char *text = "";
    int64_t blocking = 0;

    if (!add_sections(sheet, clock, speed, &work, &text) ||
        !time_of(sheet, BROE_FIELD_BLOCKING, clock, &blocking))
        return false;
    if (work || !*text)
        text = broe_draft_format(sheet->draft, " %s%s",
                                 broe_duration_format(broe_at_speed(work, speed)).text, text);
    if (text && blocking) {
        broe_draft_note(sheet->draft, "the blocking is imported as a wait; if it comes only from "
                                      "sections in the table, --ignore that column");
        text = broe_draft_format(sheet->draft, "%s wait %s", text,
                                 broe_duration_format(blocking).text);
    }
    return text && broe_draft_set(sheet->draft, task, BROE_KEY_WORK, text + 1);
}

/* A column that is formatted with decimals has zeros after the mark. */
static bool set_priority(struct broe_sheet *sheet, struct broe_section *task)
{
    const char *cell = cell_of(sheet, BROE_FIELD_PRIORITY);
    size_t whole = strcspn(cell, ".,");
    size_t zeros = cell[whole] ? strspn(cell + whole + 1, "0") : 0;
    bool is_whole = whole && zeros && zeros != 3 && !cell[whole + 1 + zeros];

    return !*cell ||
           broe_draft_set(sheet->draft, task, BROE_KEY_PRIORITY,
                          broe_draft_format(sheet->draft, "%.*s",
                                            (int)(is_whole ? whole : strlen(cell)), cell));
}

static bool set_arrival(struct broe_sheet *sheet, struct broe_section *task)
{
    const char *cell = cell_of(sheet, BROE_FIELD_ARRIVAL);
    bool has_separation = false;

    for (size_t i = 0; i < sheet->width; i++)
        has_separation |= broe_sheet_gives(sheet, i, BROE_FIELD_PERIOD) &&
                          sheet->columns[i].heading.is_separation;
    if (has_separation ||
        is_among(cell,
                 "sporadic|aperiodic|event|event-triggered|event triggered|et|interrupt|isr|s|"))
        return broe_draft_set(sheet->draft, task, BROE_KEY_ARRIVAL, "sporadic");
    if (*cell && !is_among(cell, "periodic|cyclic|timer|time-triggered|time triggered|tt|p|"))
        broe_draft_note(sheet->draft, "'%.80s' is no kind of arrival, so the task is periodic",
                        cell);
    return true;
}

static bool add_task(struct broe_sheet *sheet, void *context)
{
    struct reading *reading = context;
    int64_t work = 0, period = 0;
    double clock = 0;

    if (is_totals(sheet, reading))
        return skip_totals(sheet);
    if ((broe_sheet_has(sheet, BROE_FIELD_TASK) && !require(sheet, BROE_FIELD_TASK)) ||
        !require(sheet, BROE_FIELD_WCET) || !require(sheet, BROE_FIELD_PERIOD))
        return false;
    reading->rows++;

    struct broe_draft_server *server = find_server(sheet, reading);
    struct broe_section *task =
        describe_server(sheet, server, &clock)
            ? broe_draft_task(sheet->draft, server, task_name(sheet, reading))
            : NULL;

    if (!task || !time_of(sheet, BROE_FIELD_WCET, clock, &work) ||
        !time_of(sheet, BROE_FIELD_PERIOD, clock, &period))
        return false;
    reading->all_work = broe_min(reading->all_work + work, BROE_DURATION_MAX);
    reading->recent_work =
        broe_min((server == reading->server ? reading->recent_work : 0) + work, BROE_DURATION_MAX);
    reading->server = server;
    server->shortest_period =
        server->shortest_period ? broe_min(server->shortest_period, period) : period;
    return set_work(sheet, task, work, clock, server->cpu ? server->cpu->speed : 0) &&
           broe_draft_set_time(sheet->draft, task, BROE_KEY_PERIOD, period) &&
           set_time(sheet, task, BROE_FIELD_DEADLINE, BROE_KEY_DEADLINE, clock) &&
           set_time(sheet, task, BROE_FIELD_OFFSET, BROE_KEY_OFFSET, clock) &&
           set_time(sheet, task, BROE_FIELD_JITTER, BROE_KEY_JITTER, clock) &&
           set_priority(sheet, task) && set_arrival(sheet, task);
}

bool broe_rows_import(struct broe_sheet *sheet)
{
    static bool (*const visitors[BROE_SHEET_KINDS])(struct broe_sheet *,
                                                    void *) = {add_cpu, add_server, add_task};
    static const char *const nouns[BROE_SHEET_KINDS] = {"CPU", "server", "task"};
    struct reading reading = {0};

    return broe_sheet_each_row(sheet, visitors[sheet->kind], &reading) &&
           (reading.rows || broe_bad_input(sheet->draft->error,
                                           ((struct broe_origin){sheet->path, sheet->header_line}),
                                           "there is no %s below the header; add a row for each",
                                           nouns[sheet->kind]));
}
