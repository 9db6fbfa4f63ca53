/*
 * Times check, design and the simulator, each beside a plain version of the same job in this run.
 * The best of several tries counts, because the host may stall in any one.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/design.h"
#include "linux/system/machine.h"
#include "linux/system/sys.h"
#include "sim/sim.h"
#include "support/generate.h"
#include "support/textbook.h"

#define MS BROE_MILLISECOND
#define TRIES 5
#define PEER_STEP (10 * BROE_MICROSECOND)

static struct broe_error error;

static void require(bool succeeded)
{
    if (succeeded)
        return;
    fprintf(stderr, "%s\n", error.text);
    exit(EXIT_FAILURE);
}

static struct shape shape_of(int servers, int cpus, int globals)
{
    return (struct shape){servers,
                          10,
                          cpus,
                          .globals = globals,
                          .locals = globals > 0,
                          .globals_per_cpu = true,
                          .nested = true,
                          .free_deadlines = true,
                          .shortest_period = 10 * MS,
                          .longest_period = 50 * MS,
                          .bandwidth = 45 * cpus,
                          .fill = 35,
                          .longest_section = 2,
                          .exact_tasks = true};
}

static char *make_system(struct shape shape)
{
    return generate_system(&shape, &(uint64_t){1});
}

/* 100 servers and 1,000 tasks, of which any may use any of 40 global resources. */
static char *make_crowd(int cpus, bool floating)
{
    struct shape shape = shape_of(100, cpus, 40);

    shape.floating = floating;
    shape.globals_per_cpu = shape.nested = false;
    shape.shortest_period = 100 * MS;
    shape.longest_period = 200 * MS;
    shape.bandwidth = 30 * cpus;
    return make_system(shape);
}

static struct broe_platform platform_for(enum broe_target target)
{
    struct broe_platform platform = broe_platform_of(target, BROE_PROTOCOL_BROE);

    platform.cpu_count = 16;
    return platform;
}

/* Returns how many servers pass. */
static int check_text(const char *text, enum broe_target target, bool designs)
{
    struct broe_platform platform = platform_for(target);
    struct broe_model model;
    struct broe_plan plan;
    struct broe_check check;
    int passed = 0;

    require(broe_model_parse(&model, "bench", text, &error));
    require(!designs ||
            broe_design(&model, &platform,
                        (struct broe_design_options){10 * BROE_MICROSECOND, platform.cpu_count},
                        &error));
    require(broe_plan_make(&plan, &model, &platform, &error) &&
            broe_check_run(&check, &plan, &error));
    for (size_t i = 0; i < model.server_count; i++)
        passed += check.servers[i].schedulable && !plan.allotments[i].refusal.failure;
    broe_check_free(&check);
    broe_plan_free(&plan);
    broe_model_free(&model);
    return passed;
}

static bool textbook_fits(const struct broe_model_server *server)
{
    bool fits = server->policy == BROE_POLICY_FP ||
                textbook_edf_fits(server, 48 * server->period, PEER_STEP);

    for (size_t i = 0; server->policy == BROE_POLICY_FP && i < server->task_count; i++)
        fits &= textbook_fp_response(&server->tasks[i], 48 * server->period, PEER_STEP) <=
                server->tasks[i].timing.deadline;
    return fits;
}

static void time_analysis(const char *text, enum broe_target target, bool designs)
{
    int64_t best = INT64_MAX;
    int passed = 0;

    for (int i = 0; i < TRIES; i++) {
        int64_t began = broe_clock();

        passed = check_text(text, target, designs);
        best = broe_min(best, broe_clock() - began);
    }
    printf("%-8s %-9s %10s   %d servers pass\n", designs ? "design" : "check",
           broe_target_names[target], broe_duration_round(best).text, passed);
}

static void time_textbook(const char *text)
{
    struct broe_model model;
    int64_t began = broe_clock();
    int passed = 0;

    require(broe_model_parse(&model, "bench", text, &error));
    for (size_t i = 0; i < model.server_count; i++)
        passed += textbook_fits(&model.servers[i]);
    printf("%-8s %-9s %10s   %d servers pass, trying every 10us and ignoring locks\n", "peer",
           "ideal", broe_duration_round(broe_clock() - began).text, passed);
    broe_model_free(&model);
}

/* getrusage() would give the peak of the process that started this one, if that was larger. */
static long peak_kilobytes(void)
{
    char status[4096];

    broe_read_file("/proc/self/status", status, sizeof status);

    const char *peak = strstr(status, "VmHWM:");

    return peak ? strtol(peak + strlen("VmHWM:"), NULL, 10) : 0;
}

static void time_simulation(const char *text, enum broe_target target, int64_t duration)
{
    struct broe_platform platform = platform_for(target);
    struct broe_model model;
    struct broe_plan plan;
    int64_t best = INT64_MAX;
    uint64_t jobs = 0;

    require(broe_model_parse(&model, "bench", text, &error) &&
            broe_plan_make(&plan, &model, &platform, &error));
    for (int i = 0; i < TRIES; i++) {
        struct broe_sim_result result;
        int64_t began = broe_clock();

        require(broe_simulate(&plan, &(struct broe_sim_options){duration}, &result, &error));
        best = broe_min(best, broe_clock() - began);
        for (size_t task = jobs = 0; task < model.task_count; task++)
            jobs += result.tasks[task].jobs;
        broe_sim_result_free(&result);
    }
    printf("%-8s %-9s %7.2f M jobs/s   %4zu tasks, %8lu jobs, peak memory %ld KiB\n", "simulate",
           broe_target_names[target], 1e3 * (double)jobs / (double)best, model.task_count,
           (unsigned long)jobs, peak_kilobytes());
    broe_plan_free(&plan);
    broe_model_free(&model);
}

/* Preemptive EDF on one CPU, with no servers, locks or statistics, scanning the tasks at each
 * event. */
static void time_plain_edf(const char *text, int64_t duration)
{
    struct broe_model model;
    int64_t release[64] = {0}, done[64] = {0};
    uint64_t jobs = 0;

    require(broe_model_parse(&model, "bench", text, &error) && model.task_count <= 64);

    int64_t began = broe_clock();

    for (int64_t now = 0, next; now < duration; now = next) {
        const struct broe_model_task *tasks = model.tasks;
        int first = -1;

        next = duration;
        for (int i = 0; i < (int)model.task_count; i++) {
            if (release[i] > now)
                next = broe_min(next, release[i]);
            else if (first < 0 || release[i] + tasks[i].timing.deadline <
                                      release[first] + tasks[first].timing.deadline)
                first = i;
        }
        if (first < 0)
            continue;
        next = broe_min(next, now + tasks[first].work.total - done[first]);
        done[first] = (done[first] + next - now) % tasks[first].work.total;
        release[first] += done[first] ? 0 : tasks[first].timing.period;
        jobs += !done[first];
    }
    printf("%-8s %-9s %7.2f M jobs/s   %4zu tasks, plain EDF with no servers or locks\n", "peer",
           "", 1e3 * (double)jobs / (double)(broe_clock() - began), model.task_count);
    broe_model_free(&model);
}

int main(void)
{
    char *small = make_system(shape_of(4, 1, 2));
    char *large = make_system(shape_of(100, 10, 2));
    char *one_cpu = make_crowd(1, false);
    char *ten_cpus = make_crowd(10, false);
    char *floating = make_crowd(10, true);
    struct shape loose = shape_of(100, 10, 2);

    loose.floating = true;

    char *unplaced = make_system(loose);

    time_simulation(small, BROE_TARGET_IDEAL, 300 * BROE_SECOND);
    time_simulation(small, BROE_TARGET_IDEAL, 10000 * BROE_SECOND);
    time_simulation(small, BROE_TARGET_LINUX, 10000 * BROE_SECOND);
    time_plain_edf(small, 10000 * BROE_SECOND);
    time_simulation(large, BROE_TARGET_IDEAL, 300 * BROE_SECOND);
    time_simulation(large, BROE_TARGET_LINUX, 300 * BROE_SECOND);
    puts("\n100 servers on one CPU:");
    time_simulation(one_cpu, BROE_TARGET_IDEAL, 300 * BROE_SECOND);
    time_simulation(one_cpu, BROE_TARGET_LINUX, 300 * BROE_SECOND);
    puts("\n100 servers on 10 CPUs, with locks between the CPUs:");
    time_simulation(ten_cpus, BROE_TARGET_IDEAL, 300 * BROE_SECOND);
    time_simulation(ten_cpus, BROE_TARGET_LINUX, 300 * BROE_SECOND);
    puts("\n100 floating servers and 1,000 tasks, with 40 global resources:");
    time_analysis(floating, BROE_TARGET_LINUX, false);
    puts("\n100 servers and 1,000 tasks on 10 CPUs, with 20 global resources:");
    for (int designs = 0; designs < 2; designs++)
        for (enum broe_target target = 0; target < BROE_TARGETS; target++)
            time_analysis(large, target, designs);
    time_textbook(large);
    puts("\nThe same, for design to place on 16 CPUs:");
    time_analysis(unplaced, BROE_TARGET_IDEAL, true);
    time_analysis(unplaced, BROE_TARGET_LINUX, true);
    puts("\nAnd with 40 resources that any of them may use:");
    time_analysis(floating, BROE_TARGET_LINUX, true);
    free(unplaced);
    free(small);
    free(large);
    free(one_cpu);
    free(ten_cpus);
    free(floating);
    return 0;
}
