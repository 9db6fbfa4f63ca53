#include "report.h"

#include <inttypes.h>

#include "trace/percentile.h"
#include "util/json.h"

struct broe_trace_server traced_server(const struct broe_plan *plan, size_t index)
{
    const struct broe_model_server *server = &plan->model->servers[index];
    const struct broe_reservation *reservation = &plan->allotments[index].reservation;

    return (struct broe_trace_server){server->name,
                                      server->budget,
                                      server->period,
                                      reservation->runtime,
                                      reservation->period,
                                      server->cpu,
                                      broe_plan_guarantees_delay(plan, server),
                                      reservation->reclaims};
}

struct broe_trace_origin trace_origin(const struct broe_plan *plan, bool simulated)
{
    return (struct broe_trace_origin){simulated ? "simulation" : "linux",
                                      broe_target_names[plan->platform.target],
                                      broe_protocol_names[plan->platform.protocol]};
}

struct report_totals report_add_up(const struct report *report)
{
    struct report_totals totals = {0};

    for (size_t i = 0; i < report->plan->model->server_count; i++) {
        const struct broe_server_tally *tally = report->servers[i];

        totals.failed_checks += tally->failed_checks;
        totals.stalled_in_section += tally->stalled_in_section;
        totals.violations += tally->violations;
        totals.relayed_calls += tally->relayed_calls;
        totals.relayed_time += broe_min(broe_max(tally->relayed_time, 0), BROE_DURATION_MAX);
    }
    for (size_t i = 0; i < report->task_count; i++) {
        totals.jobs += report->tasks[i].tally->jobs;
        totals.misses += report->tasks[i].misses;
    }
    return totals;
}

static void print_server(const struct report *report, size_t index, int width)
{
    struct broe_trace_server server = traced_server(report->plan, index);
    const struct broe_server_tally *tally = report->servers[index];

    print_name(server.name, width);
    printf(" %4s %8.1f%% %8.1f%% %8.1f%% %9s%c %8s %10" PRIu64 " %14" PRIu64 "\n",
           cpu_cell(server.cpu).text, percent(server.budget, server.period),
           percent(tally->used, report->duration),
           percent(server.reserved_runtime, server.reserved_period),
           duration_cell(true, broe_service_delay(server.budget, server.period)).text,
           server.delay_guaranteed ? ' ' : '*', duration_cell(true, tally->max_delay).text,
           tally->failed_checks, tally->exhausted_in_section);
}

static void print_task(const struct report *report, const struct report_task *task, int width)
{
    const struct broe_task_tally *tally = task->tally;

    print_name(task->name.text, width);
    printf(" %9" PRIu64 " %9s %9s %9s %9" PRIu64, tally->jobs,
           duration_cell(tally->jobs, broe_tally_percentile(tally, 990)).text,
           duration_cell(tally->jobs, tally->max_response).text,
           duration_cell(task->deadline, task->deadline).text, task->misses);
    if (report->stalls)
        printf(" %13" PRIu64, task->misses_near_stall);
    putchar('\n');
}

static void print_machine_notes(const struct report *report)
{
    struct report_totals totals = report_add_up(report);
    char stalls[128];

    noise_describe(report->stalls, stalls, sizeof stalls);
    printf("\nStalls of the host itself: %s.\n", stalls);
    if (totals.stalled_in_section)
        printf("Holders whose budget a stall used up, not counted above: %" PRIu64 ".\n",
               totals.stalled_in_section);
    if (totals.violations)
        printf("Violations of the locking rules: %" PRIu64 "; --trace names each one.\n",
               totals.violations);
    if (totals.relayed_calls)
        printf("System calls that were relayed, and charged to their servers: %" PRIu64
               ", taking %s.\n",
               totals.relayed_calls, broe_duration_round(totals.relayed_time).text);
    if (report->lost_events)
        printf("Events that came too fast to record: %" PRIu64
               ". Only the trace and 'near a stall' lack them.\n",
               report->lost_events);
}

static void print_footnote(const struct report *report)
{
    const struct broe_plan *plan = report->plan;
    bool all_guaranteed = true;

    for (size_t i = 0; i < plan->model->server_count; i++)
        all_guaranteed &= broe_plan_guarantees_delay(plan, &plan->model->servers[i]);
    if (all_guaranteed)
        return;
    fputs(report->stalls ? "" : "\n", stdout);
    if (plan->platform.protocol != BROE_PROTOCOL_BROE)
        puts("* This protocol does not guarantee the delay.");
    else
        puts("* This delay is not guaranteed here; 'broe check' says why.");
}

void report_print(const struct report *report)
{
    struct broe_trace_origin origin = trace_origin(report->plan, !report->stalls);
    int width = name_width(report->plan->model);

    for (size_t i = 0; i < report->task_count; i++)
        width = (int)broe_max(width, width_of(report->tasks[i].name.text));
    if (report->stalls)
        printf("Ran for %s on SCHED_DEADLINE", broe_duration_round(report->duration).text);
    else
        printf("Simulated %s for the %s target", broe_duration_round(report->duration).text,
               origin.target);
    printf(", with protocol %s.\n\n", origin.protocol);
    printf("%*s %4s %29s %19s %10s %14s\n", width, "", "", "----------- share ----------",
           "------ delay -----", "", "holders");
    printf("%-*s %4s %9s %9s %9s %9s %9s %10s %14s\n", width, "server", "CPU", "promised",
           "measured", "reserved", "promised", "measured", "recharges", "out of budget");
    for (size_t i = 0; i < report->plan->model->server_count; i++)
        print_server(report, i, width);
    printf("\n%*s %9s %29s%s\n", width, "", "", "--------- response ---------",
           report->stalls ? "   ------- misses ------" : "");
    printf("%-*s %9s %9s %9s %9s %s\n", width, "task", "jobs", "p99", "longest", "deadline",
           report->stalls ? "      all  near a stall" : "   misses");
    for (size_t i = 0; i < report->task_count; i++)
        print_task(report, &report->tasks[i], width);
    for (const struct report_task *task = report->tasks; task < report->tasks + report->task_count;
         task++)
        if (task->dropped)
            printf("Of the misses of %s, %" PRIu64 " were dropped, and never ran.\n",
                   task->name.text, task->dropped);
    if (report->stalls)
        print_machine_notes(report);
    print_footnote(report);
}

static json_t *server_json(const struct report *report, size_t index)
{
    const struct broe_server_tally *tally = report->servers[index];
    json_t *object = broe_server_terms_json(report->plan, index);

    broe_json_integer(object, "used_ns", tally->used);
    broe_json_integer(object, "max_delay_ns", tally->max_delay);
    broe_json_integer(object, "recharges", (int64_t)tally->failed_checks);
    broe_json_integer(object, "failed_budget_checks", (int64_t)tally->failed_checks);
    broe_json_integer(object, "exhausted_in_section", (int64_t)tally->exhausted_in_section);
    broe_json_integer(object, "stalled_in_section", (int64_t)tally->stalled_in_section);
    broe_json_integer(object, "violations", (int64_t)tally->violations);
    broe_json_integer(object, "preemptions", (int64_t)tally->preemptions);
    broe_json_integer(object, "relayed_calls", (int64_t)tally->relayed_calls);
    broe_json_integer(object, "relayed_ns", tally->relayed_time);
    return object;
}

static json_t *task_json(const struct report_task *task)
{
    json_t *object = json_pack("{ss}", "name", task->name.text);

    broe_json_optional(object, "deadline_ns", task->deadline, task->deadline);
    broe_json_integer(object, "jobs", (int64_t)task->tally->jobs);
    broe_json_integer(object, "misses", (int64_t)task->misses);
    broe_json_integer(object, "dropped", (int64_t)task->dropped);
    broe_json_integer(object, "misses_near_stall", (int64_t)task->misses_near_stall);
    broe_json_integer(object, "max_response_ns", task->tally->max_response);
    broe_json_integer(object, "p99_response_ns", broe_tally_percentile(task->tally, 990));
    return object;
}

json_t *report_json(const struct report *report)
{
    struct broe_trace_origin origin = trace_origin(report->plan, !report->stalls);
    json_t *servers = json_array();
    json_t *tasks = json_array();

    for (size_t i = 0; i < report->plan->model->server_count; i++)
        json_array_append_new(servers, server_json(report, i));
    for (size_t i = 0; i < report->task_count; i++)
        json_array_append_new(tasks, task_json(&report->tasks[i]));
    return json_pack("{si ss ss ss sI so so so sI}", "format", BROE_REPORT_FORMAT, "source",
                     origin.source, "target", origin.target, "protocol", origin.protocol,
                     "duration_ns", (json_int_t)report->duration, "servers", servers, "tasks",
                     tasks, "host", report->stalls ? noise_json(report->stalls) : json_null(),
                     "lost_events", (json_int_t)report->lost_events);
}
