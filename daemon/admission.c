#include "admission.h"

#include <stdlib.h>
#include <string.h>

#include "access.h"
#include "cpus.h"
#include "linux/system/sys.h"
#include "log.h"
#include "model/queue.h"
#include "promises.h"
#include "revision.h"
#include "state.h"
#include "supervisor/platform.h"
#include "util/words.h"

static bool is_declared(const void *context, const char *name)
{
    const struct broe_model *model = context;

    for (size_t i = 0; i < model->resource_count; i++)
        if (!model->resources[i].server && strcmp(model->resources[i].name, name) == 0)
            return true;
    return broe_is_declared_lane(model, name);
}

void daemon_prune(struct daemon *daemon)
{
    struct broe_error error;

    broe_pool_prune(&daemon->pool, is_declared, &daemon->system->model);
    if (!store_update(&daemon->store, daemon->state_folder, &daemon->pool, &error))
        say(LOG_ERR, "%s", error.text);
}

/* With `commits`, it fails unless the state that was prepared becomes the one on record. */
static bool apply(struct daemon *daemon, const struct system *next, bool commits,
                  struct broe_error *error)
{
    struct broe_error ignored;

    if (!cpus_repartition(daemon, next, error))
        return false;
    if (revision_apply(daemon, next, error) && (!commits || state_commit(daemon, error)))
        return true;
    revision_apply(daemon, daemon->system, &ignored);
    cpus_repartition(daemon, daemon->system, &ignored);
    return false;
}

/* Frees the components that `next` lacks. */
static void take_over(struct daemon *daemon, struct system *next)
{
    struct system *last = daemon->system;

    daemon->system = next;
    for (size_t i = 0; i < last->count; i++)
        if (!system_has(next, last->components[i]))
            free(last->components[i]);
    system_free(last);
    daemon_prune(daemon);
}

/* Alone first, so that it can neither add tasks to another's server nor use what it has not
 * declared. */
static bool stands_alone(const struct component *component, struct broe_error *error)
{
    struct broe_model model;

    if (!broe_model_load_parts(&model, &(const char *){component->file},
                               &(const char *){component->text}, 1, error))
        return false;

    bool placeable = broe_check_cpus(&model, error);

    broe_model_free(&model);
    return placeable;
}

static bool may_enter(const struct daemon *daemon, struct component *component,
                      struct broe_error *error)
{
    const struct system *system = daemon->system;
    const struct component *old =
        component_named(system->components, system->count, component->name);

    if (old && !old->withdrawn && !*component->unit.text)
        component->unit = old->unit;
    return (!old || access_may_replace(old, component->owner, error)) &&
           stands_alone(component, error);
}

/* A queue gets other memory if its shape changes, and loses some if it has fewer senders. */
static bool keeps_messages(const struct daemon *daemon, const struct system *next,
                           struct broe_error *error)
{
    const struct broe_model *now = &daemon->system->model;

    for (size_t i = 0; i < now->queue_count; i++) {
        const struct broe_model_queue *queue = &now->queues[i];
        const struct broe_model_queue *successor = broe_model_find_queue(&next->model, queue->name);

        if (successor &&
            !broe_is_declared_lane(&next->model, broe_lane_name(queue, queue->lanes - 1).text) &&
            broe_queue_tally_of(&daemon->pool, queue).waiting)
            return broe_fail_at(
                error, BROE_BAD_INPUT, successor->origin,
                "messages wait in queue '%s', and this change would lose them; receive them first, "
                "or stop the components that declare it",
                queue->name);
    }
    return true;
}

static bool approve(const struct daemon *daemon, const struct system *next,
                    const struct batch *batch, size_t count, struct broe_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (!access_may_add(daemon->system, next, batch->components[i], daemon->allowance, error))
            return false;
    return keeps_messages(daemon, next, error) && promises_kept(daemon->system, next, error);
}

/* The system with the first `count` of the batch; or NULL, with advice for the last of those. */
static struct system *propose(const struct daemon *daemon, const struct batch *batch, size_t count,
                              struct broe_error *error)
{
    struct system *next = system_with(daemon->system, batch, count, error);
    bool possible = next && revision_is_possible(daemon, next, error);

    if (possible && approve(daemon, next, batch, count, error))
        return next;
    if (possible && error->failure == BROE_NOT_ADMITTED)
        promises_suggest(daemon->system, next, batch->components[count - 1], daemon->allowance,
                         error);
    system_free(next);
    return NULL;
}

/* For a batch that is refused: the one that follows the longest beginning of it which would pass.
 */
static size_t find_culprit(const struct daemon *daemon, const struct batch *batch,
                           struct broe_error *error)
{
    size_t count = batch->count - 1;
    struct system *passing = NULL;

    for (; count > 0 && !(passing = propose(daemon, batch, count, error)); count--)
        continue;
    system_free(passing);
    return count;
}

static bool blame(const struct batch *batch, size_t culprit, struct broe_error *error)
{
    const char *file = batch->components[culprit]->file;

    if (batch->count > 1 &&
        !(broe_starts_with(error->text, file) && error->text[strlen(file)] == ':'))
        broe_error_set(error, error->failure, (struct broe_origin){file, 0}, "%.900s", error->text);
    return false;
}

static bool admit_all(struct daemon *daemon, const struct batch *batch, struct broe_error *error)
{
    for (size_t i = 0; i < batch->count; i++)
        if (!may_enter(daemon, batch->components[i], error))
            return blame(batch, i, error);

    struct system *next = propose(daemon, batch, batch->count, error);

    if (!next)
        return blame(batch, find_culprit(daemon, batch, error), error);
    if (state_prepare(daemon, next, error) && apply(daemon, next, true, error)) {
        take_over(daemon, next);
        return true;
    }
    state_abandon(daemon);
    system_free(next);
    return false;
}

bool daemon_admit(struct daemon *daemon, struct batch *batch, struct broe_error *error)
{
    if (!admit_all(daemon, batch, error)) {
        batch_clear(batch);
        return false;
    }
    revision_await(daemon);
    for (size_t i = 0; i < batch->count; i++)
        if (!batch->components[i]->transient)
            say(LOG_INFO, "admitted component %s for user %s", batch->components[i]->name,
                user_name(batch->components[i]->owner).text);
    batch->count = 0;
    return true;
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
    struct system *next = system_without(daemon->system, component, &error);
    bool fits = next && (broe_plan_admits(&next->plan, &error) ||
                         !broe_plan_admits(&daemon->system->plan, &error));

    if (fits && apply(daemon, next, false, &error)) {
        take_over(daemon, next);
        state_update(daemon);
        return true;
    }
    if (fits && !component->is_stuck)
        say(LOG_ERR, "component %s cannot go yet: %s", component->name, error.text);
    component->is_stuck = fits;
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

bool daemon_withdraw(struct daemon *daemon, struct component *component, bool by_its_unit,
                     struct broe_error *error)
{
    const struct registry *registry = registry_of(daemon);
    bool was_withdrawn = component->withdrawn;

    component->withdrawn = true;
    /* The next daemon would see by itself that a unit has stopped. */
    if (!state_save(daemon, error) && !by_its_unit && !was_withdrawn) {
        component->withdrawn = false;
        return false;
    }
    component->withdrawn_at = broe_clock();
    for (size_t i = 0; i < registry->count; i++) {
        struct broe_grant *grant = &registry->sessions[i]->grant;

        if (system_component_at(daemon->system, grant->server->origin) != component)
            continue;
        broe_grant_end(grant, broe_clock());
        broe_interrupt(grant->process, grant->thread);
    }
    say(LOG_INFO, "stopped component %s", component->name);
    daemon_tidy(daemon);
    return true;
}
