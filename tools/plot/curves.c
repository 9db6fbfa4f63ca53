#include "curves.h"

#include "common/table.h"
#include "trace/picture/svg.h"

enum {
    LEFT = 80,
    RIGHT = BROE_SVG_WIDTH - 230,
    TOP = 44,
    PANEL = 270,
    SAMPLES = 2 * (RIGHT - LEFT),
};

#define SUPPLY_COLOUR "#3b78b5"

struct panel {
    FILE *file;
    const struct broe_local_verdict *local;
    const struct broe_allotment *allotment;
    struct broe_axis x, y;
    int keys;
};

/* Time asleep for a holder is drawn as the work that the supply could have done in it. */
static int64_t demand_in(const struct panel *panel, const struct broe_activity *activity,
                         int64_t interval)
{
    struct broe_need need = broe_workload_demand(&panel->local->workload, activity, interval);
    const struct broe_supply *supply = &panel->allotment->supply;

    if (need.suspension == 0)
        return need.work;
    return need.work + broe_supply_within(supply, interval) -
           broe_supply_within(supply, broe_max(interval - need.suspension, 0));
}

static void draw_key(struct panel *panel, const char *colour, const char *label)
{
    double y = panel->y.end + 18 * panel->keys++ + 6;

    fprintf(panel->file, "<path d=\"M%d %.1fh18\" class=\"curve\" stroke=\"%s\"/>", RIGHT + 16, y,
            colour);
    broe_svg_text(panel->file, RIGHT + 40, y + 4, "note", "%.28s", label);
}

/* With no activity, the supply. A demand ends at `last`. */
static void draw_curve(const struct panel *panel, const struct broe_activity *activity,
                       int64_t last, const char *colour)
{
    fprintf(panel->file, "<path class=\"curve\" stroke=\"%s\" d=\"", colour);
    for (int64_t i = 0; i <= SAMPLES; i++) {
        int64_t interval = broe_min(broe_max(broe_scale_down(panel->x.most, i, SAMPLES), 1), last);
        int64_t value = activity ? demand_in(panel, activity, interval)
                                 : broe_supply_within(&panel->allotment->supply, interval);

        fprintf(panel->file, "%c%.1f %.1f", i ? 'L' : 'M', broe_axis_place(&panel->x, interval),
                broe_axis_place(&panel->y, value));
        if (interval == last)
            break;
    }
    fputs("\"/>\n", panel->file);
}

/* Under fixed priority each task has a curve, which the supply must reach before it ends. */
static void draw_demand(struct panel *panel)
{
    const struct broe_workload *workload = &panel->local->workload;
    const struct broe_activity *failing = panel->local->shortfall.activity;

    if (workload->count && workload->server->policy == BROE_POLICY_EDF) {
        draw_curve(panel, workload->activities, panel->x.most, broe_svg_colours[0]);
        draw_key(panel, broe_svg_colours[0], "demand, with blocking");
        return;
    }
    for (size_t i = 0; i < workload->count; i++) {
        const struct broe_activity *activity = &workload->activities[i];
        const char *colour = broe_svg_colours[(panel->keys - 1) % BROE_SVG_COLOURS];

        if (i + 1 >= BROE_SVG_COLOURS &&
            activity != (failing ? failing : &workload->activities[workload->count - 1]))
            continue;
        draw_curve(panel, activity, broe_min(activity->deadline, panel->x.most), colour);
        draw_key(panel, colour, full_name(workload->server, activity->task->name).text);
    }
}

static void draw_failure(struct panel *panel)
{
    const struct broe_shortfall *shortfall = &panel->local->shortfall;

    if (shortfall->kind != BROE_SHORTFALL_INTERVAL || shortfall->interval > panel->x.most)
        return;

    double x = broe_axis_place(&panel->x, shortfall->interval);

    broe_svg_line(panel->file, x, panel->y.start, x, panel->y.end, "dashed");
    fprintf(panel->file, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"4\" class=\"alarm\"/>\n", x,
            broe_axis_place(&panel->y, demand_in(panel, shortfall->activity, shortfall->interval)));
    broe_svg_text(panel->file, x + 6, panel->y.end + 12, "note", "falls short at %s",
                  broe_duration_round(shortfall->interval).text);
}

static void draw_axes(const struct panel *panel)
{
    int64_t step = broe_axis_step(&panel->y, 5);

    broe_svg_time_grid(panel->file, &panel->x, panel->y.end, panel->y.start);
    for (int64_t value = 0; value <= panel->y.most; value += step) {
        double y = broe_axis_place(&panel->y, value);

        broe_svg_line(panel->file, LEFT, y, RIGHT, y, value ? "grid" : "base");
        broe_svg_text(panel->file, LEFT - 8, y + 4, "note end", "%s",
                      value ? broe_duration_format(value).text : "0");
    }
    broe_svg_text(panel->file, RIGHT + 40, panel->y.start + 14, "note", "length of the interval");
}

static void scale(struct panel *panel, int64_t longest)
{
    const struct broe_workload *workload = &panel->local->workload;
    bool falls_short = panel->local->shortfall.kind == BROE_SHORTFALL_INTERVAL;
    int64_t reach = broe_max(3 * workload->server->period,
                             falls_short ? panel->local->shortfall.interval / 2 * 3 : 0);

    for (size_t i = 0; !falls_short && i < workload->count; i++)
        reach = broe_max(reach, workload->activities[i].deadline);
    panel->x.most = longest < 0 ? reach + reach / 8 : longest;
    panel->y.most = broe_max(broe_supply_within(&panel->allotment->supply, panel->x.most), 1);
    for (size_t i = 0; i < workload->count; i++)
        panel->y.most = broe_max(
            panel->y.most, demand_in(panel, &workload->activities[i],
                                     broe_min(workload->activities[i].deadline, panel->x.most)));
}

void draw_curves(FILE *file, const struct verdict *verdict, int64_t longest)
{
    const struct broe_plan *plan = &verdict->plan;
    char title[128];

    snprintf(title, sizeof title, "Supply and demand on the %s target, protocol %s",
             broe_target_names[plan->platform.target],
             broe_protocol_names[plan->platform.protocol]);
    broe_svg_begin(file, TOP + PANEL * (int)plan->model->server_count, title);
    for (size_t i = 0; i < plan->model->server_count; i++) {
        const struct broe_model_server *server = &plan->model->servers[i];
        int top = TOP + PANEL * (int)i;
        struct panel panel = {file,
                              &verdict->check.servers[i],
                              &plan->allotments[i],
                              {0, 1, LEFT, RIGHT},
                              {0, 1, top + PANEL - 30, top + 32}};

        broe_svg_text(file, 16, top + 18, "name", "%s: %s in %s, %s", server->name,
                      broe_duration_format(server->budget).text,
                      broe_duration_format(server->period).text,
                      !panel.allotment->sized    ? "has no supply"
                      : panel.local->schedulable ? "enough"
                                                 : "too little");
        if (!panel.allotment->sized)
            continue;
        scale(&panel, longest);
        draw_axes(&panel);
        draw_curve(&panel, NULL, panel.x.most, SUPPLY_COLOUR);
        draw_key(&panel, SUPPLY_COLOUR, "least supply");
        draw_demand(&panel);
        draw_failure(&panel);
    }
    broe_svg_end(file);
}
