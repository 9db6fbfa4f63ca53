/*
 * Random systems that the analysis accepts, in the simulator. Each is first made as tight as the
 * analysis allows. BROE_TEST_SYSTEMS says how many for each target and protocol.
 */
#include <stdio.h>
#include <stdlib.h>

#include "judge.h"
#include "model/rewrite.h"
#include "support/generate.h"
#include "support/test.h"

#define DEFAULT_SYSTEMS 1500
#define SIMULATED_PERIODS 60
#define EFFORT 20000

struct survey {
    struct broe_platform platform;
    enum broe_protocol simulated;
    long systems, faulty, jobs, failed_checks;
    long several_cpus, floating, preemptive, waiting;
    long near_response[2], near_supply[2]; /* systems within 10% and within 1% */
};

/* With this set, a wait costs only its own length. */
static bool ignores_fresh_starts;

__typeof__(broe_supply_fresh_start) __real_broe_supply_fresh_start, __wrap_broe_supply_fresh_start;

int64_t __wrap_broe_supply_fresh_start(const struct broe_supply *supply)
{
    return ignores_fresh_starts ? 0 : __real_broe_supply_fresh_start(supply);
}

static struct shape random_shape(uint64_t *seed, enum broe_target target)
{
    /* Small numbers make events coincide. Overheads need real ones. */
    int64_t unit = target != BROE_TARGET_IDEAL ? 1000000 : broe_random(seed, 0, 1) ? 4 : 1000;
    struct shape shape = {
        .most_tasks = (int)broe_random(seed, 1, 4),
        .cpus = (int)broe_random(seed, 1, 3),
        .globals = (int)broe_random(seed, 0, 3),
        .locals = (int)broe_random(seed, 0, 2),
        .nested = true,
        .preemptive = true,
        .busy_tasks = true,
        .free_deadlines = true,
        .shortest_period = 4 * unit,
        .longest_period = broe_random(seed, 5, 40) * unit,
        .fill = (int)broe_random(seed, 30, 90),
        .longest_section = (int)broe_random(seed, 3, 70),
    };

    shape.servers = shape.cpus + (int)broe_random(seed, 0, 3);
    shape.floating = target == BROE_TARGET_LINUX && broe_random(seed, 0, 2) == 0;
    shape.bandwidth = shape.cpus * (int)broe_random(seed, 20, 80);
    shape.waits = broe_random(seed, 0, 1);
    shape.fill /= shape.waits ? 2 : 1;
    return shape;
}

static bool passes(struct broe_model *model, const struct broe_platform *platform,
                   struct broe_plan *plan, struct broe_check *check)
{
    struct broe_error error;

    assert_true(broe_plan_make(plan, model, platform, &error));
    if (broe_plan_admits(plan, &error)) {
        assert_true(broe_check_run(check, plan, &error));
        if (check->schedulable)
            return true;
        broe_check_free(check);
    }
    broe_plan_free(plan);
    return false;
}

static void give_least_budgets(struct broe_model *model, const struct broe_platform *platform)
{
    struct broe_error error;
    struct broe_plan plan;

    assert_true(broe_plan_make(&plan, model, platform, &error));
    for (size_t i = 0; i < model->server_count; i++) {
        struct broe_demand demand = plan.allotments[i].demand;
        struct broe_workload workload;

        assert_true(broe_workload_init(&workload, &plan, &model->servers[i]));
        demand.budget = broe_most_budget(platform, &demand);
        if (broe_demand_suffices(&workload, platform, &demand, EFFORT))
            model->servers[i].budget = broe_least_budget(&workload, platform, demand, 1, EFFORT);
        broe_workload_free(&workload);
    }
    broe_plan_free(&plan);
}

/* A rival that takes whatever bandwidth is left is what makes the others wait their longest. */
static void inflate(struct broe_model *model, struct broe_model_server *server,
                    const struct broe_platform *platform)
{
    struct broe_plan plan;
    struct broe_error error;
    int64_t enough = server->budget;

    for (int64_t most = server->period, steps = 0; enough < most && steps < 12; steps++) {
        server->budget = (enough + most + 1) / 2;
        assert_true(broe_plan_make(&plan, model, platform, &error));
        if (broe_plan_admits(&plan, &error) && !broe_allotment_of(&plan, server)->warning.failure)
            enough = server->budget;
        else
            most = server->budget - 1;
        broe_plan_free(&plan);
    }
    server->budget = enough;
}

static void tighten(struct broe_model *model, const struct broe_platform *platform, uint64_t *seed)
{
    struct broe_model_server *rival =
        &model->servers[broe_random(seed, 0, (int64_t)model->server_count - 1)];

    give_least_budgets(model, platform);
    give_least_budgets(model, platform);
    if (rival->tasks[rival->task_count - 1].timing.period == 0)
        inflate(model, rival, platform);
}

static void count_closeness(long counts[2], int64_t thousandths)
{
    counts[0] += thousandths >= 900;
    counts[1] += thousandths >= 990;
}

static void show(const struct broe_model *model, const struct judgement *judgement,
                 const struct broe_sim_options *options, unsigned cpus)
{
    char *text = broe_model_rewrite(model, false);

    fprintf(stderr,
            "%s# --cpus %u --for %ldns --seed %lu --vary-work %d --vary-arrivals %d\n"
            "# misses %ld, over bound %ld, under supply %ld, over delay %ld, exhausted %ld, sleeps "
            "%ld\n",
            text, cpus, (long)options->duration, (unsigned long)options->seed, options->vary_work,
            options->vary_arrivals, judgement->misses, judgement->over_bound,
            judgement->under_supply, judgement->over_delay, judgement->exhausted_in_section,
            judgement->unplanned_sleeps);
    free(text);
}

static bool has_a_wait(const struct broe_model *model)
{
    for (size_t i = 0; i < model->task_count; i++)
        if (model->tasks[i].work.waits && model->tasks[i].timing.deadline)
            return true;
    return false;
}

static void try_accepted(struct survey *survey, const struct shape *shape,
                         const struct broe_check *check, uint64_t *seed)
{
    const struct broe_model *model = check->plan->model;
    struct broe_plan simulated = *check->plan;
    struct broe_sim_options options = {SIMULATED_PERIODS * shape->longest_period,
                                       (uint64_t)broe_random(seed, 0, 1000000)};

    simulated.platform.protocol = survey->simulated;
    options.vary_work = (int)(broe_random(seed, 0, 1) * broe_random(seed, 1, 100));
    options.vary_arrivals = (int)(broe_random(seed, 0, 2) * broe_random(seed, 1, 20));

    struct judgement judgement = judge(check, &simulated, options);

    if (faults_of(&judgement) && survey->faulty++ == 0 && !ignores_fresh_starts &&
        survey->simulated == survey->platform.protocol)
        show(model, &judgement, &options, survey->platform.cpu_count);
    survey->systems++;
    survey->jobs += judgement.jobs;
    survey->failed_checks += judgement.failed_checks;
    survey->several_cpus += shape->cpus > 1 && shape->globals;
    survey->floating +=
        model->servers->cpu == BROE_FLOATING && shape->globals && shape->servers > shape->cpus;
    survey->preemptive += model->servers->preemptive_sections && shape->globals;
    survey->waiting += has_a_wait(model);
    count_closeness(survey->near_response, judgement.closest_response);
    count_closeness(survey->near_supply, judgement.closest_supply);
}

static void try_one(struct survey *survey, uint64_t *seed)
{
    struct shape shape = random_shape(seed, survey->platform.target);
    char *text = generate_system(&shape, seed);
    struct broe_model model;
    struct broe_error error;
    struct broe_plan plan;
    struct broe_check check;

    if (survey->platform.target == BROE_TARGET_LINUX)
        survey->platform.cpu_count = (unsigned)shape.cpus;
    if (!broe_model_parse(&model, "random", text, &error))
        fail_msg("%s\n%s", error.text, text);
    tighten(&model, &survey->platform, seed);
    if (passes(&model, &survey->platform, &plan, &check)) {
        try_accepted(survey, &shape, &check, seed);
        broe_check_free(&check);
        broe_plan_free(&plan);
    }
    broe_model_free(&model);
    free(text);
}

static struct survey conduct(enum broe_target target, enum broe_protocol analysed,
                             enum broe_protocol simulated, long systems)
{
    struct survey survey = {broe_platform_of(target, analysed), simulated};
    uint64_t seed = 10 * (uint64_t)target + analysed;

    while (survey.systems < systems)
        try_one(&survey, &seed);
    return survey;
}

static struct survey assert_sound(enum broe_target target, enum broe_protocol protocol)
{
    const char *wanted = getenv("BROE_TEST_SYSTEMS");
    struct survey survey =
        conduct(target, protocol, protocol, wanted ? strtol(wanted, NULL, 10) : DEFAULT_SYSTEMS);

    print_message(
        "%s, %s: %ld systems (%ld share locks across CPUs, %ld float with more servers than CPUs, "
        "%ld wait), "
        "%ld jobs, %ld failed checks; "
        "within 10%% and 1%% of a response bound: %ld, %ld; of the supply bound: %ld, %ld\n",
        broe_target_names[target], broe_protocol_names[protocol], survey.systems,
        survey.several_cpus, survey.floating, survey.waiting, survey.jobs, survey.failed_checks,
        survey.near_response[0], survey.near_response[1], survey.near_supply[0],
        survey.near_supply[1]);
    assert_int_equal(survey.faulty, 0);
    assert_true(survey.several_cpus > survey.systems / 20 &&
                survey.preemptive > survey.systems / 20 && survey.waiting > survey.systems / 20);
    assert_true(survey.near_response[0] > survey.systems / 100 &&
                survey.near_supply[0] > survey.systems / 100);
    return survey;
}

TEST(accepted_systems_keep_every_bound_on_the_ideal_target)
{
    assert_sound(BROE_TARGET_IDEAL, BROE_PROTOCOL_BROE);
}

TEST(accepted_systems_keep_every_bound_on_cortex_m)
{
    assert_sound(BROE_TARGET_CORTEX_M, BROE_PROTOCOL_BROE);
}

TEST(accepted_systems_keep_every_bound_on_linux)
{
    struct survey survey = assert_sound(BROE_TARGET_LINUX, BROE_PROTOCOL_BROE);

    assert_true(survey.floating > survey.systems / 200);
}

TEST(accepted_systems_keep_every_bound_with_overrun_and_payback)
{
    assert_sound(BROE_TARGET_IDEAL, BROE_PROTOCOL_OVERRUN_PAYBACK);
    assert_sound(BROE_TARGET_CORTEX_M, BROE_PROTOCOL_OVERRUN_PAYBACK);
}

TEST(accepted_systems_keep_every_bound_with_sirap)
{
    assert_sound(BROE_TARGET_IDEAL, BROE_PROTOCOL_SIRAP);
    assert_sound(BROE_TARGET_CORTEX_M, BROE_PROTOCOL_SIRAP);
}

/* An overrun with payback can be one holding time ahead. Without the suspension there is no limit.
 */
static void assert_confined(const struct broe_plan *plan, const struct broe_sim_result *result,
                            int64_t duration)
{
    for (size_t i = 0;
         plan->platform.protocol != BROE_PROTOCOL_NO_SUSPENSION && i < plan->model->server_count;
         i++) {
        const struct broe_allotment *allotment = &plan->allotments[i];
        const struct broe_reservation *reservation = &allotment->reservation;

        assert_in_range(result->servers[i].used, 0,
                        broe_scale_up(duration, reservation->runtime, reservation->period) +
                            reservation->runtime + allotment->demand.holding_time);
    }
}

TEST(no_overrun_gets_a_server_more_than_its_reservation)
{
    uint64_t seed = 77;
    int simulated = 0;

    for (int i = 0; i < 3000; i++) {
        enum broe_target target = (enum broe_target)(i % BROE_TARGETS);
        int64_t last = target == BROE_TARGET_LINUX ? BROE_PROTOCOL_NONE : BROE_PROTOCOLS - 1;
        struct broe_platform platform =
            broe_platform_of(target, (enum broe_protocol)broe_random(&seed, 0, last));
        struct shape shape = random_shape(&seed, target);
        struct broe_sim_options options = {
            SIMULATED_PERIODS * shape.longest_period, seed, 50, 10, 30, 8};
        char *text = generate_system(&shape, &seed);
        struct broe_sim_result result;
        struct broe_model model;
        struct broe_plan plan;
        struct broe_error error;

        platform.cpu_count =
            target == BROE_TARGET_LINUX ? (unsigned)shape.cpus : platform.cpu_count;
        assert_true(broe_model_parse(&model, "random", text, &error) &&
                    broe_plan_make(&plan, &model, &platform, &error));
        if (broe_simulate(&plan, &options, &result, &error)) {
            assert_confined(&plan, &result, options.duration);
            broe_sim_result_free(&result);
            simulated++;
        }
        broe_plan_free(&plan);
        broe_model_free(&model);
        free(text);
    }
    assert_true(simulated > 1000);
}

TEST(the_bounds_of_broe_do_not_hold_under_any_other_protocol)
{
    for (enum broe_protocol protocol = BROE_PROTOCOL_NONE; protocol < BROE_PROTOCOLS; protocol++)
        assert_true(conduct(BROE_TARGET_IDEAL, BROE_PROTOCOL_BROE, protocol, 400).faulty > 0);
    assert_true(conduct(BROE_TARGET_LINUX, BROE_PROTOCOL_BROE, BROE_PROTOCOL_NONE, 200).faulty > 0);
}

TEST(a_wait_costs_more_than_its_own_length)
{
    ignores_fresh_starts = true;
    assert_true(conduct(BROE_TARGET_IDEAL, BROE_PROTOCOL_BROE, BROE_PROTOCOL_BROE, 400).faulty > 0);
    assert_true(conduct(BROE_TARGET_LINUX, BROE_PROTOCOL_BROE, BROE_PROTOCOL_BROE, 400).faulty > 0);
    ignores_fresh_starts = false;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(accepted_systems_keep_every_bound_on_the_ideal_target),
        cmocka_unit_test(accepted_systems_keep_every_bound_on_cortex_m),
        cmocka_unit_test(accepted_systems_keep_every_bound_on_linux),
        cmocka_unit_test(accepted_systems_keep_every_bound_with_overrun_and_payback),
        cmocka_unit_test(accepted_systems_keep_every_bound_with_sirap),
        cmocka_unit_test(no_overrun_gets_a_server_more_than_its_reservation),
        cmocka_unit_test(the_bounds_of_broe_do_not_hold_under_any_other_protocol),
        cmocka_unit_test(a_wait_costs_more_than_its_own_length),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
