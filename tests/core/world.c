#include "world.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/test.h"

#define ORIGIN ((broe_time)-7)

static int64_t since_origin(const struct world *world, broe_time time)
{
    return world->now + broe_time_since(time, world->cpu.now);
}

static void observe(struct broe_cpu *cpu, enum broe_change change, struct broe_scb *scb,
                    struct broe_tcb *tcb)
{
    struct world *world = BROE_CONTAINER(cpu, struct world, cpu);
    struct world_server *server = BROE_CONTAINER(scb, struct world_server, scb);

    if (change == BROE_CHANGE_RELEASE) {
        struct world_task *task = BROE_CONTAINER(tcb, struct world_task, tcb);

        task->at = task->script;
        if (task->completed < WORLD_LOG)
            task->released_at[task->completed] = since_origin(world, tcb->release);
    } else if (change == BROE_CHANGE_CHECK_FAILS) {
        server->failed_checks++;

    } else if (change == BROE_CHANGE_EXHAUST) {
        server->exhausted_in_section += broe_local_in_global_section(&scb->local);
    } else if (change == BROE_CHANGE_REPLENISH && server->replenish_count < WORLD_LOG) {
        server->replenished_at[server->replenish_count] = world->now;
        server->deadlines[server->replenish_count++] = since_origin(world, scb->cbs.deadline);
    }
}

struct world *world_new(unsigned faults)
{
    static struct world world;

    memset(&world, 0, sizeof world);
    world.faults = faults;
    broe_cpu_init(&world.cpu, ORIGIN);
    world.cpu.observe = observe;
    return &world;
}

struct world_server *world_server(struct world *world, int64_t budget, int64_t period,
                                  enum broe_policy policy)
{
    struct world_server *server = &world->servers[world->server_count++];

    broe_cpu_add(&world->cpu, &server->scb, (broe_span)budget, (broe_span)period, policy);
    return server;
}

struct world_task *world_task(struct world *world, struct world_server *server,
                              struct world_timing timing, const char *script)
{
    struct world_task *task = &world->tasks[world->task_count++];
    broe_span deadline = (broe_span)(timing.deadline ? timing.deadline : timing.period);
    struct broe_timing core = {
        broe_arrival_of((broe_span)timing.period, timing.sporadic),
        (broe_span)timing.period,
        deadline,
        timing.priority ? broe_level_of_priority(timing.priority)
                        : broe_level_of_deadline(deadline),
    };

    task->server = server;
    task->offset = timing.offset;
    snprintf(task->script, sizeof task->script, "%s", script);
    broe_tcb_init(&task->tcb, &server->scb.local, &core);
    return task;
}

static int resource_of(char letter)
{
    return letter < 'w' ? letter - 'a' : WORLD_GLOBALS + letter - 'w';
}

static broe_span section_length(const char *opening)
{
    broe_span length = 0;
    char *at = (char *)opening + 2;

    for (int depth = 1; depth;) {
        if (isdigit((unsigned char)*at)) {
            length += (broe_span)strtol(at, &at, 10);
        } else {
            depth += (*at == '(') - (*at == ')');
            at++;
        }
    }
    return length;
}

static void declare(struct world *world, struct world_task *task, const char *opening,
                    broe_level *global_ceilings)
{
    struct world_server *server = task->server;
    int resource = resource_of(*opening);
    struct broe_resource_use *use = &server->uses[resource];

    use->global = resource < WORLD_GLOBALS;
    use->resource = use->global ? &world->globals[resource] : &server->locals[resource];
    use->local_ceiling = broe_level_max(use->local_ceiling, task->tcb.entry.level);
    if (use->global && !server->preemptive_sections)
        use->local_ceiling = BROE_LEVEL_TOP;
    if (world->faults & WORLD_NO_LOCAL_CEILINGS)
        use->local_ceiling = BROE_LEVEL_NONE;
    if (!use->global)
        return;
    if (section_length(opening) > use->holding_time && !(world->faults & WORLD_NO_CHECK))
        use->holding_time = section_length(opening);
    if (!(world->faults & WORLD_NO_GLOBAL_CEILINGS))
        global_ceilings[resource] =
            broe_level_max(global_ceilings[resource], server->scb.entry.level);
}

void world_prepare(struct world *world)
{
    broe_level global_ceilings[WORLD_GLOBALS] = {0};

    for (struct world_task *task = world->tasks; task < world->tasks + world->task_count; task++) {
        for (const char *at = task->script; *at; at++)
            if (islower((unsigned char)*at))
                declare(world, task, at, global_ceilings);
        broe_tcb_start(&task->tcb, broe_time_add(ORIGIN, (broe_span)task->offset));
    }
    for (size_t i = 0; i < world->server_count; i++)
        for (int resource = 0; resource < WORLD_GLOBALS; resource++)
            world->servers[i].uses[resource].global_ceiling = global_ceilings[resource];
    world->prepared = true;
}

static void lock(struct world *world, struct world_task *task)
{
    struct broe_resource_use *use = &task->server->uses[resource_of(*task->at)];
    enum broe_verdict verdict = broe_cpu_lock(&world->cpu, &task->tcb, use);

    if (verdict == BROE_VERDICT_ENTER) {
        task->at += 2;
    } else if (verdict == BROE_VERDICT_TAKEN) {
        world->found_taken++;
        broe_tcb_await(&task->tcb, use->resource, NULL);
    } else if (world->faults & WORLD_NO_SUSPENSION) {
        broe_cpu_resume(&world->cpu, &task->server->scb);
    }
}

/* Unlocking and completing take no time, and follow the computation before them at once. */
static void finish_computation(struct world *world, struct world_task *task)
{
    for (; *task->at == ')' || *task->at == ' '; task->at++)
        if (*task->at == ')')
            broe_cpu_unlock(&world->cpu, &task->tcb);
    if (*task->at)
        return;
    if (task->completed < WORLD_LOG)
        task->completed_at[task->completed] = world->now;
    task->completed++;
    broe_cpu_complete(&world->cpu, &task->tcb);
}

static void pass(struct world *world, const struct world_task *running, int64_t ticks)
{
    for (int64_t tick = world->now; tick < world->now + ticks && tick < WORLD_HORIZON; tick++) {
        world->timeline[tick] = (char)(running ? 'A' + (running - world->tasks) : '.');
        for (struct world_server *s = world->servers; s < world->servers + world->server_count;
             s++) {
            s->ran[tick] = running && running->server == s;
            s->had_work[tick] = broe_local_pick(&s->scb.local) != NULL;
        }
    }
    world->now += ticks;
    broe_cpu_advance(&world->cpu, broe_time_add(world->cpu.now, (broe_span)ticks));
}

static void age(struct world *world)
{
    for (size_t i = 0; i < world->server_count; i++)
        broe_scb_age(&world->servers[i].scb, world->cpu.now);
    for (size_t i = 0; i < world->task_count; i++)
        broe_tcb_age(&world->tasks[i].tcb, world->cpu.now);
}

static void step(struct world *world, int64_t end)
{
    struct broe_tcb *tcb = broe_cpu_schedule(&world->cpu);
    struct world_task *task = tcb ? BROE_CONTAINER(tcb, struct world_task, tcb) : NULL;
    int64_t ticks = broe_time_since(broe_cpu_next_event(&world->cpu), world->cpu.now);

    assert_true(ticks > 0);
    if (ticks > end - world->now)
        ticks = end - world->now;
    if (!task) {
        pass(world, NULL, ticks);
        return;
    }
    if (task->left == 0 && islower((unsigned char)*task->at)) {
        lock(world, task);
        return;
    }
    if (task->left == 0)
        task->left = strtol(task->at, (char **)&task->at, 10);
    if (ticks > task->left)
        ticks = task->left;
    assert_true(ticks <= task->server->scb.cbs.remaining);
    pass(world, task, ticks);
    task->left -= ticks;
    if (task->left == 0)
        finish_computation(world, task);
}

void world_run_until(struct world *world, int64_t end)
{
    if (!world->prepared)
        world_prepare(world);
    while (world->now < end) {
        step(world, end);
        if (!(world->faults & WORLD_NO_AGEING))
            age(world);
    }
}

void world_arrive(struct world *world, struct world_task *task)
{
    broe_tcb_arrive(&task->tcb, world->cpu.now);
}
