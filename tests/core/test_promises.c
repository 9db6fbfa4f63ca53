/* The three promises, on seeded random systems that pass the global test. */
#include <stdio.h>

#include "support/test.h"
#include "world.h"

#define SYSTEMS 1500

struct findings {
    int systems, failed_checks;
    int exhausted_in_section, found_taken, over_bandwidth, over_delay;
    int delay_reached; /* servers that came within a tenth of it */
};

static void write_script(uint64_t *seed, int64_t budget, char *script, size_t size)
{
    static const char names[] = "abxy";

    for (int64_t pieces = broe_random(seed, 1, 3); pieces > 0; pieces--) {
        size_t used = strlen(script);
        int outer = (int)broe_random(seed, 0, 3);
        int inner = (outer + (int)broe_random(seed, 1, 3)) % 4;
        int length = (int)broe_random(seed, 1, budget < 6 ? budget : 6);
        int64_t shape = broe_random(seed, 0, 3);

        if (shape == 0)
            snprintf(script + used, size - used, "%d ", length);
        else if (shape == 1 && length > 1)
            snprintf(script + used, size - used, "%c(1 %c(%d)) ", names[outer], names[inner],
                     length - 1);
        else
            snprintf(script + used, size - used, "%c(%d) ", names[outer], length);
    }
}

static void add_server(struct world *world, uint64_t *seed, int64_t percent)
{
    int64_t period = broe_random(seed, 8, 80);
    int64_t budget = period * percent / 100 > 0 ? period * percent / 100 : 1;
    struct world_server *server =
        world_server(world, budget, period, (enum broe_policy)broe_random(seed, 0, 1));

    for (int64_t tasks = broe_random(seed, 1, 4); tasks > 0; tasks--) {
        struct world_timing timing = {.offset = broe_random(seed, 0, 100)};
        char script[64] = "";

        timing.period = broe_random(seed, 0, 5) ? broe_random(seed, 5, 200) : 0;
        write_script(seed, budget, script, sizeof script);
        world_task(world, server, timing, script);
    }
}

static double blocking_of(const struct world *world, const struct broe_scb *server)
{
    broe_span blocking = 0;

    for (const struct world_server *s = world->servers; s < world->servers + world->server_count;
         s++)
        for (const struct broe_resource_use *use = s->uses; use < s->uses + WORLD_GLOBALS; use++)
            if (s->scb.cbs.period > server->cbs.period && use->holding_time > blocking &&
                use->global_ceiling >= server->entry.level)
                blocking = use->holding_time;
    return (double)blocking;
}

static bool passes_the_global_test(const struct world *world)
{
    for (size_t k = 0; k < world->server_count; k++) {
        const struct broe_scb *server = &world->servers[k].scb;
        double load = blocking_of(world, server) / (double)server->cbs.period;

        for (size_t i = 0; i < world->server_count; i++) {
            const struct broe_cbs *other = &world->servers[i].scb.cbs;

            if (other->period <= server->cbs.period)
                load += (double)other->budget / (double)other->period;
        }
        if (load > 1)
            return false;
    }
    return true;
}

static struct world *generate(uint64_t seed, unsigned faults)
{
    struct world *world = world_new(faults);
    int64_t left = 100;

    for (int64_t servers = broe_random(&seed, 2, WORLD_SERVERS); servers > 0; servers--) {
        int64_t percent = servers == 1 ? left : broe_random(&seed, 1, 2 * left / servers - 1);

        add_server(world, &seed, percent);
        left -= percent;
    }
    world_prepare(world);
    return world;
}

/*
 * `ahead` and `behind` are the most that any interval ending now is over or under its share, in
 * ticks times P. One budget at a period's end and the next at its start put a server 2Q(1 - alpha)
 * ahead, and the reverse as far behind, which is alpha * Delta. Where Q does not divide P, rounding
 * adds less than one tick to that, however long the interval.
 */
static void check_service(const struct world_server *server, struct findings *findings)
{
    int64_t budget = server->scb.cbs.budget;
    int64_t period = server->scb.cbs.period;
    int64_t bound = 2 * budget * (period - budget) + (period % budget ? budget - 1 : 0);
    int64_t ahead = 0, behind = 0, most_ahead = 0, most_behind = 0;

    for (int tick = 0; tick < WORLD_HORIZON; tick++) {
        int64_t gain = server->ran[tick] * period - budget;

        ahead = ahead + gain > 0 ? ahead + gain : 0;
        behind = server->had_work[tick] ? behind - gain : 0;
        behind = behind > 0 ? behind : 0;
        most_ahead = ahead > most_ahead ? ahead : most_ahead;
        most_behind = behind > most_behind ? behind : most_behind;
    }
    findings->over_bandwidth += most_ahead > bound;
    findings->over_delay += most_behind > bound;
    findings->delay_reached += 10 * most_behind >= 9 * bound;
}

static struct findings survey(unsigned faults, int systems)
{
    struct findings findings = {0};

    for (uint64_t seed = 1; findings.systems < systems; seed++) {
        if (!passes_the_global_test(generate(seed, 0)))
            continue;

        struct world *world = generate(seed, faults);

        world_run_until(world, WORLD_HORIZON);
        findings.systems++;
        findings.found_taken += world->found_taken;
        for (size_t i = 0; i < world->server_count; i++) {
            findings.failed_checks += world->servers[i].failed_checks;
            findings.exhausted_in_section += world->servers[i].exhausted_in_section;
            check_service(&world->servers[i], &findings);
        }
    }
    return findings;
}

TEST(all_three_promises_hold)
{
    struct findings findings = survey(0, SYSTEMS);

    print_message("%d systems, %d failed checks, %d servers within 10%% of their delay\n",
                  findings.systems, findings.failed_checks, findings.delay_reached);
    assert_int_equal(findings.exhausted_in_section, 0);
    assert_int_equal(findings.over_bandwidth, 0);
    assert_int_equal(findings.over_delay, 0);
    assert_int_equal(findings.found_taken, 0);
    assert_true(findings.failed_checks > 10 * SYSTEMS);
    assert_true(findings.delay_reached > SYSTEMS / 50);
}

TEST(without_the_check_holders_run_out_of_budget)
{
    assert_true(survey(WORLD_NO_CHECK, 50).exhausted_in_section > 0);
}

TEST(without_the_suspension_bandwidth_and_delay_are_exceeded)
{
    struct findings findings = survey(WORLD_NO_SUSPENSION, 200);

    assert_true(findings.over_bandwidth > 0);
    assert_true(findings.over_delay > 0);
}

TEST(without_ceilings_tasks_find_their_resources_taken)
{
    assert_true(survey(WORLD_NO_GLOBAL_CEILINGS, 50).found_taken > 0);
    assert_true(survey(WORLD_NO_LOCAL_CEILINGS, 50).found_taken > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_three_promises_hold),
        cmocka_unit_test(without_the_check_holders_run_out_of_budget),
        cmocka_unit_test(without_the_suspension_bandwidth_and_delay_are_exceeded),
        cmocka_unit_test(without_ceilings_tasks_find_their_resources_taken),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
