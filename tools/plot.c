/* broe plot: draws a trace, or a system's supply against its demand. */
#include <string.h>
#include <strings.h>

#include "common/command.h"
#include "common/output.h"
#include "plot/curves.h"
#include "trace/picture/lanes.h"
#include "trace/picture/page.h"
#include "trace/picture/perfetto.h"
#include "util/words.h"

static const char usage[] =
    "Usage: broe plot TRACE -o FILE [OPTION...]\n"
    "       broe plot --supply FILE... -o FILE [OPTION...]\n\n"
    "Draws a trace from 'broe run' or 'broe simulate': a lane for each task, and under each\n"
    "server its budget. A long one opens on its first miss. The HTML has the whole trace,\n"
    "with zooming and histograms. With --supply it draws each server's supply and demand.\n\n"
    "  -o, --output FILE a name that ends in .svg or .html, or in .json for Perfetto\n"
    "  --from TIME       where the picture starts\n"
    "  --to TIME         where it ends; by default, as late as it stays legible\n"
    "  --server NAME     only this server; a pattern such as 'abs*' works; may be repeated\n"
    "  --task NAME       only this task of a trace, and its server's budget; the same\n"
    "With --supply:\n" PLATFORM_USAGE
    "  --protocol NAME   broe (the default), overrun-payback or sirap\n\n"
    "Example: broe simulate system.broe --for 50ms --trace t.jsonl && broe plot t.jsonl -o t.svg\n";

enum form {
    SVG,
    HTML,
    PERFETTO
};

static bool choose_form(const struct options *options, enum form *form, struct broe_error *error)
{
    const char *path = options->texts[OPTION_OUTPUT];
    const char *ending = path ? strrchr(path, '.') : NULL;

    if (!path)
        return bad_usage(error, "plot needs to know where to draw; add -o FILE.svg");
    if (!ending || strchr(ending, '/') || strcasecmp(ending, ".svg") == 0)
        *form = SVG;
    else if (strcasecmp(ending, ".html") == 0 || strcasecmp(ending, ".htm") == 0)
        *form = HTML;
    else if (strcasecmp(ending, ".json") == 0 && !given(options, OPTION_SUPPLY))
        *form = PERFETTO;
    else
        return bad_usage(error, "cannot draw this as %s; use .svg or .html, or for a trace .json",
                         ending);
    return options_spare_inputs(options, OPTION_OUTPUT, error);
}

static void explain_window(const struct broe_view *view, bool is_on_miss)
{
    fprintf(stderr,
            "broe: to stay legible the picture is from %s to %s%s; choose another part with --from "
            "and --to, or draw all as .html\n",
            broe_duration_round(view->from).text, broe_duration_round(view->to).text,
            is_on_miss ? ", around the first miss" : "");
}

static bool draw_timeline(const struct broe_timeline *timeline, enum form form,
                          const struct options *options, struct broe_error *error)
{
    const char *servers[MOST_REPEATS], *tasks[MOST_REPEATS];
    struct broe_filter filter = {servers, tasks, options_list(options, OPTION_SERVER, servers),
                                 options_list(options, OPTION_TASK, tasks)};
    struct broe_view view;
    struct output output;

    if (!broe_view_make(&view, timeline, &filter, error) ||
        !output_open(&output, options->texts[OPTION_OUTPUT], error))
        return false;
    if (form == HTML || (form == SVG && !given(options, OPTION_TO)))
        broe_view_narrow(&view, given(options, OPTION_FROM) && form == SVG);
    if (form == SVG && broe_view_is_narrowed(&view)) {
        bool is_on_miss = view.first_miss && !given(options, OPTION_FROM);

        explain_window(&view, is_on_miss);
        if (is_on_miss)
            broe_view_lead_with_miss(&view);
    }
    (form == SVG    ? broe_draw_lanes
     : form == HTML ? broe_write_page
                    : broe_export_perfetto)(output.file, &view);
    return output_close(&output, true, error);
}

static bool plot_trace(const struct options *options, enum form form, struct broe_error *error)
{
    struct broe_trace_reader trace;
    struct broe_timeline timeline;
    int64_t from = options->values[OPTION_FROM];
    int64_t to = options->values[OPTION_TO];

    for (enum option_name name = 0; name < OPTIONS; name++)
        if (TAKES_PLATFORM >> name & 1 && given(options, name))
            return bad_usage(error, "a trace has its target, protocol and CPUs in it; leave those "
                                    "out, or add --supply");
    if (to >= 0 && to <= from)
        return bad_usage(error, "--to is not after --from; give a later time");
    if (!options_require_one(options, "trace", error) ||
        !broe_trace_open(&trace, options->files[0], error))
        return false;

    bool done = broe_timeline_read(&timeline, &trace, from, to, error) &&
                draw_timeline(&timeline, form, options, error);

    broe_timeline_free(&timeline);
    broe_trace_close(&trace);
    return done;
}

static bool choose_servers(const struct options *options, const struct broe_model *model,
                           bool shown[BROE_MAX_SERVERS], struct broe_error *error)
{
    const char *lists[MOST_REPEATS];
    size_t count = options_list(options, OPTION_SERVER, lists);

    memset(shown, count == 0, BROE_MAX_SERVERS);
    for (size_t i = 0; i < count; i++) {
        for (struct broe_items each = {lists[i]}; broe_next_item(&each);) {
            bool found = false;

            for (size_t server = 0; server < model->server_count; server++)
                if (broe_name_fits(each.text, model->servers[server].name))
                    found = shown[server] = true;
            if (!found)
                return bad_usage(
                    error,
                    "the files have no server '%s'; give a name such as '%s', or a pattern with *",
                    each.text, model->servers->name);
        }
    }
    return true;
}

static bool plot_supply(const struct options *options, enum form form, struct broe_error *error)
{
    bool shown[BROE_MAX_SERVERS];
    struct verdict verdict = {0};
    struct broe_platform platform;
    struct broe_model model;
    struct output output;

    if (given(options, OPTION_FROM))
        return bad_usage(error, "supply is drawn from an interval of 0; leave out --from");
    if (given(options, OPTION_TASK))
        return bad_usage(error, "a server's demand is that of all its tasks; use --server");
    if (!options_load(options, false, &model, error))
        return false;

    bool done = choose_servers(options, &model, shown, error) &&
                options_platform(options, &model, &platform, error) &&
                options_require_analysis(&platform, error) &&
                verdict_reach(&verdict, &model, &platform, error) &&
                output_open(&output, options->texts[OPTION_OUTPUT], error);

    if (done) {
        if (form == HTML)
            fputs("<!DOCTYPE html>\n<html lang=\"en\"><head><meta "
                  "charset=\"utf-8\"><title>broe</title>\n"
                  "<style>svg{width:100%;height:auto}</style></head><body>\n",
                  output.file);
        draw_curves(output.file, &verdict, shown, options->values[OPTION_TO]);
        fputs(form == HTML ? "</body></html>\n" : "", output.file);
        done = output_close(&output, true, error);
    }
    verdict_free(&verdict);
    broe_model_free(&model);
    return done;
}

static int plot(const struct options *options)
{
    struct broe_error error;
    enum form form = SVG;

    if (choose_form(options, &form, &error) &&
        (given(options, OPTION_SUPPLY) ? plot_supply : plot_trace)(options, form, &error))
        return 0;
    return complain(&error);
}

const struct verb plot_verb = {
    "plot",
    "draw a trace, or supply against demand",
    usage,
    TAKES_PLATFORM | TAKES(OUTPUT) | TAKES(FROM) | TAKES(TO) | TAKES(SUPPLY) | TAKES(SERVER) |
        TAKES(TASK),
    plot,
};
