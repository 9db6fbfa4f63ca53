#include "admission.h"

#include <stdlib.h>
#include <string.h>

#include "access.h"
#include "cpus.h"
#include "linux/system/sys.h"
#include "log.h"
#include "promises.h"
#include "revision.h"
#include "state.h"
#include "supervisor/platform.h"

static bool is_declared(const void *context, const char *name)
{
    const struct broe_model *model = context;

    for (size_t i = 0; i < model->resource_count; i++)
        if (!model->resources[i].server && strcmp(model->resources[i].name, name) == 0)
            return true;
    return false;
}

/* On success the daemon has the new system, and `leaving` is freed. On failure nothing has changed.
 */
static bool switch_to(struct daemon *daemon, struct system *next, struct component *leaving,
                      struct broe_error *error)
{
    struct broe_error ignored;

    if (!cpus_repartition(daemon, next, error))
        return false;
    if (!revision_apply(daemon, next, error)) {
        revision_apply(daemon, daemon->system, &ignored);
        cpus_repartition(daemon, daemon->system, &ignored);
        return false;
    }
    system_free(daemon->system);
    free(leaving);
    daemon->system = next;
    broe_pool_prune(&daemon->pool, is_declared, &next->model);
    state_save(daemon);
    return true;
}

/* Alone first, so that it can neither add tasks to another's server nor use what it has not
 * declared. */
static bool stands_alone(const struct component *component, struct broe_error *error)
{
    struct broe_model model;

    if (!broe_model_parse(&model, component->file, component->text, error))
        return false;

    bool placeable = broe_check_cpus(&model, error);

    broe_model_free(&model);
    return placeable;
}

static bool approve(struct daemon *daemon, struct system *next, const struct component *component,
                    struct broe_error *error)
{
    if (!revision_is_possible(daemon, next, error))
        return false;
    if (access_may_add(daemon->system, next, component, daemon->allowance, error) &&
        promises_kept(daemon->system, next, component, error))
        return true;
    if (error->failure == BROE_NOT_ADMITTED)
        promises_suggest(daemon->system, next, component, daemon->allowance, error);
    return false;
}

static struct component *namesake(const struct system *system, const struct component *component)
{
    struct component *found = system_find(system, component->name);

    return found && strcmp(found->name, component->name) == 0 ? found : NULL;
}

bool daemon_admit(struct daemon *daemon, struct component *component, struct broe_error *error)
{
    struct component *old = namesake(daemon->system, component);
    bool allowed = (!old || access_may_replace(old, component->owner, error)) &&
                   stands_alone(component, error);
    struct system *next = allowed ? system_derive(daemon->system, old, component, error) : NULL;

    if (next && approve(daemon, next, component, error) && switch_to(daemon, next, old, error)) {
        revision_await(daemon);
        if (!component->transient)
            say(LOG_INFO, "admitted component %s for user %s", component->name,
                user_name(component->owner).text);
        return true;
    }
    system_free(next);
    free(component);
    return false;
}

const struct session *daemon_session_of(const struct daemon *daemon,
                                        const struct component *component)
{
    const struct registry *registry = registry_of(daemon);

    for (size_t i = 0; i < registry->count; i++)
        if (system_component_at(daemon->system, registry->sessions[i]->grant.server->origin) ==
            component)
            return registry->sessions[i];
    return NULL;
}

/* The plan makes up for what the others lose by a departure; see analysis/settle.h. */
static bool drop(struct daemon *daemon, struct component *component)
{
    struct broe_error error;
    struct system *next = system_derive(daemon->system, component, NULL, &error);
    bool fits = next && (broe_plan_admits(&next->plan, &error) ||
                         !broe_plan_admits(&daemon->system->plan, &error));

    if (fits && switch_to(daemon, next, component, &error))
        return true;
    system_free(next);
    return false;
}

void daemon_tidy(struct daemon *daemon)
{
    for (size_t i = 0; i < daemon->system->count;) {
        struct component *component = daemon->system->components[i];
        bool can_go =
            (component->withdrawn || component->transient) && !daemon_session_of(daemon, component);

        i = can_go && drop(daemon, component) ? 0 : i + 1;
    }
}

void daemon_withdraw(struct daemon *daemon, struct component *component)
{
    const struct registry *registry = registry_of(daemon);

    component->withdrawn = true;
    for (size_t i = 0; i < registry->count; i++) {
        struct broe_grant *grant = &registry->sessions[i]->grant;

        if (system_component_at(daemon->system, grant->server->origin) != component)
            continue;
        broe_grant_end(grant, broe_clock());
        broe_interrupt(grant->process, grant->thread);
    }
    say(LOG_INFO, "stopped component %s", component->name);
    state_save(daemon);
    daemon_tidy(daemon);
}
