#include "trace/picture/lanes.h"

#include <stdlib.h>
#include <string.h>

#include "trace/picture/svg.h"
#include "util/duration.h"

enum {
    LEFT = 170,
    RIGHT = BROE_SVG_WIDTH - 24,
    TOP = 44,
    HEADING = 24,
    LANE = 36,
    BAR = 16,
    SAWTOOTH = 46,
    UNDER_SAWTOOTH = 24,
    LEGEND_ROW = 20,
    LEGEND_COLUMN = 194,
    LEGEND_COLUMNS = 5,
    LONGEST_LABEL = 24,
};

struct page {
    FILE *file;
    const struct broe_timeline *timeline;
    struct broe_axis axis;
    int *task_floors; /* the y of the line that each lane stands on */
    int server_tops[BROE_TRACE_SERVERS], server_floors[BROE_TRACE_SERVERS];
    int bottom;
    unsigned kinds_shown;
};

static const char *const legends[] = {
    [BROE_MARK_RUN] = "task runs",
    [BROE_MARK_RELEASE] = "release",
    [BROE_MARK_DEADLINE] = "deadline",
    [BROE_MARK_LATE] = "deadline missed",
    [BROE_MARK_SUSPENDED] = "server suspended",
    [BROE_MARK_BLOCKED] = "server blocked",
    [BROE_MARK_CHECK_FAILS] = "budget check fails",
    [BROE_MARK_HOLDER_OUT] = "holder out of budget",
    [BROE_MARK_SERVER_DEADLINE] = "server deadline",
    [BROE_MARK_SHIFT] = "deadline shifts",
    [BROE_MARK_STALL] = "host stalls",
};

static void lay_out(struct page *page)
{
    const struct broe_trace_reader *trace = page->timeline->trace;
    int y = TOP;

    for (size_t server = 0; server < trace->server_names.count; server++) {
        page->server_tops[server] = y += HEADING;
        for (size_t task = 0; task < trace->task_names.count; task++)
            if (trace->tasks[task].server == server)
                page->task_floors[task] = y += LANE;
        page->server_floors[server] = y += SAWTOOTH + 10;
        y += UNDER_SAWTOOTH;
    }
    page->bottom = y;
}

static bool is_visible(const struct page *page, const struct broe_mark *mark)
{
    if (mark->kind == BROE_MARK_SERVER_DEADLINE)
        return mark->to <= page->axis.most;
    return mark->from <= page->axis.most;
}

static void box(FILE *file, double x1, double x2, double floor, double height,
                const char *attribute, const char *value)
{
    fprintf(file, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" %s=\"%s\"/>", x1,
            floor - height, x2 - x1 > 0.6 ? x2 - x1 : 0.6, height, attribute, value);
}

/* `floor` is the line that the mark stands on, and `height` the room above it. */
static void draw_shape(FILE *file, const struct broe_mark *mark, double x1, double x2, double floor,
                       double height)
{
    static const char *const boxes[] = {[BROE_MARK_SUSPENDED] = "suspended",
                                        [BROE_MARK_BLOCKED] = "blocked",
                                        [BROE_MARK_STALL] = "stall"};
    double top = floor - height;

    switch (mark->kind) {
    case BROE_MARK_RUN:
        box(file, x1, x2, floor, height * BAR / (LANE - 8), "class", "run");
        break;
    case BROE_MARK_HOLD:
        box(file, x1, x2, floor - height * BAR / (LANE - 8) + 5 * (double)broe_min(mark->value, 3),
            5, "fill", broe_svg_colours[mark->resource % BROE_SVG_COLOURS]);
        break;
    case BROE_MARK_RELEASE:
        fprintf(file, "<path d=\"M%.1f %.1fV%.1fm-3 5l3-5 3 5\" class=\"arrow\"/>", x1, floor, top);
        break;
    case BROE_MARK_DEADLINE:
        fprintf(file, "<path d=\"M%.1f %.1fV%.1fm-3-5l3 5 3-5\" class=\"arrow\"/>", x1, top, floor);
        break;
    case BROE_MARK_LATE:
        box(file, x1, x2, floor, height, "class", "late");
        box(file, x1 - 1, x1 + 1, floor, height, "class", "alarm");
        break;
    case BROE_MARK_CHECK_FAILS:
    case BROE_MARK_HOLDER_OUT:
        fprintf(file, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"4\" class=\"%s\"/>", x1, top,
                mark->kind == BROE_MARK_CHECK_FAILS ? "check" : "alarm");
        break;
    case BROE_MARK_SERVER_DEADLINE:
        fprintf(file, "<path d=\"M%.1f %.1fl4 7h-8z\"/>", x2, floor + 1);
        break;
    case BROE_MARK_SHIFT:
        fprintf(file, "<path d=\"M%.1f %.1fv4H%.1fm-5-3l5 3-5 3\" class=\"shift\"/>", x1,
                floor + 10, x2);
        break;
    default:
        box(file, x1, x2, floor, height, "class", boxes[mark->kind]);
        break;
    }
}

static int64_t full_budget(const struct page *page, size_t server)
{
    const struct broe_timeline *timeline = page->timeline;
    int64_t full = timeline->trace->servers[server].budget;

    for (size_t i = 0; i < timeline->count; i++)
        if (timeline->marks[i].kind == BROE_MARK_BUDGET && timeline->marks[i].server == server)
            full = broe_max(full, timeline->marks[i].value);
    return full;
}

static void draw_mark(const struct page *page, const struct broe_mark *mark,
                      const struct broe_axis *budget)
{
    const struct broe_trace_reader *trace = page->timeline->trace;
    bool of_task = mark->kind < BROE_MARK_BUDGET;
    double floor = of_task ? page->task_floors[mark->task] : page->server_floors[mark->server];
    double height = of_task ? LANE - 8 : SAWTOOTH;

    if (mark->kind == BROE_MARK_STALL)
        height = floor - page->server_tops[mark->server];
    if (mark->kind == BROE_MARK_CHECK_FAILS || mark->kind == BROE_MARK_HOLDER_OUT)
        height = floor - broe_axis_place(budget, mark->value);
    fputs("<g><title>", page->file);
    broe_svg_escape(page->file, mark->kind == BROE_MARK_HOLD ? trace->resources[mark->resource]
                                                             : legends[mark->kind]);
    fprintf(page->file, ": %s", broe_duration_format(broe_max(mark->from, 0)).text);
    if (mark->to != mark->from)
        fprintf(page->file, " to %s", broe_duration_format(mark->to).text);
    fputs("</title>", page->file);
    draw_shape(page->file, mark, broe_axis_place(&page->axis, mark->from),
               broe_axis_place(&page->axis, mark->to), floor, height);
    fputs("</g>\n", page->file);
}

/* The part of a corner's value that is left at an edge of the window, on the way to the next. */
static int64_t value_at(const struct broe_mark *before, const struct broe_mark *after, int64_t time)
{
    if (after->value >= before->value || after->from <= before->from)
        return before->value;
    return before->value - broe_scale_down(before->value - after->value, time - before->from,
                                           after->from - before->from);
}

static void draw_sawtooth(const struct page *page, size_t server, const struct broe_axis *budget)
{
    const struct broe_axis *axis = &page->axis;
    const struct broe_mark *last = NULL;

    fprintf(page->file, "<path class=\"budget\" d=\"M%d %.1f", LEFT, budget->start);
    for (size_t i = 0; i < page->timeline->count && !(last && last->from > axis->most); i++) {
        const struct broe_mark *corner = &page->timeline->marks[i];

        if (corner->kind != BROE_MARK_BUDGET || corner->server != server)
            continue;
        if (last && last->from < axis->least && corner->from >= axis->least)
            fprintf(page->file, "L%d %.1f", LEFT,
                    broe_axis_place(budget, value_at(last, corner, axis->least)));
        if (last && corner->from > axis->most)
            fprintf(page->file, "L%d %.1f", RIGHT,
                    broe_axis_place(budget, value_at(last, corner, axis->most)));
        else if (corner->from >= axis->least &&
                 !(last && last->from == corner->from && last->value == corner->value))
            fprintf(page->file, "L%.1f %.1f", broe_axis_place(axis, corner->from),
                    broe_axis_place(budget, corner->value));
        last = corner;
    }
    fprintf(page->file, "V%.1f\"/>\n", budget->start);
}

/* Long names keep their end, which is what tells tasks apart. */
static void draw_label(const struct page *page, double y, const char *name)
{
    size_t length = strlen(name);
    const char *shown = length > LONGEST_LABEL ? name + length - LONGEST_LABEL + 1 : name;

    while ((*shown & 0xc0) == 0x80)
        shown++;
    fputs("<g><title>", page->file);
    broe_svg_escape(page->file, name);
    fputs("</title>", page->file);
    broe_svg_text(page->file, LEFT - 10, y, "end", "%s%s", shown == name ? "" : "\u2026", shown);
    fputs("</g>\n", page->file);
}

static void draw_frame(const struct page *page, size_t index, const struct broe_axis *budget)
{
    const struct broe_trace_reader *trace = page->timeline->trace;
    const struct broe_trace_server *server = &trace->servers[index];
    char terms[128] = "";

    if (server->budget)
        snprintf(terms, sizeof terms,
                 server->cpu < 0 ? ": %s in %s, floating" : ": %s in %s, CPU %d",
                 broe_duration_format(server->budget).text,
                 broe_duration_format(server->period).text, server->cpu);
    broe_svg_text(page->file, 16, page->server_tops[index] - 4, "name", "%.200s%s", server->name,
                  terms);
    for (size_t task = 0; task < trace->task_names.count; task++) {
        if (trace->tasks[task].server != index)
            continue;
        draw_label(page, page->task_floors[task] - 4, trace->tasks[task].terms.name);
        broe_svg_line(page->file, LEFT, page->task_floors[task], RIGHT, page->task_floors[task],
                      "base");
    }
    broe_svg_text(page->file, LEFT - 10, budget->end + 8, "note end", "%s",
                  broe_duration_round(budget->most).text);
    broe_svg_text(page->file, LEFT - 10, budget->start - 2, "note end", "budget left");
    broe_svg_line(page->file, LEFT, budget->start, RIGHT, budget->start, "base");
}

static void draw_server(const struct page *page, size_t server)
{
    static const enum broe_mark_kind back_to_front[] = {BROE_MARK_STALL,
                                                        BROE_MARK_SUSPENDED,
                                                        BROE_MARK_BLOCKED,
                                                        BROE_MARK_BUDGET,
                                                        BROE_MARK_LATE,
                                                        BROE_MARK_RUN,
                                                        BROE_MARK_HOLD,
                                                        BROE_MARK_DEADLINE,
                                                        BROE_MARK_RELEASE,
                                                        BROE_MARK_SHIFT,
                                                        BROE_MARK_SERVER_DEADLINE,
                                                        BROE_MARK_CHECK_FAILS,
                                                        BROE_MARK_HOLDER_OUT};
    const struct broe_timeline *timeline = page->timeline;
    struct broe_axis budget = {0, full_budget(page, server), page->server_floors[server],
                               page->server_floors[server] - SAWTOOTH};

    draw_frame(page, server, &budget);
    for (size_t layer = 0; layer < sizeof back_to_front / sizeof *back_to_front; layer++) {
        enum broe_mark_kind kind = back_to_front[layer];

        if (kind == BROE_MARK_BUDGET)
            draw_sawtooth(page, server, &budget);
        for (size_t i = 0; kind != BROE_MARK_BUDGET && i < timeline->count; i++)
            if (timeline->marks[i].server == server && timeline->marks[i].kind == kind &&
                is_visible(page, &timeline->marks[i]))
                draw_mark(page, &timeline->marks[i], &budget);
    }
}

static void draw_key(const struct page *page, int place, struct broe_mark mark, const char *label)
{
    int x = 16 + place % LEGEND_COLUMNS * LEGEND_COLUMN;
    int y = page->bottom + 44 + place / LEGEND_COLUMNS * LEGEND_ROW;
    bool is_span = mark.kind != BROE_MARK_RELEASE && mark.kind != BROE_MARK_DEADLINE &&
                   mark.kind != BROE_MARK_CHECK_FAILS && mark.kind != BROE_MARK_HOLDER_OUT &&
                   mark.kind != BROE_MARK_SERVER_DEADLINE;
    int lift = mark.kind == BROE_MARK_SHIFT ? 18 : mark.kind == BROE_MARK_SERVER_DEADLINE ? 9 : 0;
    bool is_dot = mark.kind == BROE_MARK_CHECK_FAILS || mark.kind == BROE_MARK_HOLDER_OUT ||
                  mark.kind == BROE_MARK_HOLD;

    draw_shape(page->file, &mark, is_span ? x : x + 9, is_span ? x + 18 : x + 9, y - lift,
               is_dot ? 4 : 13);
    broe_svg_text(page->file, x + 24, y, "note", "%s%.24s",
                  mark.kind == BROE_MARK_HOLD ? "holds " : "", label);
}

/* Returns how many keys it has. With `draws` false it only counts them. */
static int draw_legend(const struct page *page, bool draws)
{
    const struct broe_trace_reader *trace = page->timeline->trace;
    int place = 0;

    for (enum broe_mark_kind kind = 0; kind <= BROE_MARK_STALL; kind++) {
        size_t count =
            kind == BROE_MARK_HOLD ? trace->resource_names.count : kind != BROE_MARK_BUDGET;

        for (uint16_t i = 0; page->kinds_shown >> kind & 1 && i < count && i < 2 * BROE_SVG_COLOURS;
             i++, place++)
            if (draws)
                draw_key(page, place, (struct broe_mark){kind, .resource = i},
                         kind == BROE_MARK_HOLD ? trace->resources[i] : legends[kind]);
    }
    return place;
}

bool broe_draw_lanes(FILE *file, const struct broe_timeline *timeline)
{
    struct page page = {file,
                        timeline,
                        {timeline->from, timeline->to, LEFT, RIGHT},
                        calloc(timeline->trace->task_names.count + 1, sizeof(int))};
    char caption[128];

    if (!page.task_floors)
        return false;
    lay_out(&page);
    for (size_t i = 0; i < timeline->count; i++)
        page.kinds_shown |= (unsigned)is_visible(&page, &timeline->marks[i])
                            << timeline->marks[i].kind;
    broe_timeline_caption(timeline, caption, sizeof caption);
    broe_svg_begin(file,
                   page.bottom + 36 +
                       LEGEND_ROW *
                           ((draw_legend(&page, false) + LEGEND_COLUMNS - 1) / LEGEND_COLUMNS),
                   caption);
    broe_svg_time_grid(file, &page.axis, TOP + HEADING, page.bottom);
    for (size_t server = 0; server < timeline->trace->server_names.count; server++)
        draw_server(&page, server);
    draw_legend(&page, true);
    broe_svg_end(file);
    free(page.task_floors);
    return true;
}
