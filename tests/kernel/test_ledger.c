/* The ledger beside the kernel's own figure, with a rival deadline thread on every CPU. */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "linux/server/server.h"
#include "linux/system/machine.h"
#include "support/stage.h"

#define US BROE_MICROSECOND
#define STEPS 3000
#define MAX_RIVALS 64

static const struct broe_reservation reservation = {1100 * US, 3000 * US};

static struct {
    bool assumes_refills; /* the mechanism off: any sleep counts as one */
    int compared, overstated, close;
    int failed_checks, replenished_short;
    uint64_t replenishments;
} trial;

static _Atomic bool over;

/* Not through the ledger, and in place even for a task. */
static int64_t kernel_remaining(int file)
{
    char text[8192] = "";

    broe_read_clock(CLOCK_THREAD_CPUTIME_ID);
    broe_syscall(SYS_pread64, file, (long)text, sizeof text - 1, 0, 0, 0);

    const char *field = strstr(text, "dl.runtime");

    return field ? strtoll(strchr(field, ':') + 1, NULL, 10) : INT64_MIN;
}

/* `claimed` was the ledger's figure when the thread's CPU clock read `cpu_time`. */
static void compare(int file, int64_t claimed, int64_t cpu_time)
{
    int64_t truth = kernel_remaining(file);
    int64_t since = broe_read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu_time;

    trial.compared++;
    trial.overstated += claimed - since > truth;
    trial.close += truth - claimed < reservation.runtime / 4;
}

static void burn(int64_t duration)
{
    for (int64_t until = broe_clock() + duration; broe_clock() < until;)
        continue;
}

static void take_step(struct broe_ledger *ledger, uint64_t *seed)
{
    int64_t choice = broe_random(seed, 0, 99);
    int64_t nap = broe_random(seed, 0, choice % 2 ? 30 * US : 2000 * US);
    _Atomic uint32_t word = 0;

    if (ledger->cbs.remaining <= BROE_SHORTEST_SLICE) {
        broe_ledger_exhaust(ledger);
    } else if (choice < 50) {
        burn(broe_random(seed, 0, broe_min(ledger->cbs.remaining, 400 * US)));
    } else if (choice < 52) {
        burn(ledger->runtime + broe_random(seed, 0, 3000 * US));
    } else if (choice < 56) {
        usleep((useconds_t)(nap / US)); /* behind the ledger's back, as for a page */
    } else if (choice < 80) {
        broe_ledger_sleep(ledger, &word, 0, broe_clock() + nap);
        if (trial.assumes_refills)
            ledger->runtime = reservation.runtime;
    } else {
        broe_ledger_replenish(ledger);
        trial.failed_checks++;
        trial.replenished_short += ledger->runtime < reservation.runtime * 3 / 4;
    }
}

static void *keep_ledger(void *unused)
{
    int file = open("/proc/thread-self/sched", O_RDONLY);
    struct broe_ledger ledger;
    uint64_t seed = 5;

    if (broe_kernel_reserve(0, &reservation) != 0 ||
        broe_ledger_open(&ledger, &reservation, broe_linux_overheads.margin) != 0)
        return unused;
    for (int step = 0; step < (trial.assumes_refills ? STEPS / 10 : STEPS); step++) {
        broe_ledger_read(&ledger, broe_clock());
        take_step(&ledger, &seed);
        compare(file, ledger.runtime, ledger.cpu_time);
    }
    trial.replenishments = ledger.replenishments;
    broe_ledger_close(&ledger);
    close(file);
    return unused;
}

static void *rival(void *unused)
{
    if (broe_kernel_reserve(0, &(struct broe_reservation){500 * US, 1700 * US}) != 0)
        abort();
    for (; !over; sched_yield())
        burn(400 * US);
    return unused;
}

static void run_trial(bool assumes_refills)
{
    int64_t count = broe_min(sysconf(_SC_NPROCESSORS_ONLN), MAX_RIVALS);
    pthread_t rivals[MAX_RIVALS];
    pthread_t keeper;

    memset(&trial, 0, sizeof trial);
    trial.assumes_refills = assumes_refills;
    over = false;
    for (int64_t i = 0; i < count; i++)
        pthread_create(&rivals[i], NULL, rival, NULL);
    pthread_create(&keeper, NULL, keep_ledger, NULL);
    pthread_join(keeper, NULL);
    over = true;
    for (int64_t i = 0; i < count; i++)
        pthread_join(rivals[i], NULL);
    usleep(100000); /* for the kernel to free their bandwidth */
}

TEST(the_ledger_never_overstates_the_kernels_runtime)
{
    run_trial(false);
    print_message("%d comparisons, %d close; %d recharges, %d short\n", trial.compared, trial.close,
                  trial.failed_checks, trial.replenished_short);
    assert_int_equal(trial.compared, STEPS);
    assert_int_equal(trial.overstated, 0);
    /* A ledger that always said zero would never overstate either. */
    assert_true(trial.close > STEPS * 3 / 4);
    assert_true(trial.replenishments > STEPS / 10);
    assert_true(trial.replenished_short < trial.failed_checks / 4);
}

TEST(a_ledger_that_assumes_its_refills_overstates)
{
    run_trial(true);
    assert_true(trial.overstated > 0);
}

static void ask_for_the_budget(void)
{
    uint64_t seed = 9;

    for (int job = 0; job < 300 && broe_task_wait() == 0; job++) {
        burn(broe_random(&seed, 0, 700 * US));

        int64_t cpu_time = broe_read_clock(CLOCK_THREAD_CPUTIME_ID);
        uint64_t replenishments = server->budget.ledger.replenishments;
        broe_ns budget = broe_task_budget();
        int64_t truth = kernel_remaining(server->budget.ledger.sched_file);
        int64_t since = broe_read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu_time;

        CHECK(budget >= 0 && budget - since <= truth);
        trial.close +=
            replenishments == server->budget.ledger.replenishments && truth - budget < 300 * US;
    }
}

TEST(a_task_is_never_told_of_more_budget_than_the_kernel_has)
{
    trial.close = 0;
    stage_open(BROE_MS(1), BROE_MS(3), 0);
    stage_spawn("asker", PARAMS(.period = BROE_US(1300)), ask_for_the_budget);
    stage_join();
    assert_true(trial.close > 200);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(the_ledger_never_overstates_the_kernels_runtime, end_server),
        cmocka_unit_test_teardown(a_ledger_that_assumes_its_refills_overstates, end_server),
        cmocka_unit_test_teardown(a_task_is_never_told_of_more_budget_than_the_kernel_has,
                                  end_server),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
