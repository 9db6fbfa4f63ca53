/* broe design. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "analysis/choice.h"
#include "analysis/design.h"
#include "support/command.h"
#include "support/generate.h"

#define US BROE_MICROSECOND

#define UNSIZED                                                                                    \
    "# Mine.\n[resource bus]\n[server a]\n  Period=1s   # to be found\n"                           \
    "[task a.t]\nPeriod=20ms\nWork=1ms bus:200us\n[task a.u]\nPeriod=70ms\nWork=5ms\n"

TEST(the_result_keeps_the_files_and_passes_the_check_on_each_target)
{
    const char *mine = scratch_file("mine.broe", UNSIZED);
    const char *sized = scratch_path("sized.broe");

    for (const char *const *target = ARGUMENTS("linux", "ideal", "cortex-m"); *target; target++) {
        command_run(ARGUMENTS("design", mine, example("SYSTEMS", "inversion.broe"), "--cpus=4",
                              "--target", *target, "-o", sized),
                    0);
        assert_contains(contents(sized), "# Mine.\n[resource bus]\n[server a]\nBudget=");
        assert_contains(contents(sized), "s   # to be found\n[task a.t]");
        assert_contains(contents(sized), "\nBudget=12ms\nPeriod=41ms\n");
        command_run(ARGUMENTS("check", sized, "--cpus=4", "--target", *target), 0);
    }
    command_run(ARGUMENTS("design", mine, example("SYSTEMS", "inversion.broe"), "--cpus=2"), 0);
    assert_contains(outcome.out, "CPU=1\n");
    command_run(ARGUMENTS("design", mine, example("SYSTEMS", "inversion.broe"), "--cpu=3"), 0);
    assert_contains(outcome.out, "CPU=3\n");
}

TEST(what_cannot_be_sized_is_explained_and_nothing_is_written)
{
    const char *kept = scratch_file("kept.broe", "earlier");

    command_run(
        ARGUMENTS("design",
                  scratch_file("f.broe", "[server a]\n[task a.t]\nPeriod=10ms\nWork=11ms\n"), "-o",
                  kept),
        1);
    assert_contains(outcome.err, "task a.t can miss its deadline");
    assert_string_equal(contents(kept), "earlier");
    command_run(ARGUMENTS("design", scratch_file("f.broe", "[server a]\n[task a.t]\nWork=1ms\n")),
                2);
    assert_contains(outcome.err, "f.broe:1: server a has no task with a deadline");
}

static double cost(int64_t budget, int64_t period)
{
    return (double)(budget + 10 * US) / (double)period;
}

/* Every period, in steps of 10 us. */
static double least_cost(const struct broe_plan *plan)
{
    struct broe_demand demand = plan->allotments->demand;
    struct broe_workload workload;
    double least = 2;

    assert_true(broe_workload_init(&workload, plan, plan->model->servers));
    for (demand.period = 10 * US; demand.period <= workload.activities->deadline;
         demand.period += 10 * US) {
        demand.budget = demand.period;
        if (!broe_demand_suffices(&workload, &plan->platform, &demand, 10000))
            continue;

        double found =
            cost(broe_least_budget(&workload, &plan->platform, demand, 10, 10000), demand.period);

        least = found < least ? found : least;
    }
    broe_workload_free(&workload);
    return least;
}

TEST(the_bandwidth_is_within_a_hundredth_of_what_trying_every_period_finds)
{
    struct broe_platform platform = broe_platform_of(BROE_TARGET_IDEAL, BROE_PROTOCOL_BROE);
    struct shape shape = {1,
                          4,
                          1,
                          .globals = 1,
                          .locals = 1,
                          .free_deadlines = true,
                          .shortest_period = 1000 * US,
                          .longest_period = 2000 * US,
                          .bandwidth = 50,
                          .fill = 60,
                          .longest_section = 20};
    uint64_t seed = 4;

    for (int i = 0; i < 30; i++) {
        char *text = generate_system(&shape, &seed);
        struct broe_model model;
        struct broe_plan plan;
        struct broe_error error;

        assert_true(broe_model_parse(&model, "random", text, &error));
        model.servers->states_alignment = true;
        assert_true(broe_design(&model, &platform, (struct broe_design_options){10 * US}, &error));
        assert_true(broe_plan_make(&plan, &model, &platform, &error));
        assert_true(cost(model.servers->budget, model.servers->period) <= 1.01 * least_cost(&plan));
        broe_plan_free(&plan);
        broe_model_free(&model);
        free(text);
    }
}

TEST(a_dearer_switch_gives_a_longer_period)
{
    const char *mine = scratch_file("mine.broe", UNSIZED);

    command_run(ARGUMENTS("design", mine, "--target=ideal", "--overhead=1us", "--json"), 0);

    int64_t period = server_field("a", "period_ns");

    command_run(ARGUMENTS("design", mine, "--target=ideal", "--overhead=500us", "--json"), 0);
    assert_true(server_field("a", "period_ns") > period);
}

#define LOCKER(name, period, work, resource)                                                       \
    "[server " name "]\nCPU=0\n[task " name ".t]\nPeriod=" period "\nWork=" work " " resource      \
    ":10us\n"

TEST(servers_that_block_each_other_on_linux_are_repaired)
{
    const char *text = "[resource r]\n[resource q]\n" LOCKER("a", "5199625us", "207985us", "r")
        LOCKER("b", "3139982us", "125599us", "q") LOCKER("c", "3096360us", "123854us", "r")
            LOCKER("d", "1049207us", "41968us", "q") LOCKER("e", "3163189us", "126527us", "r");

    command_run(ARGUMENTS("design", scratch_file("f.broe", text), "--target=linux"), 0);
}

#define SIZED(name)                                                                                \
    "[server " name "]\nBudget=5us\nPeriod=10us\nAligned=no\n[task " name                          \
    ".t]\nPeriod=10ms\nWork=4.99ms\n"

/* At this overhead, each server alone is cheapest with most of the CPU. */
TEST(the_given_sizes_are_kept_if_only_they_pass)
{
    command_run(ARGUMENTS("design", scratch_file("f.broe", SIZED("a") SIZED("b")), "--target=ideal",
                          "--overhead=20ms", "--json"),
                0);
    assert_int_equal(server_field("a", "budget_ns"), 5 * US);
    assert_int_equal(server_field("b", "period_ns"), 10 * US);
}

TEST(a_deadline_far_beyond_the_longest_period_needs_little_bandwidth)
{
    const char *text = "[server s]\n[task s.t]\nPeriod=20000s\nWork=1ms\n";

    command_run(ARGUMENTS("design", scratch_file("f.broe", text), "--target=linux", "--json"), 0);
    assert_true(server_field("s", "budget_ns") < server_field("s", "period_ns") / 1000);
}

static double reserved_percent(void)
{
    json_t *servers = json_object_get(outcome.json, "servers");
    double total = 0;

    for (size_t i = 0; i < json_array_size(servers); i++) {
        const char *name = json_string_value(json_object_get(json_array_get(servers, i), "name"));

        total += 100.0 * (double)server_field(name, "reserved_runtime_ns") /
                 (double)server_field(name, "reserved_period_ns");
    }
    return total;
}

TEST(the_prices_of_the_examples_are_within_their_targets)
{
    static const struct {
        const char *file;
        double target;
    } prices[] = {{"../prices/kilohertz.broe", 22},
                  {"../prices/pair.broe", 52},
                  {"../prices/four-kilohertz.broe", 70},
                  {"../prices/quartet.broe", 68},
                  {"../prices/flight.broe", 90}};

    for (size_t i = 0; i < COUNT(prices); i++) {
        const char *sized = scratch_path("sized.broe");

        command_run(ARGUMENTS("design", example("SYSTEMS", prices[i].file), "--cpu=1", "-o", sized),
                    0);
        command_run(ARGUMENTS("check", sized, "--json"), 0);
        assert_true(reserved_percent() <= prices[i].target);
    }
}

#define LOOP(keys, task_keys) "[server s]\n" keys "[task s.t]\nPeriod=1ms\nWork=100us\n" task_keys

static bool is_aligned(const char *text)
{
    command_run(ARGUMENTS("design", scratch_file("f.broe", text), "--json"), 0);
    return json_is_true(json_object_get(server_entry("s"), "aligned"));
}

TEST(a_server_is_aligned_only_where_its_file_and_its_work_allow)
{
    assert_true(is_aligned(LOOP("", "")));
    assert_false(is_aligned(LOOP("Aligned=no\n", "")));
    assert_true(reserved_percent() > 44);
    assert_false(is_aligned(LOOP("", "Arrival=sporadic\n")));
    assert_false(is_aligned(LOOP("", "[task s.u]\nPeriod=1s\nWork=1us wait 1us 1us\n")));
}

#define SHARING(keys)                                                                              \
    "[resource r]\n" keys "[server fast]\n[task fast.t]\nPeriod=5ms\nWork=2500us\n"                \
    "[server a]\n[task a.t]\nPeriod=20ms\nWork=r:10us\n"                                           \
    "[server b]\n[task b.t]\nPeriod=20ms\nWork=2ms r:10us\n"

TEST(a_short_section_stops_the_whole_cpu_where_that_is_cheaper)
{
    command_run(ARGUMENTS("design", scratch_file("f.broe", SHARING("Ceiling=users\n")), "--cpu=0",
                          "--json"),
                0);

    double with_the_lowest = reserved_percent();

    command_run(ARGUMENTS("design", scratch_file("f.broe", SHARING("")), "--cpu=0", "--json"), 0);
    assert_contains(outcome.out, "[resource r]\\nCeiling=cpu\\n");
    assert_true(reserved_percent() < with_the_lowest - 2);
}

#define USER(name, work, resource)                                                                 \
    "[server " name "]\n[task " name ".t]\nPeriod=10ms\nWork=" work " " resource ":100us\n"
#define TWO_PAIRS(work)                                                                            \
    "[resource r]\n[resource q]\n" USER("a", work, "r") USER("b", work, "q") USER("c", work, "q")  \
        USER("d", work, "r")

TEST(servers_that_share_a_lock_are_placed_together)
{
    command_run(ARGUMENTS("design", scratch_file("f.broe", TWO_PAIRS("3ms")), "--cpus=4", "--json"),
                0);
    assert_int_equal(server_field("a", "cpu"), server_field("d", "cpu"));
    assert_int_equal(server_field("b", "cpu"), server_field("c", "cpu"));
    assert_int_equal(server_field("a", "cpu") + server_field("b", "cpu"), 3 + 2);
    command_run(ARGUMENTS("design", scratch_file("f.broe", TWO_PAIRS("6ms")), "--cpus=4", "--json"),
                0);
    assert_int_not_equal(server_field("a", "cpu"), server_field("d", "cpu"));
}

static struct broe_merit design_placed(const char *text, unsigned cpus, int placement)
{
    struct broe_platform platform = broe_platform_of(BROE_TARGET_LINUX, BROE_PROTOCOL_BROE);
    struct broe_model model;
    struct broe_plan plan;
    struct broe_error error;

    platform.cpu_count = 2;
    assert_true(broe_model_parse(&model, "random", text, &error));
    for (size_t i = 0; cpus == 0 && i < model.server_count; i++)
        model.servers[i].cpu = placement >> i & 1;
    assert_true(broe_design(&model, &platform, (struct broe_design_options){0, cpus}, &error) &&
                broe_plan_make(&plan, &model, &platform, &error));

    struct broe_merit merit = broe_merit_of(&plan, 0);

    broe_plan_free(&plan);
    broe_model_free(&model);
    return merit;
}

TEST(the_placement_is_about_as_good_as_the_best_of_all)
{
    struct shape shape = {4,
                          2,
                          2,
                          .floating = true,
                          .globals = 3,
                          .shortest_period = 2000 * US,
                          .longest_period = 9000 * US,
                          .fill = 80,
                          .longest_section = 10};
    uint64_t seed = 6;
    int fitting = 0;

    for (shape.bandwidth = 90; shape.bandwidth < 210; shape.bandwidth += 6) {
        char *text = generate_system(&shape, &seed);
        struct broe_merit found = design_placed(text, 2, 0);

        for (int placement = 0; placement < 1 << (shape.servers - 1); placement++) {
            struct broe_merit other = design_placed(text, 0, placement);

            assert_true(other.trouble ||
                        (!found.trouble && found.cost <= other.cost + other.cost / 20));
        }
        fitting += !found.trouble;
        free(text);
    }
    assert_in_range(fitting, 5, 19);
}

#define CROWDED(name, period, work)                                                                \
    "[server " name "]\n[task " name ".t]\nPeriod=" period "\nWork=r:20us " work "\n"

/* At its own cheapest, each would keep the others waiting for too long. */
TEST(floating_servers_that_outnumber_the_cpus_get_shorter_periods)
{
    struct broe_platform platform = broe_platform_of(BROE_TARGET_LINUX, BROE_PROTOCOL_BROE);
    struct broe_model model;
    struct broe_plan plan;
    struct broe_error error;

    platform.cpu_count = 2;
    assert_true(broe_model_load_unsized(
        &model,
        ARGUMENTS(scratch_file(
            "f.broe", "[resource r]\n" CROWDED("a", "5ms", "230us") CROWDED("b", "10ms", "480us")
                          CROWDED("c", "20ms", "980us") CROWDED("d", "50ms", "2480us"))),
        1, &error));
    assert_true(broe_design(&model, &platform, (struct broe_design_options){0}, &error) &&
                broe_plan_make(&plan, &model, &platform, &error));
    assert_int_equal(broe_plan_failures(&plan), 0);
    assert_int_equal(model.servers->cpu, BROE_FLOATING);
    broe_plan_free(&plan);
    broe_model_free(&model);
}

TEST(what_does_not_fit_is_told_by_how_much_and_its_remedies_work)
{
    char text[1024];

    command_run(ARGUMENTS("design", scratch_file("f.broe", TWO_PAIRS("3ms")), "--cpus=1", "--json"),
                1);
    assert_contains(outcome.err, "% of a CPU more than there is room for");
    assert_contains(outcome.err, "it would fit pinned to 2 CPUs; use --cpus 2");

    int less =
        (int)json_integer_value(json_object_get(outcome.json, "fits_with_less_work_percent"));

    for (int too_little = 0; too_little < 2; too_little++) {
        int percent = 100 - less + too_little;
        int length = snprintf(text, sizeof text, "[resource r]\n[resource q]\n");

        for (int i = 0; i < 4; i++)
            length += snprintf(text + length, sizeof text - (size_t)length,
                               "[server s%d]\n[task s%d.t]\nPeriod=10ms\nWork=%dus %c:%dus\n", i, i,
                               30 * percent, "rqqr"[i], percent);
        command_run(ARGUMENTS("design", scratch_file("f.broe", text), "--cpus=1"), too_little);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(the_result_keeps_the_files_and_passes_the_check_on_each_target,
                                  end_command),
        cmocka_unit_test_teardown(what_cannot_be_sized_is_explained_and_nothing_is_written,
                                  end_command),
        cmocka_unit_test_teardown(
            the_bandwidth_is_within_a_hundredth_of_what_trying_every_period_finds, end_command),
        cmocka_unit_test_teardown(a_dearer_switch_gives_a_longer_period, end_command),
        cmocka_unit_test_teardown(servers_that_block_each_other_on_linux_are_repaired, end_command),
        cmocka_unit_test_teardown(the_given_sizes_are_kept_if_only_they_pass, end_command),
        cmocka_unit_test_teardown(a_deadline_far_beyond_the_longest_period_needs_little_bandwidth,
                                  end_command),
        cmocka_unit_test_teardown(the_prices_of_the_examples_are_within_their_targets, end_command),
        cmocka_unit_test_teardown(a_server_is_aligned_only_where_its_file_and_its_work_allow,
                                  end_command),
        cmocka_unit_test_teardown(a_short_section_stops_the_whole_cpu_where_that_is_cheaper,
                                  end_command),
        cmocka_unit_test_teardown(servers_that_share_a_lock_are_placed_together, end_command),
        cmocka_unit_test_teardown(the_placement_is_about_as_good_as_the_best_of_all, end_command),
        cmocka_unit_test_teardown(floating_servers_that_outnumber_the_cpus_get_shorter_periods,
                                  end_command),
        cmocka_unit_test_teardown(what_does_not_fit_is_told_by_how_much_and_its_remedies_work,
                                  end_command),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
