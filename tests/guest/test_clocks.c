/* The ledger and the budget's timer under a slewed clock. It changes the clock, so only a guest
 * runs it. */
#include <stdlib.h>
#include <unistd.h>

#include "linux/server/server.h"
#include "linux/system/machine.h"
#include "support/slew.h"
#include "support/stage.h"

#define US BROE_MICROSECOND
#define MS BROE_MILLISECOND
/* For the emulator to wake the thread, and ask the kernel. */
#define OVERHEAD (300 * US)

static const long slews[] = {CHRONY_SLEW, -CHRONY_SLEW, NTP_SLEW, -NTP_SLEW, 100000, -100000};

/* With the mechanism off: the ledger takes the monotonic clock for the scheduler's. */
static bool lacks_raw_clock;

int real_clock(clockid_t clock, struct timespec *time) __asm__("__real_clock_gettime");
int chosen_clock(clockid_t clock, struct timespec *time) __asm__("__wrap_clock_gettime");

int chosen_clock(clockid_t clock, struct timespec *time)
{
    return real_clock(lacks_raw_clock && clock == CLOCK_MONOTONIC_RAW ? CLOCK_MONOTONIC : clock,
                      time);
}

static int restore_clock(void **state)
{
    int status = end_server(state);

    lacks_raw_clock = false;
    return !set_slew(0) || status;
}

static int64_t kernel_remaining(int file)
{
    char text[8192] = "";

    broe_read_clock(CLOCK_THREAD_CPUTIME_ID);
    broe_syscall(SYS_pread64, file, (long)text, sizeof text - 1, 0, 0, 0);
    return strtoll(strchr(strstr(text, "dl.runtime"), ':') + 1, NULL, 10);
}

static void burn(int64_t duration)
{
    for (int64_t until = broe_raw_clock() + duration; broe_raw_clock() < until;)
        for (volatile int i = 0; i < 300; i++)
            continue;
}

static int overstated;

/* On a fast clock, each release seems to come after the replenishment time, and does not. */
static void use_what_is_told(void)
{
    for (int job = 0; job < 8 && broe_task_wait() == 0; job++) {
        broe_ns told = broe_task_budget();

        overstated += told > kernel_remaining(server->budget.ledger.sched_file) + OVERHEAD;
        burn(broe_min(told * 8 / 10, 3750 * US));
    }
}

static int count_overstatements(long slew)
{
    overstated = 0;
    assert_true(set_slew(slew));
    for (broe_ns period = 17600 * US; period < 21 * MS; period += 800 * US) {
        stage_open(BROE_MS(5), BROE_MS(25), 0);
        stage_spawn("t", PARAMS(.period = period), use_what_is_told);
        stage_join();
    }
    return overstated;
}

TEST(a_task_is_told_of_no_more_than_it_has_under_any_slew)
{
    for (size_t i = 0; i < COUNT(slews); i++)
        assert_int_equal(count_overstatements(slews[i]), 0);
    lacks_raw_clock = true;
    assert_true(count_overstatements(CHRONY_SLEW) > 0);
}

static int64_t longest_run;

static void note_longest_run(void)
{
    int64_t began = broe_read_clock(CLOCK_MONOTONIC_RAW);
    struct timespec raw;

    longest_run = 0;
    for (int64_t last = 0, runs = 0; runs < 5;) {
        real_clock(CLOCK_MONOTONIC_RAW, &raw);

        int64_t now = raw.tv_sec * BROE_SECOND + raw.tv_nsec;

        if (now - last > 5 * MS) {
            began = now;
            runs++;
        }
        longest_run = broe_max(longest_run, now - began);
        last = now;
        for (volatile int i = 0; i < 300; i++)
            continue;
    }
}

static int64_t longest_run_at(long slew)
{
    assert_true(set_slew(slew));
    stage_open(BROE_MS(10), BROE_MS(40), 0);
    stage_spawn("t", PARAMS(0), note_longest_run);
    stage_join();
    print_message("at %ld ppm, runs to %ld us\n", slew, (long)(longest_run / US));
    assert_in_range(longest_run, 10 * MS - OVERHEAD,
                    lacks_raw_clock ? BROE_NEVER : server->budget.terms.runtime);
    assert_true(lacks_raw_clock ||
                server->client.memory->tally.max_delay <= 2 * (40 * MS - 10 * MS));
    return longest_run;
}

/* A late timer lengthens the runs only up to the kernel's runtime, since that takes back the rest.
 */
TEST(the_timer_ends_a_budget_in_time_under_any_slew)
{
    int64_t in_time = longest_run_at(0) + 20 * US;

    for (size_t i = 0; i < COUNT(slews); i++)
        assert_true(longest_run_at(slews[i]) <= in_time);
    end_server(NULL);
    lacks_raw_clock = true;
    /* The kernel's tick can happen to cut them short. */
    for (int tries = 1; longest_run_at(-CHRONY_SLEW) <= in_time; tries++)
        assert_true(tries < 10);
}

#define LONG_PERIOD (1370 * MS)
#define LONG_SLEEPS 20

static void do_rare_jobs(void)
{
    for (int job = 0; job < LONG_SLEEPS && broe_task_wait() == 0; job++)
        continue;
}

TEST(a_release_after_a_long_sleep_keeps_the_delay_on_a_fast_clock)
{
    int64_t plain_lateness = 0;
    _Atomic uint32_t word = 0;

    assert_true(set_slew(CHRONY_SLEW));
    stage_open(BROE_MS(2), BROE_MS(10), 0);
    stage_spawn("t", PARAMS(.period = LONG_PERIOD), do_rare_jobs);
    stage_join();

    int64_t delay = server->client.memory->tally.max_delay;

    /* Without the mechanism. */
    end_server(NULL);
    for (int i = 0; i < LONG_SLEEPS; i++) {
        int64_t until = broe_clock() + LONG_PERIOD;

        broe_futex_wait(&word, 0, until);
        plain_lateness = broe_max(plain_lateness, broe_clock() - until);
    }
    print_message("late by up to %ld us, and a plain thread by %ld us\n", (long)(delay / US),
                  (long)(plain_lateness / US));
    assert_in_range(delay, 0, 4 * MS);
    assert_true(plain_lateness > 16 * MS);
}

static const struct broe_reservation reservation = {2100 * US, 10 * MS};

static struct {
    void (*mislead)(struct broe_ledger *);
    int64_t error;
    int64_t waits[3];
    bool all_replenished;
} trial;

static void nap(struct broe_ledger *ledger, int64_t duration)
{
    _Atomic uint32_t word = 0;

    broe_ledger_sleep(ledger, &word, 0, broe_clock() + duration);
}

/* Each of these sleeps proves its replenishment, so the kernel is never asked. */
static void stay_quiet(struct broe_ledger *ledger)
{
    for (int i = 0; i < 180; i++)
        nap(ledger, 10 * BROE_SECOND);
    burn(MS);
    nap(ledger, 100 * US);
}

/* As after a suspend in which the scheduler's clock ran on, or stood still alone. */
static void shift_the_kernels_clock(struct broe_ledger *ledger)
{
    nap(ledger, 3 * reservation.period);
    burn(MS);
    ledger->clock_offset += trial.error;
    usleep(50);
    nap(ledger, 100 * US);
}

static void *fail_checks(void *unused)
{
    struct broe_ledger ledger;

    if (broe_kernel_reserve(0, &reservation) != 0 ||
        broe_ledger_open(&ledger, &reservation, 100 * US) != 0)
        abort();
    trial.mislead(&ledger);
    trial.all_replenished = true;
    for (size_t i = 0; i < COUNT(trial.waits); i++) {
        int64_t began = broe_clock();

        broe_ledger_read(&ledger, began);
        broe_ledger_replenish(&ledger);
        trial.waits[i] = broe_clock() - began;
        trial.all_replenished &=
            kernel_remaining(ledger.sched_file) > reservation.runtime - OVERHEAD;
        burn(MS);
    }
    broe_ledger_close(&ledger);
    return unused;
}

/* A server that has used 1 ms of 2 in 10 has its replenishment time 4 ms later, and more by its
 * margin. */
static void expect_waits(void (*mislead)(struct broe_ledger *), int64_t longest_first)
{
    pthread_t thread;

    trial.mislead = mislead;
    pthread_create(&thread, NULL, fail_checks, NULL);
    pthread_join(thread, NULL);
    usleep(30000);
    print_message("waits of %ld, %ld and %ld us\n", (long)(trial.waits[0] / US),
                  (long)(trial.waits[1] / US), (long)(trial.waits[2] / US));
    assert_true(trial.all_replenished);
    assert_in_range(trial.waits[0], MS, longest_first);
    for (size_t i = 1; i < COUNT(trial.waits); i++)
        assert_in_range(trial.waits[i], 3 * MS, 5500 * US);
}

/* Without a raw clock, the ledger's drifts from the scheduler's, as a raw one does over months. */
TEST(a_failed_check_waits_no_longer_after_half_an_hour_of_drift)
{
    for (int off = 0; off < 2; off++) {
        lacks_raw_clock = off;
        for (long slew = -50; slew <= 50; slew += 100) {
            assert_true(set_slew(slew));
            expect_waits(stay_quiet, 5500 * US);
        }
    }
}

TEST(no_sleep_for_budget_outlasts_the_bound_whatever_the_ledger_believes)
{
    static const int64_t errors[] = {3600 * BROE_SECOND, -3600 * BROE_SECOND, 20 * MS, -3 * MS};

    for (size_t i = 0; i < COUNT(errors); i++) {
        trial.error = errors[i];
        expect_waits(shift_the_kernels_clock,
                     reservation.period - reservation.runtime + 100 * US + OVERHEAD);
    }
}

/* As while the supervisor changes the terms, or when it has done so during the sleep. */
static void lose_track_of_the_size(struct broe_ledger *ledger)
{
    static _Atomic uint32_t revision = 1;

    nap(ledger, 3 * reservation.period);
    burn(MS);
    ledger->revision = &revision;
}

TEST(a_change_of_terms_adds_nothing_to_a_sleep_for_budget)
{
    expect_waits(lose_track_of_the_size, 5500 * US);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_task_is_told_of_no_more_than_it_has_under_any_slew,
                                  restore_clock),
        cmocka_unit_test_teardown(the_timer_ends_a_budget_in_time_under_any_slew, restore_clock),
        cmocka_unit_test_teardown(a_failed_check_waits_no_longer_after_half_an_hour_of_drift,
                                  restore_clock),
        cmocka_unit_test_teardown(
            no_sleep_for_budget_outlasts_the_bound_whatever_the_ledger_believes, restore_clock),
        cmocka_unit_test_teardown(a_change_of_terms_adds_nothing_to_a_sleep_for_budget,
                                  restore_clock),
        cmocka_unit_test_teardown(a_release_after_a_long_sleep_keeps_the_delay_on_a_fast_clock,
                                  restore_clock),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
