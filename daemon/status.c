#include "status.h"

#include <stdio.h>

#include "access.h"
#include "analysis/summary.h"
#include "linux/system/sys.h"
#include "trace/tally.h"
#include "util/json.h"

/* Whatever a server has written, its figures stay in range. */
static int64_t sane(uint64_t figure)
{
    return (int64_t)(figure < (uint64_t)BROE_NEVER ? figure : BROE_NEVER);
}

static json_t *lock_json(const struct broe_plan *plan, const struct broe_model_server *server,
                         size_t use, const struct session *session, int64_t now)
{
    json_t *object = json_pack("{ss}", "resource", server->uses[use].resource->name);
    const struct watched_lock *watched = session ? &session->locks[use] : NULL;
    int64_t since = watched ? watched->held_since : NOT_HELD;

    broe_json_integer(object, "holding_time_ns",
                      broe_sharing_of(&plan->sharing, server)[use].holding_time);
    broe_json_integer(object, "longest_hold_ns",
                      session ? sane(session->grant.memory->holds[use].longest_hold) : 0);
    broe_json_integer(object, "overruns",
                      session ? sane(session->grant.memory->holds[use].overruns) : 0);
    broe_json_optional(object, "stuck_for_ns",
                       since != NOT_HELD && now - since > watched->limit + WATCHDOG_ROUND,
                       now - since);
    return object;
}

/* Adds the server's tasks to the list, and returns their misses. */
static uint64_t add_tasks(json_t *tasks, const struct broe_grant *grant, int64_t now)
{
    int64_t count = broe_min(grant->memory->task_count, grant->terms.task_capacity);
    uint64_t total = 0;

    for (int64_t i = 0; i < count; i++) {
        const struct broe_task_record *record = broe_grant_task(grant, (size_t)i);
        int64_t deadline = broe_min(sane(record->terms.deadline), BROE_DURATION_MAX);
        int64_t misses = sane(broe_tally_misses(&record->tally, sane(record->terms.period),
                                                deadline, broe_min(now, sane(grant->memory->end))));
        char name[BROE_NAME_SIZE];

        json_array_append_new(
            tasks, json_pack("{ss++ sI sI sI sI}", "name", grant->terms.name, ".",
                             broe_safe_name(name, record->terms.name), "jobs",
                             (json_int_t)sane(record->tally.jobs), "misses", (json_int_t)misses,
                             "dropped", (json_int_t)sane(broe_grant_dropped(grant, (size_t)i)),
                             "max_response_ns", (json_int_t)sane(record->tally.max_response)));
        total = (uint64_t)sane(total + (uint64_t)misses);
    }
    return total;
}

static json_t *server_json(const struct daemon *daemon, size_t index, json_t *tasks, int64_t now)
{
    static const struct broe_server_tally nothing;
    const struct broe_plan *plan = &daemon->system->plan;
    const struct broe_model_server *server = &plan->model->servers[index];
    const struct component *component = system_component_at(daemon->system, server->origin);
    const struct session *session = daemon_session(daemon, server->name);
    const struct broe_server_tally *tally = session ? &session->grant.memory->tally : &nothing;
    json_t *object = broe_server_terms_json(plan, index);
    json_t *locks = json_array();

    broe_json_string(object, "component", component->name);
    broe_json_string(object, "state",
                     component->withdrawn ? "stopping"
                     : session            ? "running"
                                          : "admitted");
    broe_json_boolean(object, "schedulable", daemon->system->proven[index]);
    broe_json_optional(object, "pid", session, session ? session->thread.process : 0);
    broe_json_optional(object, "tid", session, session ? session->thread.id : 0);
    broe_json_string(object, "user", session ? user_name(session->user).text : NULL);
    broe_json_integer(object, "open_for_ns", session ? now - session->opened_at : 0);
    broe_json_integer(object, "used_ns", sane(tally->used));
    broe_json_integer(object, "max_delay_ns", sane(tally->max_delay));
    broe_json_integer(object, "recharges", sane(tally->failed_checks));
    broe_json_integer(object, "failed_budget_checks", sane(tally->failed_checks));
    broe_json_integer(object, "exhausted_in_section", sane(tally->exhausted_in_section));
    broe_json_integer(object, "stalled_in_section", sane(tally->stalled_in_section));
    broe_json_integer(object, "violations", sane(tally->violations));
    broe_json_integer(object, "misses",
                      session ? (int64_t)add_tasks(tasks, &session->grant, now) : 0);
    for (size_t use = 0; use < server->use_count; use++)
        if (!server->uses[use].resource->server)
            json_array_append_new(locks, lock_json(plan, server, use, session, now));
    json_object_set_new(object, "locks", locks);
    return object;
}

static json_t *components_json(const struct system *system)
{
    json_t *list = json_array();

    for (size_t i = 0; i < system->count; i++) {
        const struct component *component = system->components[i];

        json_array_append_new(list, json_pack("{ss ss ss?}", "name", component->name, "owner",
                                              user_name(component->owner).text, "unit",
                                              *component->unit.text ? component->unit.text : NULL));
    }
    return list;
}

char *status_text(const struct daemon *daemon)
{
    const struct placement *placement = &daemon->placement;
    int64_t now = broe_clock();
    json_t *servers = json_array();
    json_t *tasks = json_array();
    json_t *partitions = json_array();

    for (size_t i = 0; i < daemon->system->model.server_count; i++)
        json_array_append_new(servers, server_json(daemon, i, tasks, now));
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &placement->cpus))
            json_array_append_new(partitions, json_pack("{si sb}", "cpu", cpu, "valid",
                                                        !CPU_ISSET(cpu, &placement->invalid)));

    json_t *status =
        json_pack("{si so so so so}", "format", BROE_REPORT_FORMAT, "servers", servers, "tasks",
                  tasks, "partitions", partitions, "components", components_json(daemon->system));
    char *text = json_dumps(status, JSON_COMPACT);

    json_decref(status);
    return text;
}
