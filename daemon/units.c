#include "units.h"

#include <stdio.h>

#include "admission.h"
#include "linux/system/machine.h"
#include "log.h"
#include "manager.h"

#define PREFIX "broe-server@"
#define SUFFIX ".service"

struct listed_unit {
    const char *name, *state;
};

struct unit_name unit_of(const struct daemon *daemon, const struct peer *peer)
{
    struct unit_name unit = {""};
    char groups[4096];
    char path[64];

    snprintf(path, sizeof path, "/proc/%d/cgroup", peer->process);
    if (!daemon->has_units || peer->user != 0 || !broe_read_file(path, groups, sizeof groups))
        return unit;

    const char *found = strstr(groups, "/" PREFIX);

    if (found)
        snprintf(unit.text, sizeof unit.text, "%.*s", (int)strcspn(found + 1, "/\n"), found + 1);
    return unit;
}

/* Leaves the reply at its first unit. */
static int list_units(sd_bus *bus, sd_bus_message **reply)
{
    int status = sd_bus_call_method(bus, SYSTEMD, "ListUnitsByPatterns", NULL, reply, "asas", 0, 1,
                                    PREFIX "*" SUFFIX);

    return status < 0 ? status : sd_bus_message_enter_container(*reply, 'a', "(ssssssouso)");
}

/* It skips those that have stopped. */
static bool next_unit(sd_bus_message *reply, struct listed_unit *unit)
{
    while (sd_bus_message_read(reply, "(ssssssouso)", &unit->name, NULL, NULL, &unit->state, NULL,
                               NULL, NULL, NULL, NULL, NULL) > 0)
        if (strcmp(unit->state, "inactive") != 0 && strcmp(unit->state, "failed") != 0)
            return true;
    return false;
}

static bool is_listed(sd_bus_message *reply, const char *name)
{
    struct listed_unit unit;

    sd_bus_message_rewind(reply, false);
    while (next_unit(reply, &unit))
        if (strcmp(unit.name, name) == 0)
            return true;
    return false;
}

enum unit_stop unit_stop(const struct unit_name *unit, struct broe_error *error)
{
    sd_bus_message *reply = NULL;
    sd_bus *bus = NULL;
    int status = manager_open(&bus);

    if (status >= 0)
        status = list_units(bus, &reply);

    bool is_active = status >= 0 && is_listed(reply, unit->text);

    if (is_active)
        status =
            sd_bus_call_method(bus, SYSTEMD, "StopUnit", NULL, NULL, "ss", unit->text, "replace");
    sd_bus_message_unref(reply);
    sd_bus_flush_close_unref(bus);
    if (status >= 0)
        return is_active ? UNIT_STOPS : UNIT_IS_INACTIVE;
    (void)broe_fail(error, BROE_MACHINE_REFUSED,
                    "the component belongs to %s, and systemd does not stop that (%s); use "
                    "'systemctl stop'",
                    unit->text, strerror(-status));
    return UNIT_IS_UNREACHABLE;
}

/* A component of the first release does not name its unit, and is found by the unit's instance. */
static struct component *component_of(const struct system *system, const char *unit)
{
    char name[BROE_NAME_SIZE];

    for (size_t i = 0; i < system->count; i++)
        if (strcmp(system->components[i]->unit.text, unit) == 0)
            return system->components[i];
    snprintf(name, sizeof name, "%.*s", (int)(strlen(unit) - strlen(PREFIX SUFFIX)),
             unit + strlen(PREFIX));
    broe_name_make_valid(name);

    struct component *named = component_named(system->components, system->count, name);

    return named && named->owner == 0 ? named : NULL;
}

/* One that is starting or stopping is about to ask by itself. */
static void follow_active_units(struct daemon *daemon, sd_bus *bus, sd_bus_message *reply)
{
    for (struct listed_unit unit; next_unit(reply, &unit);) {
        struct component *component = component_of(daemon->system, unit.name);

        if (component && !component->withdrawn) {
            snprintf(component->unit.text, sizeof component->unit.text, "%s", unit.name);
        } else if (strcmp(unit.state, "active") == 0) {
            say(LOG_WARNING, "%s is active, and its component is not on record; restarting it",
                unit.name);
            sd_bus_call_method(bus, SYSTEMD, "RestartUnit", NULL, NULL, "ss", unit.name, "replace");
        }
    }
}

/* A withdrawal changes the list. */
static struct component *find_orphan(const struct system *system, sd_bus_message *reply)
{
    for (size_t i = 0; i < system->count; i++) {
        struct component *component = system->components[i];

        if (*component->unit.text && !component->withdrawn &&
            !is_listed(reply, component->unit.text))
            return component;
    }
    return NULL;
}

void units_reconcile(struct daemon *daemon)
{
    sd_bus_message *reply = NULL;
    sd_bus *bus = NULL;

    if (daemon->has_units && manager_open(&bus) >= 0 && list_units(bus, &reply) >= 0) {
        follow_active_units(daemon, bus, reply);
        for (struct component *orphan; (orphan = find_orphan(daemon->system, reply));)
            daemon_withdraw(daemon, orphan, true, &(struct broe_error){0});
    }
    sd_bus_message_unref(reply);
    sd_bus_flush_close_unref(bus);
}
