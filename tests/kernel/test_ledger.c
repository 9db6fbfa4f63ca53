/* The ledger beside the kernel's own figure, with a rival deadline thread on every CPU. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "linux/budget/proof.h"
#include "linux/server/server.h"
#include "linux/system/cycles.h"
#include "linux/system/machine.h"
#include "support/stage.h"

#define US BROE_MICROSECOND
#define STEPS 3000
#define DECEPTIONS 30
#define MAX_RIVALS 64

static const struct broe_reservation reservation = {1100 * US, 3000 * US};

/* A condition of the proof, to leave out. */
enum condition {
    NO_CONDITION,
    UNDISTURBED,
    SLEPT_ONCE,
    TIMED_OUT,
    SLEPT_LONG_ENOUGH,
    KNOWS_ITS_SIZE,
};

static struct {
    enum condition without;
    int compared, overstated, close;
    int failed_checks, replenished_short, most_rounds;
    uint64_t replenishments;
    int file;
    _Atomic uint32_t revision;
} trial;

bool real_proof(struct broe_sleep_facts facts) __asm__("__real_broe_proves_replenishment");
bool weakened_proof(struct broe_sleep_facts facts) __asm__("__wrap_broe_proves_replenishment");

bool weakened_proof(struct broe_sleep_facts facts)
{
    facts.undisturbed |= trial.without == UNDISTURBED;
    facts.slept_once |= trial.without == SLEPT_ONCE;
    facts.timed_out |= trial.without == TIMED_OUT;
    facts.slept_long_enough |= trial.without == SLEPT_LONG_ENOUGH;
    facts.knows_its_size |= trial.without == KNOWS_ITS_SIZE;
    return real_proof(facts);
}

static void burn(int64_t duration)
{
    for (int64_t until = broe_clock() + duration; broe_clock() < until;)
        continue;
}

static void use_cpu(int64_t duration)
{
    for (int64_t until = broe_read_clock(CLOCK_THREAD_CPUTIME_ID) + duration;
         broe_read_clock(CLOCK_THREAD_CPUTIME_ID) < until;)
        continue;
}

/* A thread that is preempted until its timer is due has not slept. */
static void sleep_for_certain(int64_t duration)
{
    struct rusage before, after;

    getrusage(RUSAGE_THREAD, &before);
    do {
        usleep((useconds_t)(duration / US));
        getrusage(RUSAGE_THREAD, &after);
    } while (after.ru_nvcsw == before.ru_nvcsw);
}

/* As when the thread was preempted until its timer was due, and so never went to sleep. */
static _Thread_local bool timer_wins;

/* As when it was woken shortly before its timer, for a freezer or a page, and slept again. */
static _Thread_local bool is_woken_early;

/* As when the host stalls between its wake-up and its reading of the clocks. */
static _Thread_local bool is_held_up;

long real_syscall(long n, long a, long b, long c, long d, long e,
                  long f) __asm__("__real_broe_syscall");
long raced_syscall(long n, long a, long b, long c, long d, long e,
                   long f) __asm__("__wrap_broe_syscall");

long raced_syscall(long n, long a, long b, long c, long d, long e, long f)
{
    if (is_woken_early && n == SYS_futex) {
        sleep_for_certain(3 * reservation.period - 1000 * US);
        use_cpu(reservation.runtime * 2 / 3);
        sleep_for_certain(100 * US);
    }

    long result = timer_wins && n == SYS_futex ? -ETIMEDOUT : real_syscall(n, a, b, c, d, e, f);

    if (is_held_up && n == SYS_futex)
        burn(reservation.runtime / 4);
    return result;
}

static _Atomic uint32_t word;
static _Atomic bool over, wakes;

/* Not through the ledger, and in place even for a task. */
static int64_t kernel_remaining(int file)
{
    char text[8192] = "";

    broe_read_clock(CLOCK_THREAD_CPUTIME_ID);
    broe_syscall(SYS_pread64, file, (long)text, sizeof text - 1, 0, 0, 0);

    const char *field = strstr(text, "dl.runtime");

    return field ? strtoll(strchr(field, ':') + 1, NULL, 10) : INT64_MIN;
}

static void compare(const struct broe_ledger *ledger)
{
    int64_t truth = kernel_remaining(trial.file);
    int64_t since = broe_read_clock(CLOCK_THREAD_CPUTIME_ID) - ledger->cpu_time;

    trial.compared++;
    trial.overstated += ledger->runtime - since > truth;
    trial.close += truth - ledger->runtime < reservation.runtime / 4;
}

static void nap(struct broe_ledger *ledger, int64_t duration)
{
    broe_ledger_sleep(ledger, &word, 0, broe_clock() + duration);
}

/* It has a new budget that the ledger knows of, and has used most of it. */
static void spend(struct broe_ledger *ledger)
{
    nap(ledger, 3 * reservation.period);
    burn(reservation.runtime * 2 / 3);
}

/* Each of these five is a sleep that meets every condition of the proof but one. */
static void sleep_after_an_unseen_replenishment(struct broe_ledger *ledger)
{
    nap(ledger, 3 * reservation.period);
    usleep((useconds_t)(3 * reservation.period / US));
    burn(reservation.runtime * 2 / 3);
    nap(ledger, 100 * US);
}

static void sleep_not_just_once(struct broe_ledger *ledger)
{
    spend(ledger);
    timer_wins = true;
    nap(ledger, 3 * reservation.period);
    timer_wins = false;
    compare(ledger);
    spend(ledger);
    is_woken_early = true;
    nap(ledger, 3 * reservation.period);
    is_woken_early = false;
}

static void sleep_until_woken(struct broe_ledger *ledger)
{
    nap(ledger, 170 * US * (trial.compared % 10)); /* to meet the rivals at another point */
    spend(ledger);
    wakes = is_held_up = true;
    nap(ledger, BROE_SECOND);
    wakes = is_held_up = false;
}

static void sleep_briefly(struct broe_ledger *ledger)
{
    spend(ledger);
    nap(ledger, 100 * US);
}

static void sleep_after_shrinking(struct broe_ledger *ledger)
{
    nap(ledger, 3 * reservation.period);
    trial.revision += 2;
    if (broe_kernel_reserve(
            0, &(struct broe_reservation){reservation.runtime / 2, reservation.period}) != 0)
        abort();
    nap(ledger, 3 * reservation.period);
    compare(ledger);
    broe_ledger_exhaust(ledger);
    compare(ledger);
    /* The kernel frees the difference only later, and may have no room until then. */
    while (broe_kernel_reserve(0, &reservation) != 0)
        nap(ledger, reservation.period);
    broe_ledger_resize(ledger, &reservation, trial.revision);
}

static void (*const deceptions[])(struct broe_ledger *) = {
    [UNDISTURBED] = sleep_after_an_unseen_replenishment,
    [SLEPT_ONCE] = sleep_not_just_once,
    [TIMED_OUT] = sleep_until_woken,
    [SLEPT_LONG_ENOUGH] = sleep_briefly,
    [KNOWS_ITS_SIZE] = sleep_after_shrinking,
};

static void take_step(struct broe_ledger *ledger, uint64_t *seed)
{
    int64_t choice = broe_random(seed, 0, 99);
    int64_t length = broe_random(seed, 0, choice % 2 ? 30 * US : 2000 * US);

    if (ledger->cbs.remaining <= BROE_SHORTEST_SLICE) {
        broe_ledger_exhaust(ledger);
    } else if (choice < 50) {
        burn(broe_random(seed, 0, broe_min(ledger->cbs.remaining, 400 * US)));
    } else if (choice < 52) {
        burn(ledger->runtime + broe_random(seed, 0, 3000 * US));
    } else if (choice < 56 && choice % 2) {
        burn(ledger->runtime + broe_random(seed, 0, reservation.runtime));
        nap(ledger, broe_random(seed, 0, 2 * reservation.period));
    } else if (choice < 57) {
        usleep((useconds_t)(length / US)); /* behind the ledger's back, as for a page */
    } else if (choice < 80) {
        nap(ledger, length);
    } else {
        broe_ledger_replenish(ledger);
        trial.failed_checks++;
        trial.replenished_short += ledger->runtime < reservation.runtime * 3 / 4;
    }
}

static void take_random_steps(struct broe_ledger *ledger)
{
    uint64_t seed = 5;

    for (int step = 0; step < STEPS; step++) {
        broe_ledger_read(ledger, broe_clock());
        take_step(ledger, &seed);
        compare(ledger);
    }
}

static enum condition aimed_at;

/* A deception can fail, as when a stall replenishes the budget after all. So it is tried often. */
static void deceive(struct broe_ledger *ledger)
{
    for (int i = 0; i < (trial.without ? 100 * DECEPTIONS : DECEPTIONS) && !trial.overstated; i++) {
        deceptions[aimed_at](ledger);
        compare(ledger);
    }
}

/* The kernel charges a stall of the host to whoever ran.
 */
static void stall(int signal)
{
    (void)signal;
    burn(4 * reservation.runtime);
}

static void stall_in_sleeps(struct broe_ledger *ledger)
{
    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGUSR1};
    timer_t timer;

    event._sigev_un._tid = gettid();
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = stall}, NULL);
    timer_create(CLOCK_MONOTONIC, &event, &timer);
    for (int i = 0; i < DECEPTIONS; i++) {
        timer_settime(timer, 0, &(struct itimerspec){.it_value = broe_timespec(500 * US)}, NULL);
        nap(ledger, reservation.period);
        nap(ledger, reservation.period);
        compare(ledger);
        nap(ledger, 5 * reservation.period + 130 * US * i); /* to meet the tick at another point */
    }
    timer_delete(timer);
}

/* The runtime that is left is too little to yield on, and the kernel has not yet seen it end. */
static void overrun_the_margin(struct broe_ledger *ledger)
{
    for (int i = 0; i < DECEPTIONS; i++) {
        int rounds = 0;

        nap(ledger, 3 * reservation.period + 130 * US * i);
        for (int64_t left; (left = kernel_remaining(trial.file)) > 12 * US && rounds < 1000;
             rounds++)
            burn(left / 4);
        broe_ledger_read(ledger, broe_clock());
        for (rounds = 0; ledger->cbs.remaining == 0; rounds++)
            broe_ledger_exhaust(ledger);
        trial.most_rounds = (int)broe_max(trial.most_rounds, rounds);
    }
}

static void (*play)(struct broe_ledger *);

static void *keep_ledger(void *unused)
{
    struct broe_ledger ledger;

    trial.file = open("/proc/thread-self/sched", O_RDONLY);
    if (broe_kernel_reserve(0, &reservation) != 0 ||
        broe_ledger_open(&ledger, &reservation, broe_linux_overheads.margin) != 0)
        return unused;
    ledger.revision = &trial.revision;
    play(&ledger);
    trial.replenishments = ledger.replenishments;
    broe_ledger_close(&ledger);
    close(trial.file);
    return unused;
}

/* They keep in step, so that the ledger's thread finds no CPU free. */
static void *rival(void *unused)
{
    if (broe_kernel_reserve(0, &(struct broe_reservation){500 * US, 1600 * US}) != 0)
        abort();
    while (!over) {
        broe_pause_for(1700 * US - broe_clock() % (1700 * US));
        burn(400 * US);
        if (wakes)
            broe_futex_wake(&word);
    }
    return unused;
}

static void run_trial(void (*steps)(struct broe_ledger *), enum condition without)
{
    /* Each switch to a rival has the kernel look at the budget, and so would cut a stall short. */
    int64_t count = steps == stall_in_sleeps || steps == overrun_the_margin
                        ? 0
                        : broe_min(sysconf(_SC_NPROCESSORS_ONLN), MAX_RIVALS);
    pthread_t rivals[MAX_RIVALS];
    pthread_t subject;

    memset(&trial, 0, sizeof trial);
    trial.without = without;
    play = steps;
    over = wakes = false;
    for (int64_t i = 0; i < count; i++)
        pthread_create(&rivals[i], NULL, rival, NULL);
    pthread_create(&subject, NULL, keep_ledger, NULL);
    pthread_join(subject, NULL);
    over = true;
    for (int64_t i = 0; i < count; i++)
        pthread_join(rivals[i], NULL);
    trial.without = NO_CONDITION;
    usleep(100000); /* for the kernel to free their bandwidth */
}

TEST(the_ledger_never_overstates_the_kernels_runtime)
{
    run_trial(take_random_steps, NO_CONDITION);
    print_message("%d comparisons, %d close; %d failed checks, %d short after them\n",
                  trial.compared, trial.close, trial.failed_checks, trial.replenished_short);
    assert_int_equal(trial.compared, STEPS);
    assert_int_equal(trial.overstated, 0);
    /* A ledger that always said zero would never overstate either. */
    assert_true(trial.close > STEPS * 3 / 4);
    assert_true(trial.replenishments > STEPS / 10);
    assert_true(trial.replenished_short < trial.failed_checks / 4);
}

TEST(a_debt_from_a_stall_within_a_sleep_is_not_taken_for_a_replenishment)
{
    run_trial(stall_in_sleeps, NO_CONDITION);
    assert_int_equal(trial.compared, DECEPTIONS);
    assert_int_equal(trial.overstated, 0);
}

/* Each round takes over half a microsecond, and 15 are left at most. */
TEST(a_server_that_overruns_its_margin_stops_there_and_not_at_the_next_tick)
{
    run_trial(overrun_the_margin, NO_CONDITION);
    assert_in_range(trial.most_rounds, 1, 30);
}

TEST(each_condition_of_the_proof_keeps_the_ledger_from_overstating)
{
    for (aimed_at = UNDISTURBED; aimed_at <= KNOWS_ITS_SIZE; aimed_at++) {
        run_trial(deceive, NO_CONDITION);
        if (trial.overstated || trial.compared < DECEPTIONS)
            fail_msg("the ledger is deceived in spite of condition %d", aimed_at);
        run_trial(deceive, aimed_at);
        print_message("without condition %d it overstates within %d comparisons\n", aimed_at,
                      trial.compared);
        assert_true(trial.overstated > 0);
    }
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

TEST(the_cycle_counter_never_understates_the_time)
{
    uint64_t seed = 3;

    broe_cycles_measure();
    print_message("a cycle takes %.3f ns at most\n",
                  (double)broe_cycle_length / (1 << BROE_CYCLE_SHIFT));
    for (int i = 0; i < 2000; i++) {
        struct broe_anchor anchor = broe_anchor_now();

        if (i % 100 == 0)
            usleep(2000);
        burn(broe_random(&seed, 0, 100 * US));

        int64_t truth = broe_clock();

        assert_true(broe_clock_at_most(&anchor) >= truth);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(the_ledger_never_overstates_the_kernels_runtime, end_server),
        cmocka_unit_test_teardown(
            a_debt_from_a_stall_within_a_sleep_is_not_taken_for_a_replenishment, end_server),
        cmocka_unit_test_teardown(
            a_server_that_overruns_its_margin_stops_there_and_not_at_the_next_tick, end_server),
        cmocka_unit_test_teardown(each_condition_of_the_proof_keeps_the_ledger_from_overstating,
                                  end_server),
        cmocka_unit_test_teardown(a_task_is_never_told_of_more_budget_than_the_kernel_has,
                                  end_server),
        cmocka_unit_test(the_cycle_counter_never_understates_the_time),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
