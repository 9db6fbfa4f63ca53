#include "results.h"

#include "common/table.h"

static const char *const statistic_names[STATISTICS] = {"p50", "p99", "p99.9", "max", "mean"};
static const char *const statistic_keys[STATISTICS] = {"p50", "p99", "p999", "max", "mean"};
static const char *const unit_keys[] = {"ns", "bytes", "percent", "per_second", "count"};
static const char *const comparand_keys[] = {"ratio", "difference", "own"};

static bool has_ratio(const struct result *result, enum statistic statistic)
{
    return result->sides[0].count && result->sides[1].of[statistic] > 0;
}

static double ratio_of(const struct result *result, enum statistic statistic)
{
    return result->sides[0].of[statistic] / result->sides[1].of[statistic];
}

static double target_of(const struct measure *measure, enum statistic statistic)
{
    return statistic == P99 && measure->tail_target > 0 ? measure->tail_target : measure->target;
}

static bool meets(const struct result *result, enum statistic statistic)
{
    const struct measure *measure = result->measure;
    double value = result->sides[0].of[statistic];

    if (!result->sides[0].count || (measure->comparand == RATIO && !has_ratio(result, statistic)) ||
        (measure->comparand == DIFFERENCE && !result->sides[1].count))
        return false;
    if (measure->comparand == RATIO)
        value = ratio_of(result, statistic);
    if (measure->comparand == DIFFERENCE)
        value -= result->sides[1].of[statistic];
    return measure->at_least ? value >= target_of(measure, statistic)
                             : value <= target_of(measure, statistic);
}

static bool is_met(const struct result *result)
{
    for (enum statistic i = 0; i < STATISTICS; i++)
        if (result->measure->judged >> i & 1 && !meets(result, i))
            return false;
    return true;
}

static struct cell value_cell(enum unit unit, double value)
{
    struct cell cell;

    if (unit == NANOSECONDS && value >= 100)
        return duration_cell(true, (int64_t)value);
    snprintf(cell.text, sizeof cell.text, "%.1f%s", unit == BYTES ? value / 1024 : value,
             (const char *[]){"ns", "KiB", "%", "/s", ""}[unit]);
    return cell;
}

static void print_side(const struct result *result, int side, const char *title)
{
    printf("  %-20s", title);
    for (enum statistic i = 0; i < STATISTICS; i++)
        printf("%10s", result->sides[side].count
                           ? value_cell(result->measure->unit, result->sides[side].of[i]).text
                           : "-");
    printf("%10zu\n", result->sides[side].count);
}

static void print_ratios(const struct result *result)
{
    const struct measure *measure = result->measure;

    printf("  %-20s", measure->peer.title ? "ratio" : "");
    for (enum statistic i = 0; i < STATISTICS; i++)
        if (has_ratio(result, i))
            printf("%10.3f", ratio_of(result, i));
        else
            printf("%10s", "-");
    if (measure->judged)
        printf("  %s:", is_met(result) ? "met" : "MISSED");
    for (enum statistic i = 0; i < STATISTICS; i++)
        if (measure->judged >> i & 1)
            printf(" %s", statistic_names[i]);
    if (measure->judged && measure->comparand == RATIO)
        printf(" at %s %g", measure->at_least ? "least" : "most", measure->target);
    else if (measure->judged)
        printf(" at most %s%s", value_cell(measure->unit, measure->target).text,
               measure->comparand == DIFFERENCE ? " above the peer" : "");
    if (measure->tail_target > 0)
        printf(" and %g", measure->tail_target);
    putchar('\n');
}

void result_print(const struct result *result)
{
    const struct measure *measure = result->measure;

    if (!result->loaded)
        printf("\n%s: %s\n", measure->name, measure->title);
    printf(" %-21s", result->loaded ? "under stress-ng" : "idle");
    for (enum statistic i = 0; i < STATISTICS; i++)
        printf("%10s", statistic_names[i]);
    printf("%10s\n", "samples");
    print_side(result, 0, measure->own.title);
    if (measure->peer.title)
        print_side(result, 1, measure->peer.title);
    if (measure->peer.title || measure->judged)
        print_ratios(result);
    fflush(stdout);
}

static json_t *side_json(const struct summary *summary, const char *title)
{
    json_t *side = json_pack("{ss sI}", "title", title, "samples", (json_int_t)summary->count);

    for (enum statistic i = 0; i < STATISTICS; i++)
        json_object_set_new(side, statistic_keys[i],
                            summary->count ? json_real(summary->of[i]) : json_null());
    return side;
}

json_t *result_json(const struct result *result)
{
    const struct measure *measure = result->measure;
    json_t *ratios = json_object();
    json_t *judged = json_array();

    for (enum statistic i = 0; i < STATISTICS; i++) {
        json_object_set_new(ratios, statistic_keys[i],
                            has_ratio(result, i) ? json_real(ratio_of(result, i)) : json_null());
        if (measure->judged >> i & 1)
            json_array_append_new(judged, json_string(statistic_keys[i]));
    }

    json_t *target = measure->judged ? json_pack("{sO ss sf sb}", "on", judged, "of",
                                                 comparand_keys[measure->comparand],
                                                 measure->at_least ? "at_least" : "at_most",
                                                 measure->target, "met", is_met(result))
                                     : json_null();

    if (measure->tail_target > 0)
        json_object_set_new(target, "p99_at_most", json_real(measure->tail_target));
    json_decref(judged);
    return json_pack("{ss ss ss sb so so so so}", "name", measure->name, "title", measure->title,
                     "unit", unit_keys[measure->unit], "loaded", result->loaded, "own",
                     side_json(&result->sides[0], measure->own.title), "peer",
                     measure->peer.title ? side_json(&result->sides[1], measure->peer.title)
                                         : json_null(),
                     "ratio", ratios, "target", target);
}
