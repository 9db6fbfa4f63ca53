/* Real traces against the simulator's. They agree only on a quiet machine, so tests/guest/quiet
 * runs this. */
#include <stdlib.h>

#include "supervisor/platform.h"
#include "support/command.h"
#include "support/generate.h"
#include "support/history.h"
#include "util/duration.h"

#define MS BROE_MILLISECOND
#define SEEDED_SYSTEMS 40
/* A busy server never starts afresh, so in a longer run too many ties depend on each other. */
#define SEEDED_DURATION (70 * MS)
/* The runtime records a release when it next has the CPU, so a run goes on beyond what is compared.
 */
#define LONGEST_WAIT (50 * MS)

/* The runtime learns of a replenishment, or of the end of a sleep, only when it next has the CPU.
 */
#define COMPARED                                                                                   \
    (1 << BROE_EVENT_RELEASE | 1 << BROE_EVENT_LOCK | 1 << BROE_EVENT_UNLOCK |                     \
     1 << BROE_EVENT_COMPLETE | 1 << BROE_EVENT_EXHAUST | 1 << BROE_EVENT_CHECK_FAILS)

/*
 * Under emulation, asking the kernel for the budget takes over 100 us. With less margin than that,
 * a sleep for a new budget can fail and be made again, which the simulator rightly never does.
 */
#define OVERHEADS                                                                                  \
    "Format=1\nMargin=250us\nLatency=60us\nActivation=110us\nSection=20us\nJob=60us\n#+Wake="      \
    "30us\n#+Dispatch=10us\n"

#define STUCK_HOLDER                                                                               \
    "[resource r]\n[server holder]\nBudget=80ms\nPeriod=200ms\nCPU=0\n"                            \
    "[task holder.t]\nWork=r:100us\nActual=r:forever\n"                                            \
    "[server user]\nBudget=1ms\nPeriod=8ms\nHolds=r:50us\nCPU=0\n"

static struct history run;
static struct broe_model model;
static struct broe_plan plan;
static struct comparison comparison;

/* Returns whether the system can run at all. */
static bool admits(const char *text)
{
    struct broe_platform platform;
    struct broe_error error;

    broe_plan_free(&plan);
    broe_model_free(&model);
    load_model(&model, text);
    assert_true(broe_this_machine(&platform, BROE_PROTOCOL_BROE, &error));
    assert_true(broe_plan_make(&plan, &model, &platform, &error));
    return broe_plan_admits(&plan, &error);
}

static bool runs_as_simulated(const char *text, int64_t duration, const char *protocol)
{
    const struct broe_overheads *overheads = &plan.platform.overheads;

    command_run(ARGUMENTS("run", scratch_file("system.broe", text), "--for",
                          broe_duration_format(duration + LONGEST_WAIT).text, "--protocol",
                          protocol, "--trace", scratch_path("trace")),
                0);
    assert_int_equal(history_read(&run, scratch_path("trace")), 0);
    /* A stuck holder records its exhaustion only once the kernel lets it run again. */
    comparison.kinds = strstr(text, "forever") ? COMPARED & ~(1U << BROE_EVENT_EXHAUST) : COMPARED;
    comparison.horizon = duration;
    comparison.tolerance = overheads->latency + overheads->activation + overheads->job;
    return history_agrees(&run, &plan, &comparison);
}

static long count_of(int kind)
{
    long count = 0;

    for (size_t i = 0; i < run.count; i++)
        count += run.entries[i].kind == kind;
    return count;
}

static void assert_as_simulated(const char *text, int64_t duration)
{
    if (!runs_as_simulated(text, duration, "broe")) {
        fputs(text, stderr);
        history_show_difference(&run, &comparison);
        fail_msg("%s", comparison.why);
    }
}

TEST(a_bystander_outwaits_a_stuck_holder_as_simulated)
{
    const char *text = STUCK_HOLDER "[server bystander]\nBudget=2ms\nPeriod=10ms\nCPU=0\n"
                                    "[task bystander.t]\nPeriod=20ms\nOffset=3ms\nWork=500us\n";

    assert_true(admits(text));
    assert_as_simulated(text, 300 * MS);
    assert_int_equal(count_of(BROE_EVENT_COMPLETE), 18);
    assert_true(count_of(BROE_EVENT_BLOCKED) > 0);
}

TEST(a_task_runs_on_beside_one_that_waits_for_a_stuck_holder_as_simulated)
{
    const char *text = STUCK_HOLDER "[task user.waiter]\nPeriod=1s\nOffset=90ms\nWork=r:50us\n"
                                    "[task user.other]\nPeriod=20ms\nOffset=15ms\nWork=200us\n";

    assert_true(admits(text));
    assert_as_simulated(text, 190 * MS);
    assert_int_equal(count_of(BROE_EVENT_COMPLETE), 12);
}

TEST(seeded_systems_run_as_they_are_simulated)
{
    long exhaustions = 0, checks = 0, waits = 0, drawn = 0;
    uint64_t seed = 3;

    comparison = (struct comparison){0};
    for (int done = 0; done < SEEDED_SYSTEMS; drawn++) {
        struct shape shape = {
            .servers = 2 + done % 2,
            .most_tasks = 3,
            .cpus = 1,
            .globals = 2,
            .locals = 1,
            .nested = true,
            .preemptive = true,
            .busy_tasks = true,
            .free_deadlines = true,
            .shortest_period = 10 * MS,
            .longest_period = 25 * MS,
            .bandwidth = 45,
            .fill = 80,
            .longest_section = 30,
            .aligned = done % 4 == 3,
        };
        char *text = generate_system(&shape, &seed);

        if (admits(text)) {
            assert_as_simulated(text, SEEDED_DURATION);
            exhaustions += count_of(BROE_EVENT_EXHAUST);
            checks += count_of(BROE_EVENT_CHECK_FAILS);
            waits += count_of(BROE_EVENT_BLOCKED);
            done++;
        }
        free(text);
    }
    print_message("%d admitted of %ld drawn: %ld events, with %ld exhaustions, %ld failed checks "
                  "and %ld waits; variants share %ld differences\n",
                  SEEDED_SYSTEMS, drawn, comparison.events, exhaustions, checks, waits,
                  comparison.excused);
    assert_true(exhaustions && checks && waits);
}

TEST(a_run_without_the_protocol_is_not_as_simulated)
{
    const char *text = "[resource r]\n[server a]\nBudget=5ms\nPeriod=20ms\nCPU=0\n"
                       "[task a.t]\nPeriod=100ms\nWork=4ms r:3ms 3ms r:3ms 2ms r:3ms\n";

    assert_true(admits(text));
    assert_as_simulated(text, 100 * MS);
    assert_false(runs_as_simulated(text, 100 * MS, "none"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_bystander_outwaits_a_stuck_holder_as_simulated, end_command),
        cmocka_unit_test_teardown(
            a_task_runs_on_beside_one_that_waits_for_a_stuck_holder_as_simulated, end_command),
        cmocka_unit_test_teardown(seeded_systems_run_as_they_are_simulated, end_command),
        cmocka_unit_test_teardown(a_run_without_the_protocol_is_not_as_simulated, end_command),
    };

    require_deadline_scheduling();
    setenv("BROE_OVERHEADS", scratch_file("overheads", OVERHEADS), true);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
