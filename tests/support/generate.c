#include "support/generate.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "util/duration.h"
#include "util/limits.h"
#include "util/random.h"

struct generator {
    const struct shape *shape;
    uint64_t *seed;
    FILE *out;
    int server;
    int64_t budget, period;
    bool aligned;
};

static int64_t pick(const struct generator *generator, int64_t least, int64_t most)
{
    return broe_random(generator->seed, least, broe_max(least, most));
}

static bool one_in(const struct generator *generator, int64_t count)
{
    return pick(generator, 1, count) == 1;
}

/* Random weights, scaled to add up to the total. */
static void split(const struct generator *generator, int64_t total, int64_t *parts, int64_t count)
{
    int64_t sum = 0;

    for (int64_t i = 0; i < count; i++)
        sum += parts[i] = pick(generator, 200, 1000);
    for (int64_t i = 0; i < count; i++)
        parts[i] = total * parts[i] / sum;
}

static void write_resource(const struct generator *generator, int64_t index)
{
    const struct shape *shape = generator->shape;

    if (index >= shape->globals)
        fprintf(generator->out, " l%" PRId64 ":", index);
    else
        fprintf(generator->out, " g%" PRId64 ":",
                index + (shape->globals_per_cpu ? generator->server % shape->cpus * shape->globals
                                                : 0));
}

static void write_tail(const struct generator *generator)
{
    if (generator->shape->tail)
        fprintf(generator->out, " %" PRId64 "ns", generator->shape->tail);
}

static const char *resource_keys(const struct shape *shape)
{
    return shape->resource_keys ? shape->resource_keys : "";
}

/* Global resources nest in the order of their numbers, which no two CPUs can deadlock on. */
static void write_section(const struct generator *generator, int64_t length)
{
    const struct shape *shape = generator->shape;
    int64_t count = shape->globals + shape->locals;
    int64_t outer = pick(generator, 0, count - 1);
    int64_t inner = pick(generator, 0, count - 1);
    int64_t inside = pick(generator, 1, length);

    write_resource(generator, outer);
    if (!shape->nested || !one_in(generator, 3) || inner == outer ||
        (inner < outer && outer < shape->globals)) {
        fprintf(generator->out, "%" PRId64 "ns", length);
        return;
    }
    fprintf(generator->out, "(%" PRId64 "ns", length - inside);
    write_resource(generator, inner);
    fprintf(generator->out, "%" PRId64 "ns", inside);
    write_tail(generator);
    fputc(')', generator->out);
}

/* Its length aims at the budget and at the rest of the period, where the wake-up rule changes. */
static void write_wait(const struct generator *generator)
{
    int64_t scales[] = {generator->budget, generator->period - generator->budget,
                        2 * generator->period};

    if (generator->shape->waits && !generator->aligned && one_in(generator, 3))
        fprintf(generator->out, " wait %" PRId64 "ns",
                pick(generator, 0, scales[pick(generator, 0, 2)]));
}

static void write_work(const struct generator *generator, int64_t work)
{
    const struct shape *shape = generator->shape;
    int64_t longest = broe_max(generator->budget * shape->longest_section / 100, 1);

    fputs("Work=", generator->out);
    for (int64_t sections = shape->globals + shape->locals ? pick(generator, 0, 2) : 0;
         sections && work; sections--) {
        int64_t length = pick(generator, 1, broe_min(longest, work));
        int64_t before = one_in(generator, 3) ? 0 : pick(generator, 0, work - length);

        fprintf(generator->out, " %" PRId64 "ns", before);
        write_wait(generator);
        write_section(generator, length);
        work -= before + length;
    }
    if (shape->waits) {
        int64_t before = pick(generator, 0, work);

        fprintf(generator->out, " %" PRId64 "ns", before);
        write_wait(generator);
        work -= before;
    }
    fprintf(generator->out, " %" PRId64 "ns", work);
    write_tail(generator);
    fputc('\n', generator->out);
}

static void write_task(const struct generator *generator, int64_t index, int64_t millionths)
{
    int64_t period = pick(generator, 2 * generator->period,
                          (generator->shape->waits ? 30 : 12) * generator->period);
    int64_t offset = one_in(generator, 2) ? 0 : pick(generator, 0, generator->period);

    if (generator->aligned && !one_in(generator, 4)) {
        period = pick(generator, 1, 6) * generator->period;
        offset = pick(generator, 0, 2) * generator->period;
    }
    fprintf(generator->out, "[task s%d.t%" PRId64 "]\nPeriod=%" PRId64 "ns\nOffset=%" PRId64 "ns\n",
            generator->server, index, period, offset);
    if (generator->shape->free_deadlines && one_in(generator, 2))
        fprintf(generator->out, "Deadline=%" PRId64 "ns\n",
                pick(generator, period * 2 / 3, 2 * period));
    write_work(generator, broe_max(broe_scale_down(period, millionths, 1000000), 1));
}

static void write_server(struct generator *generator, int64_t millionths)
{
    const struct shape *shape = generator->shape;
    int64_t count = shape->exact_tasks ? shape->most_tasks : pick(generator, 1, shape->most_tasks);
    int64_t loads[BROE_MAX_TASKS];

    millionths = broe_min(millionths, 850000);
    generator->period = pick(generator, shape->shortest_period, shape->longest_period);
    generator->budget = broe_max(broe_scale_down(generator->period, millionths, 1000000), 1);
    fprintf(generator->out,
            "[server s%d]\nBudget=%" PRId64 "ns\nPeriod=%" PRId64 "ns\nScheduler=%s\n",
            generator->server, generator->budget, generator->period,
            one_in(generator, 2) ? "fp" : "edf");
    if (shape->preemptive && one_in(generator, 2))
        fputs("Sections=preemptive\n", generator->out);
    generator->aligned = shape->aligned && one_in(generator, 2);
    if (generator->aligned)
        fputs("Aligned=yes\n", generator->out);
    if (!shape->floating)
        fprintf(generator->out, "CPU=%d\n", generator->server % shape->cpus);
    for (int i = 0; i < shape->locals; i++)
        fprintf(generator->out, "[resource s%d.l%d]\n%s", generator->server, shape->globals + i,
                resource_keys(shape));
    split(generator, millionths * shape->fill / 100, loads, count);
    for (int64_t i = 0; i < count; i++)
        write_task(generator, i, loads[i]);
    if (shape->busy_tasks && one_in(generator, 2)) {
        fprintf(generator->out, "[task s%d.busy]\n", generator->server);
        write_work(generator, pick(generator, generator->budget / 4 + 1, 2 * generator->budget));
    }
}

char *generate_system(const struct shape *shape, uint64_t *seed)
{
    char *text = NULL;
    size_t size = 0;
    struct generator generator = {.shape = shape, .out = open_memstream(&text, &size)};
    int64_t shares[BROE_MAX_SERVERS] = {0};

    if (!generator.out)
        abort();
    generator.seed = seed;
    for (int i = 0; i < shape->globals * (shape->globals_per_cpu ? shape->cpus : 1); i++)
        fprintf(generator.out, "[resource g%d]\n%s%s", i, resource_keys(shape),
                shape->aligned && one_in(&generator, 3) ? "Ceiling=cpu\n" : "");
    split(&generator, (int64_t)shape->bandwidth * 10000, shares, shape->servers);
    for (; generator.server < shape->servers; generator.server++)
        write_server(&generator, shares[generator.server]);
    fclose(generator.out);
    return text;
}
