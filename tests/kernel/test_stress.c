/*
 * Tasks that preempt each other inside malloc and stdio, with errno, thread-locals and floating
 * point in use. BROE_TEST_PREEMPTIONS says for how many preemptions.
 */
#include <errno.h>
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "linux/server/server.h"
#include "support/stage.h"

#define WORKERS 4
#define BLOCKS 16
#define DEFAULT_PREEMPTIONS 50000

typedef double vector __attribute__((vector_size(32)));

static const int roundings[WORKERS] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};

static FILE *journal;
static long lines_written[WORKERS];
static _Atomic long workers_begun;
static _Atomic long corruptions;

static _Thread_local long own_rounds;

struct sums {
    vector lanes;
    WIDE_FLOAT extended;
};

/* Each rounding mode gives other bits, in vector and in scalar registers. */
__attribute__((WIDE_VECTORS)) static void add_up(struct sums *sums, int worker)
{
    vector lanes = {1, 2, 3, 4};
    WIDE_FLOAT extended = worker;

    for (int term = 1; term < 300; term++) {
        lanes = lanes * 0.999 + (double)(worker + 1) / term;
        extended += (WIDE_FLOAT)1 / term;
    }
    *sums = (struct sums){lanes, extended};
}

static bool same_sums(const struct sums *a, const struct sums *b)
{
    for (int lane = 0; lane < 4; lane++)
        if (a->lanes[lane] != b->lanes[lane])
            return false;
    return a->extended == b->extended;
}

static void churn_heap(unsigned char **blocks, size_t *sizes, uint64_t *seed, int worker)
{
    int64_t slot = broe_random(seed, 0, BLOCKS - 1);

    for (size_t i = 0; i < sizes[slot]; i++)
        corruptions += blocks[slot][i] != worker;
    free(blocks[slot]);
    sizes[slot] = (size_t)broe_random(seed, 1, 3000);
    blocks[slot] = malloc(sizes[slot]);
    memset(blocks[slot], worker, sizes[slot]);
}

static void work(void)
{
    int worker = (int)workers_begun++;
    unsigned char *blocks[BLOCKS] = {0};
    size_t sizes[BLOCKS] = {0};
    uint64_t seed = (uint64_t)worker;
    struct sums expected, sums;

    fesetround(roundings[worker]);
    add_up(&expected, worker);
    for (long round = 0; worker ? broe_task_wait() == 0 : !broe_server_is_stopped(server);
         round++) {
        *(volatile int *)&errno = 1000 + worker;
        add_up(&sums, worker);
        corruptions += !same_sums(&sums, &expected) || *(volatile int *)&errno != 1000 + worker;
        corruptions += own_rounds++ != round || fegetround() != roundings[worker];
        churn_heap(blocks, sizes, &seed, worker);
        if (round % 4 == 0)
            fprintf(journal, "%d %ld %.1f\n", worker, lines_written[worker]++,
                    (double)worker + 0.5);
    }
    for (int slot = 0; slot < BLOCKS; slot++)
        free(blocks[slot]);
}

static void assert_journal_is_whole(void)
{
    long next[WORKERS] = {0};
    char line[64];
    char expected[64];

    rewind(journal);
    while (fgets(line, sizeof line, journal)) {
        int worker = line[0] - '0';

        assert_in_range(worker, 0, WORKERS - 1);
        snprintf(expected, sizeof expected, "%d %ld %d.5\n", worker, next[worker]++, worker);
        assert_string_equal(line, expected);
    }
    assert_memory_equal(next, lines_written, sizeof next);
}

TEST(tasks_stay_correct_through_preemptions)
{
    static const broe_ns periods[WORKERS] = {0, BROE_US(431), BROE_US(307), BROE_US(211)};
    static char buffer[1 << 16];
    const char *wanted = getenv("BROE_TEST_PREEMPTIONS");
    uint64_t preemptions = wanted ? strtoull(wanted, NULL, 10) : DEFAULT_PREEMPTIONS;

    journal = tmpfile();
    setvbuf(journal, buffer, _IOFBF, sizeof buffer);
    stage_open(BROE_MS(8), BROE_MS(10), 0);
    for (int i = 0; i < WORKERS; i++) {
        stage_spawn((char[]){(char)('a' + i), 0}, PARAMS(.period = periods[i]), work);
        stage_await(&workers_begun, i + 1);
    }
    while (*(volatile uint64_t *)&server->client.memory->tally.preemptions < preemptions)
        usleep(10000);
    broe_server_stop(server);
    stage_join();
    print_message("%lu preemptions, %ld lines\n",
                  (unsigned long)server->client.memory->tally.preemptions,
                  lines_written[0] + lines_written[1] + lines_written[2] + lines_written[3]);
    assert_int_equal(corruptions, 0);
    assert_journal_is_whole();
    fclose(journal);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(tasks_stay_correct_through_preemptions, end_server),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
