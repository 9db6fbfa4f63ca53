/* What one server can do to another. Progress is counted in instructions, and not by the kernel. */
#include "broe-kernel/tables.h"
#include "rig.h"

#define DURATION_MS 500
#define STEP_US INT64_C(250)
#define SHARE_US (DURATION_MS * 1000 / 2)

static volatile uint32_t victim_us, rogue_us;

static void work_for_ever(void *progress)
{
    for (;;) {
        BURN_US(STEP_US);
        *(volatile uint32_t *)progress += STEP_US;
    }
}

static void control(void *argument)
{
    (void)argument;
    while (broe_task_wait() == 0) {
        BURN_US(30000);
        victim_us += 30000;
    }
}

/* The victim pays its own overheads. Two steps allow for its jobs, its loop and the step under way.
 */
static void run_beside(void (*rogue)(void *))
{
    int64_t charges = DURATION_MS / 20 * broe_system.budget_charge / (BROE_TIMER_HZ / 1000000);

    rig_task("rogue.loop", rogue, (void *)&rogue_us);
    rig_task("victim.control", control, NULL);
    rig_task("victim.background", work_for_ever, (void *)&victim_us);
    rig_run(BROE_MS(DURATION_MS));
    CHECK_RANGE(victim_us, SHARE_US - charges - 2 * STEP_US, SHARE_US * 101 / 100);
    CHECK_EQUAL(rig_report("victim.control").jobs, DURATION_MS / 100);
    CHECK_EQUAL(rig_report("victim.control").misses, 0);
}

static void an_endless_loop_takes_nothing_from_another_server(void)
{
    run_beside(work_for_ever);
    CHECK_RANGE(rogue_us, SHARE_US * 85 / 100, SHARE_US);
}

static void loop_with_lock(void *progress)
{
    CHECK_EQUAL(broe_lock(broe_lock_named("rogue.own")), 0);
    work_for_ever(progress);
}

static void nor_does_one_in_a_section(void)
{
    run_beside(loop_with_lock);
}

static void call_for_ever(void *argument)
{
    (void)argument;
    for (;;)
        broe_task_wait();
}

static void nor_does_one_that_calls_the_kernel(void)
{
    run_beside(call_for_ever);
    CHECK(rig_report("rogue.loop").jobs > DURATION_MS);
}

/* Sixteen floats and eight integers live across a call, and so in the registers that a switch
 * keeps.
 */
#define EIGHT(each) each(0) each(1) each(2) each(3) each(4) each(5) each(6) each(7)
#define DECLARE(i)                                                                                 \
    float f##i = (float)(seed + (i)), g##i = f##i * 3;                                             \
    uint32_t n##i = seed * ((i) + 2);
#define STIR(i)                                                                                    \
    f##i = f##i * 0.999F + g##i * 0.001F;                                                          \
    g##i += 1;                                                                                     \
    n##i = n##i * 33 + (n##i >> 7);
#define ADD(i) sum = sum * 31 + (uint32_t)(f##i * 64) + (uint32_t)g##i + n##i;

__attribute__((noinline)) static uint32_t stir(uint32_t seed)
{
    uint32_t sum = 0;

    EIGHT(DECLARE)
    for (int round = 0; round < 40; round++) {
        BURN_US(100);
        EIGHT(STIR)
    }
    EIGHT(ADD)
    return sum;
}

static void stir_in_task(void *value)
{
    *(uint32_t *)value = stir(*(uint32_t *)value);
}

static void a_switch_keeps_every_register(void)
{
    uint32_t values[] = {5, 900};
    uint32_t expected[] = {stir(values[0]), stir(values[1])};

    rig_task("rogue.loop", stir_in_task, &values[0]);
    rig_task("victim.background", stir_in_task, &values[1]);
    rig_run(BROE_MS(60));
    CHECK_EQUAL(values[0], expected[0]);
    CHECK_EQUAL(values[1], expected[1]);
}

int main(void)
{
    static const struct scenario scenarios[] = {
        SCENARIO(an_endless_loop_takes_nothing_from_another_server),
        SCENARIO(nor_does_one_in_a_section),
        SCENARIO(nor_does_one_that_calls_the_kernel),
        SCENARIO(a_switch_keeps_every_register),
    };

    return rig_main(scenarios, COUNT(scenarios));
}
