#include "crowd.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "util/random.h"

/* Durations are in microseconds here. */
static int pick(uint64_t *seed, int least, int most)
{
    return (int)broe_random(seed, least, most);
}

static void write_waiter(FILE *out, uint64_t *seed)
{
    int period = pick(seed, 2000, 6000);
    int budget = period * pick(seed, 25, 40) / 100;
    int before = pick(seed, 0, 1) ? pick(seed, 0, 50) : pick(seed, budget, 2 * budget);
    bool preemptive = pick(seed, 0, 1);

    fprintf(out, "[server waiter]\nBudget=%dus\nPeriod=%dus\nSections=%s\n", budget, period,
            preemptive ? "preemptive" : "non-preemptive");
    fprintf(out, "[task waiter.t]\nPeriod=1s\nWork=%dus shared:%dus\n",
            preemptive ? before / 20 : before, pick(seed, 1, 50));
    if (!preemptive)
        return;
    fprintf(out, "[task waiter.often]\nPeriod=%dus\nDeadline=1s\nWork=%dus\n",
            pick(seed, period, 2 * period), pick(seed, 1, budget / 8));
    fprintf(out, "[task waiter.busy]\nWork=own:%dus\n", pick(seed, budget / 8, budget / 3));
}

char *draw_crowd(uint64_t *seed)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);

    if (!out)
        abort();
    fputs("[resource shared]\n[resource own]\n", out);
    write_waiter(out, seed);
    fprintf(out,
            "[server holder]\nBudget=2ms\nPeriod=50ms\n[task holder.t]\nPeriod=1s\n"
            "Work=shared:%dus\n",
            pick(seed, 1, 600));
    for (int rival = pick(seed, 0, 2) ? 2 : 1; rival; rival--) {
        int period = pick(seed, 30000, 49000);

        fprintf(out, "[server r%d]\nBudget=%dus\nPeriod=%dus\n[task r%d.t]\nPeriod=1s\nWork=%dus\n",
                rival, period / 3, period, rival, pick(seed, period / 5, period / 3));
    }
    fclose(out);
    return text;
}

static void write_sections(FILE *out, const char *key, int64_t overrun, uint64_t seed)
{
    int length = pick(&seed, 1, 40);
    int gap = pick(&seed, 0, 5);

    fputs(key, out);
    for (int count = pick(&seed, 5, 12); count; count--, overrun = 0)
        fprintf(out, " shared:%dns %dus", length * 1000 + (int)overrun, gap);
    fputc('\n', out);
}

char *draw_queue(int64_t overrun, uint64_t seed)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    bool pinned = pick(&seed, 0, 1);

    if (!out)
        abort();
    fputs("[resource shared]\n", out);
    for (int server = 0; server < CROWD_CPUS; server++) {
        fprintf(out, "[server s%d]\nBudget=4ms\nPeriod=10ms\n", server);
        if (pinned)
            fprintf(out, "CPU=%d\n", server);
        fprintf(out, "[task s%d.t]\nPeriod=1s\n", server);
        write_sections(out, "Work=", 0, seed);
        write_sections(out, "Actual=", server ? 0 : overrun, seed);
    }
    fclose(out);
    return text;
}
