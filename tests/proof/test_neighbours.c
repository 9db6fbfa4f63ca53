/*
 * A system that passes goes on passing when a server leaves, shortens its sections, or does less
 * work. BROE_TEST_SYSTEMS says how many for each target.
 */
#include <stdio.h>
#include <stdlib.h>

#include "analysis/design.h"
#include "model/rewrite.h"
#include "support/test.h"
#include "tight.h"

#define DEFAULT_SYSTEMS 400

enum relief {
    LEAVES,
    SHORTENS_SECTIONS,
    WORKS_LESS,
    RELIEFS,
};

/* With this set, each server is sized for just the blocking and the ceilings that it has. */
static bool plans_naively;

__typeof__(broe_plan_make) __real_broe_plan_make, __wrap_broe_plan_make;

bool __wrap_broe_plan_make(struct broe_plan *plan, struct broe_model *model,
                           const struct broe_platform *platform, struct broe_error *error)
{
    return plans_naively ? broe_plan_draft(plan, model, platform, (struct broe_drafting){0}, error)
                         : __real_broe_plan_make(plan, model, platform, error);
}

static void shorten(struct broe_model_task *task, bool only_sections, uint64_t *seed)
{
    int depth = 0;

    for (struct broe_step *step = task->work.steps; step < task->work.steps + task->work.step_count;
         step++) {
        depth += (step->kind == BROE_STEP_LOCK) - (step->kind == BROE_STEP_UNLOCK);
        if (step->kind == BROE_STEP_COMPUTE && step->duration && (depth || !only_sections))
            step->duration = broe_random(seed, 1, step->duration);
    }
}

/* Takes out the sections of a server, its resources and its tasks. */
static void cut_server(char *text, const char *name)
{
    bool keeps = true;
    char *to = text;

    for (size_t length; *text; text += length) {
        const char *line = text;
        const char *subject = line + strcspn(line, " ");

        length = strcspn(line, "\n") + 1;
        if (*line == '[')
            keeps = strncmp(subject + 1, name, strlen(name)) != 0;
        if (keeps) {
            memmove(to, line, length);
            to += length;
        }
    }
    *to = '\0';
}

static bool leans(const struct broe_plan *plan)
{
    for (size_t i = 0; i < plan->model->server_count; i++)
        if (plan->allotments[i].leans_on_blocking)
            return true;
    return false;
}

/* And with no warning that it may not stay so. */
static bool is_schedulable(struct broe_model *model, const struct broe_platform *platform)
{
    struct broe_plan plan;
    struct broe_check check;

    if (!passes(model, platform, &plan, &check))
        return false;

    bool is_firm = !leans(&plan);

    broe_check_free(&check);
    broe_plan_free(&plan);
    return is_firm;
}

static bool survives(const char *sized, const struct broe_platform *platform, size_t server,
                     enum relief relief, uint64_t *seed)
{
    char *text = strdup(sized);
    struct broe_model model;
    struct broe_error error;
    char name[32];

    if (!text)
        abort();
    snprintf(name, sizeof name, "s%zu", server);
    if (relief == LEAVES)
        cut_server(text, name);
    assert_true(broe_model_parse(&model, "random", text, &error));
    for (size_t i = 0; relief != LEAVES && i < model.servers[server].task_count; i++)
        shorten(&model.servers[server].tasks[i], relief == SHORTENS_SECTIONS, seed);

    bool survived = is_schedulable(&model, platform);

    if (!survived && !plans_naively)
        fprintf(stderr, "%s# --target %s --cpus %u: fails after relief %d of %s\n", sized,
                broe_target_names[platform->target], platform->cpu_count, relief, name);
    broe_model_free(&model);
    free(text);
    return survived;
}

/* Returns a system with nothing to spare, or NULL. One in eight is sized by `design`. */
static char *draw_system(struct broe_platform *platform, size_t *servers, uint64_t *seed)
{
    struct shape shape = random_shape(seed, platform->target);
    struct broe_model model;
    struct broe_error error;

    shape.servers += shape.servers == 1;
    shape.globals += shape.globals == 0;
    if (platform->target == BROE_TARGET_LINUX)
        platform->cpu_count = (unsigned)shape.cpus;

    char *text = generate_system(&shape, seed);

    assert_true(broe_model_parse(&model, "random", text, &error));
    if (broe_random(seed, 0, 7) == 0)
        assert_true(broe_design(&model, platform, (struct broe_design_options){1}, &error));
    else
        tighten(&model, platform, seed);

    char *sized = is_schedulable(&model, platform) ? broe_model_rewrite(&model, false) : NULL;

    *servers = model.server_count;
    broe_model_free(&model);
    free(text);
    return sized;
}

static bool all_survive(enum broe_target target, long systems)
{
    struct broe_platform platform = broe_platform_of(target, BROE_PROTOCOL_BROE);
    uint64_t seed = 50 + (uint64_t)target;
    bool holds = true;

    for (long tried = 0; holds && tried < systems;) {
        size_t servers = 0;
        char *text = draw_system(&platform, &servers, &seed);

        for (size_t i = 0; text && holds && i < servers * RELIEFS; i++)
            holds = survives(text, &platform, i / RELIEFS, (enum relief)(i % RELIEFS), &seed);
        tried += text != NULL;
        free(text);
    }
    return holds;
}

TEST(a_proof_survives_every_relief_on_every_target)
{
    const char *wanted = getenv("BROE_TEST_SYSTEMS");

    for (enum broe_target target = 0; target < BROE_TARGETS; target++)
        assert_true(all_survive(target, wanted ? strtol(wanted, NULL, 10) : DEFAULT_SYSTEMS));
}

TEST(a_proof_for_just_the_neighbours_of_today_does_not)
{
    plans_naively = true;
    assert_false(all_survive(BROE_TARGET_LINUX, 100));
    plans_naively = false;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_proof_survives_every_relief_on_every_target),
        cmocka_unit_test(a_proof_for_just_the_neighbours_of_today_does_not),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
