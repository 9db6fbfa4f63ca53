#include <stdio.h>

#include "analysis/check.h"
#include "support/scratch.h"
#include "support/test.h"
#include "util/duration.h"

#define US BROE_MICROSECOND
#define MS BROE_MILLISECOND
#define SERVER(name, budget, period, cpu)                                                          \
    "[server " #name "]\nBudget=" #budget "\nPeriod=" #period "\nCPU=" #cpu "\n"
#define RESOURCES "[resource r]\n[resource q]\n"

static struct broe_model model;
static struct broe_plan plan;
static struct broe_error error;
static struct broe_overheads assumed; /* none, unless a test sets them */

static int forget(void **state)
{
    (void)state;
    broe_plan_free(&plan);
    broe_model_free(&model);
    return 0;
}

/* On four CPUs that admit 90% each. */
static bool admit_on(const struct broe_cpus *cpus, const char *text)
{
    struct broe_platform platform = broe_platform_of(BROE_TARGET_LINUX, BROE_PROTOCOL_BROE);

    platform.cpu_count = 4;
    platform.cpus = cpus;
    platform.overheads = assumed;
    forget(NULL);
    load_model(&model, text);
    return broe_plan_make(&plan, &model, &platform, &error) && broe_plan_admits(&plan, &error);
}

static bool admit(const char *text)
{
    return admit_on(NULL, text);
}

static void assert_refused(const char *text, enum broe_failure failure, const char *line,
                           const char *cause)
{
    assert_false(admit(text));
    assert_contains(error.text, cause);
    assert_contains(error.text, line);
    assert_int_equal(error.failure, failure);
}

TEST(the_holding_time_is_the_longest_section_with_what_it_nests)
{
    assert_true(
        admit(RESOURCES SERVER(s, 5ms, 50ms, 0) "[resource s.m]\n"
                                                "[task s.a]\nWork=r:1ms r:(1ms m:1ms q:1ms)\n"
                                                "[task s.b]\nWork=r:2ms m:9ms\n"));
    assert_int_equal(plan.sharing.holds[0][0].holding_time, 0);
    assert_int_equal(plan.sharing.holds[0][1].holding_time, 3 * MS);
    assert_int_equal(plan.sharing.holds[0][2].holding_time, MS);
    assert_int_equal(plan.sharing.holds[0][0].local_ceiling, BROE_LEVEL_BACKGROUND);
    assert_int_equal(plan.sharing.holds[0][1].local_ceiling, BROE_LEVEL_TOP);
}

#define PREEMPTIVE(scheduler)                                                                      \
    RESOURCES SERVER(s, 20ms, 50ms, 0) "Sections=preemptive\nScheduler=" scheduler "\n"            \
                                       "[task s.holder]\nPeriod=1s\nDeadline=6ms\nWork=r:5ms\n"    \
                                       "[task s.above]\nPeriod=3ms\nWork=1ms\n"                    \
                                       "[task s.below]\nPeriod=9ms\nWork=1ms\n"

TEST(a_preemptive_holding_time_adds_the_tasks_above_the_ceiling)
{
    assert_true(admit(PREEMPTIVE("fp")));
    assert_int_equal(plan.sharing.holds[0][0].holding_time, 8 * MS);
    assert_true(admit(PREEMPTIVE("edf")));
    assert_int_equal(plan.sharing.holds[0][0].holding_time, 7 * MS);
}

TEST(a_preemptive_holding_time_adds_the_jobs_released_while_another_server_runs)
{
    assert_false(admit(PREEMPTIVE("fp") SERVER(rival, 1ms, 10ms, 0)));
    /* 5 + (23 + 30) / 3, rounded up */
    assert_int_equal(plan.sharing.holds[0][0].holding_time, 23 * MS);
}

TEST(the_global_ceiling_is_the_level_of_the_fastest_user)
{
    assert_true(admit(RESOURCES SERVER(a, 2ms, 40ms, 0) "Holds=r:1ms\n" SERVER(
        b, 2ms, 20ms, 0) "Holds=r:1ms\n" SERVER(c, 1ms, 10ms, 0)));
    assert_int_equal(plan.sharing.holds[0][0].global_ceiling, broe_level_of_span(20 * MS));
    assert_int_equal(plan.sharing.holds[0][0].spin, 0);
    assert_int_equal(plan.allotments[2].demand.blocking, 0);
}

TEST(the_spin_adds_up_the_longest_section_of_each_other_cpu)
{
    assert_true(admit(RESOURCES SERVER(a, 9ms, 90ms, 0) "Holds=r:1ms\n" SERVER(
        b, 9ms, 90ms, 1) "Holds=r:2ms\n" SERVER(c, 9ms, 90ms,
                                                1) "Holds=r:3ms\n" SERVER(d, 9ms, 90ms,
                                                                          2) "Holds=r:4ms\n"));
    assert_int_equal(plan.sharing.holds[0][0].spin, 7 * MS);
    assert_int_equal(plan.sharing.holds[0][0].holding_time, 8 * MS);
    assert_int_equal(plan.sharing.holds[1][0].holding_time, 7 * MS);
    assert_int_equal(plan.sharing.holds[0][0].global_ceiling, BROE_LEVEL_TOP);
    assert_int_equal(plan.allotments[1].demand.blocking, 8 * MS);
}

TEST(a_nested_spin_lengthens_the_outer_section_for_everyone)
{
    assert_true(admit(RESOURCES SERVER(a, 9ms, 90ms, 0) "[task a.t]\nWork=r:(1ms q:1ms)\n" SERVER(
        b, 9ms, 90ms, 1) "Holds=q:2ms\n" SERVER(c, 9ms, 90ms, 2) "Holds=r:1ms\n"));
    assert_int_equal(plan.sharing.holds[0][0].holding_time, 5 * MS);
    assert_int_equal(plan.sharing.holds[2][0].spin, 4 * MS);
}

TEST(blocking_includes_the_servers_above_the_ceiling)
{
    assert_true(admit(RESOURCES SERVER(user, 2ms, 40ms, 0) "Holds=r:100us\n" SERVER(
        holder, 3ms, 80ms, 0) "Holds=r:3ms\n" SERVER(above, 1ms, 4ms, 0)));
    /* (3 + 2 * 1 * 0.75) / 0.75 */
    assert_int_equal(plan.allotments[0].demand.blocking, 6 * MS);
    assert_ptr_equal(plan.allotments[0].blocker, &model.servers[1]);
}

static const struct broe_allotment *first_with_wakes(const char *text)
{
    assumed.wake = MS / 10;
    admit(text);
    assumed.wake = 0;
    assert_true(plan.allotments[0].sized);
    return &plan.allotments[0];
}

#define USER_AND_HOLDER                                                                            \
    RESOURCES SERVER(user, 2ms, 40ms, 0) "Holds=r:100us\n" SERVER(holder, 3ms, 80ms,               \
                                                                  0) "Holds=r:3ms\n"

TEST(blocking_includes_the_wake_ups_of_other_waiters)
{
    assert_int_equal(first_with_wakes(USER_AND_HOLDER)->demand.blocking, 3 * MS);
    assert_int_equal(first_with_wakes(USER_AND_HOLDER SERVER(a, 1ms, 50ms, 0)
                                          SERVER(b, 1ms, 90ms, 0) SERVER(far, 1ms, 50ms, 1))
                         ->demand.blocking,
                     3 * MS + 2 * MS / 10);

    /* A server above the ceiling wakes them again only if it has a ceiling of its own. */
    int64_t without = first_with_wakes(USER_AND_HOLDER SERVER(above, 1ms, 4ms, 0))->demand.blocking;

    assert_true(first_with_wakes(USER_AND_HOLDER SERVER(above, 1ms, 4ms, 0) "Holds=q:1us\n")
                    ->demand.blocking > without + MS / 10);
}

#define AROUND(tasks)                                                                              \
    RESOURCES SERVER(user, 2ms, 40ms, 0) "Holds=r:100us\n" SERVER(                                 \
        above, 1ms, 20ms, 0) "Holds=q:1us\n" SERVER(holder, 6ms, 80ms,                             \
                                                    0) "Scheduler=fp\nSections=preemptive\n[task " \
                                                       "holder.t]\nPeriod=1s\n" tasks

TEST(waiters_wake_whenever_the_holder_leaves_a_higher_ceiling)
{
    int64_t flat = first_with_wakes(AROUND("Work=r:1ms q:1us\n"))->demand.blocking;

    assert_int_equal(plan.sharing.holds[2][0].falls, 0);
    assert_true(first_with_wakes(AROUND("Work=r:(q:1us 998us q:1us)\n"))->demand.blocking >=
                flat + 2 * MS / 10);
    assert_int_equal(plan.sharing.holds[2][0].falls, 2);
    assert_true(plan.allotments[0].demand.waking >= 4 * MS / 10);
    /* Three of its jobs fit the section and the 74 ms in which the server can be away. */
    first_with_wakes(AROUND("Work=r:1ms\n[task holder.u]\nPeriod=30ms\nWork=q:1us\n"));
    assert_int_equal(plan.sharing.holds[2][0].falls, 3);
}

#define LOOP_BESIDE(period, keys)                                                                  \
    RESOURCES SERVER(loop, 2ms, 10ms, 0) "Aligned=yes\nHolds=r:50us\n" SERVER(other, 2ms, period,  \
                                                                              0) keys

TEST(an_aligned_server_that_can_preempt_a_holder_reserves_a_second_wake_up)
{
    int64_t one =
        first_with_wakes(LOOP_BESIDE(10ms, "Aligned=yes\nHolds=r:50us\n"))->reservation.runtime;
    const char *const preempted[] = {
        LOOP_BESIDE(20ms, "Aligned=yes\nHolds=r:50us\n"),
        LOOP_BESIDE(10ms, "Aligned=yes\nHolds=r:500us\n"),
        LOOP_BESIDE(10ms, "Holds=r:50us\n"),
    };

    assert_int_equal(one, 2 * MS + MS / 20 + MS / 10);
    for (size_t i = 0; i < sizeof preempted / sizeof *preempted; i++)
        assert_int_equal(first_with_wakes(preempted[i])->reservation.runtime, one + MS / 10);
}

#define PREEMPTED_FOR_EVER                                                                         \
    RESOURCES SERVER(s, 5ms, 9ms,                                                                  \
                     0) "Scheduler=fp\nSections=preemptive\n"                                      \
                        "[task s.t]\nPriority=1\nWork=r:1ms\n[task s.u]\nPriority=2\nWork=1ms\n"

/* A user on another CPU would make it so, and the server must not depend on there being one. */
TEST(a_section_is_made_non_preemptive_if_only_that_passes)
{
    assert_true(admit(PREEMPTED_FOR_EVER));
    assert_int_equal(plan.sharing.holds[0][0].local_ceiling, BROE_LEVEL_TOP);
}

TEST(what_cannot_be_admitted_is_named_with_its_line)
{
    assert_refused(PREEMPTED_FOR_EVER "[task s.v]\nPriority=3\nPeriod=9ms\nWork=1ms\n",
                   BROE_NOT_ADMITTED, ":11:", "Sections=non-preemptive");
    assert_refused(
        RESOURCES SERVER(a, 1ms, 9ms, 0) "Holds=r:1ms\n" SERVER(b, 5ms, 90ms, 1) "Holds=r:1ms\n",
        BROE_NOT_ADMITTED, ":7:", "with the spin");
    assert_refused(RESOURCES SERVER(a, 9ms, 90ms, 0) "[task a.t]\nWork=r:(q:1ms)\n" SERVER(
                       b, 9ms, 90ms, 1) "[task b.t]\nWork=q:(r:1ms)\n",
                   BROE_NOT_ADMITTED, ":2:", "opposite orders");
    assert_refused(SERVER(a, 5ms, 10ms, 0) SERVER(b, 5ms, 10ms, 0), BROE_NOT_ADMITTED, ":6:",
                   "of 100.0%, or 100.0% with blocking and overheads, and the kernel admits 90.0%");
    assert_refused(
        RESOURCES SERVER(a, 4ms, 10ms, 0) "Holds=r:2ms\n" SERVER(b, 4ms, 10ms, 0) "Holds=r:2ms\n",
        BROE_NOT_ADMITTED, ":9:", "with blocking and overheads");
    assert_refused(
        RESOURCES SERVER(a, 1ms, 2ms, 0) "Holds=r:1us\n" SERVER(b, 5ms, 90ms, 0) "Holds=r:3ms\n",
        BROE_NOT_ADMITTED, ":4:", "3ms is blocking by server b on 'r'");
    assert_refused(SERVER(a, 1s, 10s, 0), BROE_MACHINE_REFUSED,
                   ":3:", "periods from 100us to 4.19s");
    assert_refused(SERVER(a, 14us, 10ms, 0), BROE_NOT_ADMITTED,
                   ":2:", "too small to make progress");
}

#define FLOATING(name) "[server " #name "]\nBudget=6.5ms\nPeriod=10ms\n"

TEST(floating_servers_have_no_room_on_isolated_cpus_and_less_on_small_cores)
{
    static const struct broe_cpus isolated = {.each = {{1024}, {1024}, {1024, true}, {1024, true}}};
    static const struct broe_cpus mixed = {.each = {{1024}, {256}, {256}, {256}}};
    const char *three = FLOATING(a) FLOATING(b) FLOATING(c);

    assert_true(admit(three));
    assert_false(admit_on(&isolated, three));
    assert_true(admit_on(&isolated, FLOATING(a) FLOATING(b) SERVER(c, 6.5ms, 10ms, 3)));
    assert_false(admit_on(&mixed, three));
    assert_true(admit_on(&mixed, FLOATING(a) FLOATING(b) SERVER(c, 6.5ms, 10ms, 3)));
    assert_contains(plan.allotments[0].warning.text, "can land on CPU 2, which has 25%");
}

/*
 * The worst that the kernel's rules allow: a whole budget first, and from then on each activation
 * late, blocked, and abandoned with H left, until a last one that runs as late as it can.
 */
static bool keeps_the_promise(const struct broe_demand *demand, int64_t budget, int64_t period)
{
    const struct broe_overheads *costs = &broe_linux_overheads;
    int64_t late = demand->blocking + costs->latency;
    int64_t drift = demand->holding_time || demand->blocking ? late : 0;
    int64_t now = period - budget + late;
    int64_t supplied = 0;

    for (int activation = 0; activation < 1000; activation++) {
        int64_t runs_at = now + period - budget + costs->activation;
        int64_t owed_since = broe_service_delay(demand->budget, demand->period);

        if ((broe_int128)supplied * demand->period <
            (broe_int128)(runs_at - owed_since) * demand->budget)
            return false;
        supplied += budget - demand->holding_time - costs->activation;
        now += period - demand->holding_time + drift;
    }
    return true;
}

TEST(a_sized_reservation_keeps_the_promise_and_an_unsized_one_does_not)
{
    uint64_t seed = 11;
    int sized = 0;

    for (int i = 0; i < 3000; i++) {
        struct broe_demand demand = {.period = broe_random(&seed, MS, 200 * MS)};
        struct broe_reservation reservation;

        demand.budget = broe_random(&seed, 50 * US, demand.period);
        demand.holding_time = i % 3 ? broe_random(&seed, 1, demand.budget) : 0;
        demand.blocking = i % 5 ? broe_random(&seed, 1, demand.period / 4) : 0;
        assert_false(keeps_the_promise(&demand, demand.budget, demand.period));
        if (!broe_reservation_size(&demand, &broe_linux_overheads, &reservation))
            continue;
        sized++;
        assert_true(reservation.runtime <= reservation.period);
        assert_true(keeps_the_promise(&demand, reservation.runtime - broe_linux_overheads.margin,
                                      reservation.period));
    }
    assert_true(sized > 2500);
}

TEST(a_fixed_priority_test_takes_a_few_steps_for_each_pair_of_tasks)
{
    enum {
        TASKS = 400
    };
    static char text[TASKS * 64];
    FILE *out = fmemopen(text, sizeof text, "w");
    struct broe_workload workload;
    int64_t effort = INT32_MAX;

    fputs(SERVER(s, 5ms, 10ms, 0) "Scheduler=fp\n", out);
    for (int i = 1; i <= TASKS; i++)
        fprintf(out, "[task s.t%d]\nPeriod=%dms\nWork=%dus\n", i, 1000 + 97 * i,
                (1000 + 97 * i) * 350 / TASKS);
    fclose(out);
    assert_true(admit(text));
    assert_true(broe_workload_init(&workload, &plan, model.servers));
    assert_int_equal(broe_workload_analyse(&workload, &plan.allotments->supply, effort).kind,
                     BROE_SHORTFALL_NONE);
    assert_in_range(effort - workload.effort, 1, 2 * TASKS * TASKS);
    broe_workload_free(&workload);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(the_holding_time_is_the_longest_section_with_what_it_nests,
                                  forget),
        cmocka_unit_test_teardown(a_preemptive_holding_time_adds_the_tasks_above_the_ceiling,
                                  forget),
        cmocka_unit_test_teardown(
            a_preemptive_holding_time_adds_the_jobs_released_while_another_server_runs, forget),
        cmocka_unit_test_teardown(the_global_ceiling_is_the_level_of_the_fastest_user, forget),
        cmocka_unit_test_teardown(the_spin_adds_up_the_longest_section_of_each_other_cpu, forget),
        cmocka_unit_test_teardown(a_nested_spin_lengthens_the_outer_section_for_everyone, forget),
        cmocka_unit_test_teardown(blocking_includes_the_servers_above_the_ceiling, forget),
        cmocka_unit_test_teardown(blocking_includes_the_wake_ups_of_other_waiters, forget),
        cmocka_unit_test_teardown(waiters_wake_whenever_the_holder_leaves_a_higher_ceiling, forget),
        cmocka_unit_test_teardown(
            an_aligned_server_that_can_preempt_a_holder_reserves_a_second_wake_up, forget),
        cmocka_unit_test_teardown(what_cannot_be_admitted_is_named_with_its_line, forget),
        cmocka_unit_test_teardown(
            floating_servers_have_no_room_on_isolated_cpus_and_less_on_small_cores, forget),
        cmocka_unit_test_teardown(a_sized_reservation_keeps_the_promise_and_an_unsized_one_does_not,
                                  forget),
        cmocka_unit_test_teardown(a_fixed_priority_test_takes_a_few_steps_for_each_pair_of_tasks,
                                  forget),
        cmocka_unit_test_teardown(a_section_is_made_non_preemptive_if_only_that_passes, forget),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
