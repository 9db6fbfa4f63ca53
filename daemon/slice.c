#include "slice.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "linux/system/machine.h"
#include "linux/system/sys.h"
#include "manager.h"
#include "supervisor/isolated.h"
#include "supervisor/partition.h"

struct slice_name slice_name(int cpu)
{
    struct slice_name name;

    snprintf(name.text, sizeof name.text, "broecpu%d.slice", cpu);
    return name;
}

static int append_cpus(sd_bus_message *message, const char *slice, int cpu, bool acquires)
{
    uint8_t mask[CPU_SETSIZE / 8] = {0};

    mask[cpu / 8] = (uint8_t)(1 << cpu % 8);
    sd_bus_message_append(message, "sb", slice, true);
    sd_bus_message_open_container(message, 'a', "(sv)");
    sd_bus_message_open_container(message, 'r', "sv");
    sd_bus_message_append(message, "s", "AllowedCPUs");
    sd_bus_message_open_container(message, 'v', "ay");
    sd_bus_message_append_array(message, 'y', mask, acquires ? (size_t)cpu / 8 + 1 : 0);
    sd_bus_message_close_container(message);
    sd_bus_message_close_container(message);
    return sd_bus_message_close_container(message);
}

/* The setting lasts until the next boot. */
static bool tell_systemd(int cpu, bool acquires, struct broe_error *error)
{
    struct slice_name slice = slice_name(cpu);
    sd_bus_error cause = SD_BUS_ERROR_NULL;
    sd_bus_message *message = NULL;
    sd_bus *bus = NULL;
    int status = manager_open(&bus);

    if (status >= 0)
        status = sd_bus_message_new_method_call(bus, &message, SYSTEMD, "SetUnitProperties");
    if (status >= 0)
        status = append_cpus(message, slice.text, cpu, acquires);
    if (status >= 0)
        status = sd_bus_call(bus, message, 0, &cause, NULL);
    if (status >= 0 && acquires)
        status = sd_bus_call_method(bus, SYSTEMD, "StartUnit", &cause, NULL, "ss", slice.text,
                                    "replace");
    if (status < 0)
        (void)broe_fail(error, BROE_MACHINE_REFUSED,
                        "systemd did not set up %s (%s); check that D-Bus is running", slice.text,
                        cause.message ? cause.message : strerror(-status));
    sd_bus_error_free(&cause);
    sd_bus_message_unref(message);
    sd_bus_flush_close_unref(bus);
    return status >= 0;
}

bool slices_are_ending(void)
{
    sd_bus *bus = NULL;
    char *state = NULL;
    bool ending = manager_open(&bus) >= 0 &&
                  sd_bus_get_property_string(bus, SYSTEMD, "SystemState", NULL, &state) >= 0 &&
                  strcmp(state, "stopping") == 0;

    free(state);
    sd_bus_flush_close_unref(bus);
    return ending;
}

bool slice_has_cpu(const struct broe_cpusets *cpusets, int cpu)
{
    return broe_cpuset_lists_only(cpusets, slice_name(cpu).text, "cpuset.cpus", cpu);
}

/* The root must keep one CPU that is not isolated, which is then a domain by itself. */
static bool is_left_to_root(const struct broe_cpusets *cpusets, int cpu)
{
    char list[BROE_CPU_LIST_SIZE];
    cpu_set_t rest, balanced;

    broe_cpuset_get(cpusets, NULL, "cpuset.cpus.effective", list, sizeof list);
    broe_cpus_parse(list, &rest);
    broe_balanced_cpus(&balanced);
    CPU_AND(&rest, &rest, &balanced);
    return CPU_COUNT(&rest) == 1 && CPU_ISSET(cpu, &rest);
}

bool slice_is_valid(const struct broe_cpusets *cpusets, int cpu, char *state, size_t size)
{
    broe_cpuset_get(cpusets, slice_name(cpu).text, "cpuset.cpus.partition", state, size);
    if (slice_has_cpu(cpusets, cpu))
        return strcmp(state, "root") == 0 || is_left_to_root(cpusets, cpu) ||
               (broe_cpu_is_isolated(cpu) && broe_cpuset_lists_only(cpusets, slice_name(cpu).text,
                                                                    "cpuset.cpus.effective", cpu));
    snprintf(state, size, "its slice is stopped, or has other CPUs");
    return false;
}

bool slice_acquire(struct broe_cpusets *cpusets, int cpu, struct broe_error *error)
{
    char state[256];

    /* A slice that was released with processes in it has kept its CPU, unknown to systemd. */
    broe_cpuset_get(cpusets, slice_name(cpu).text, "cpuset.cpus.partition", state, sizeof state);
    if ((!slice_has_cpu(cpusets, cpu) || strcmp(state, "member") == 0) &&
        !tell_systemd(cpu, true, error))
        return false;
    for (int64_t until = broe_clock() + SYSTEMD_TIMEOUT;
         !slice_has_cpu(cpusets, cpu) && broe_clock() < until;)
        broe_pause_for(10 * BROE_MILLISECOND);
    return slice_is_valid(cpusets, cpu, state, sizeof state) ||
           broe_partition_activate(cpusets, slice_name(cpu).text, cpu, error);
}

void slice_release(struct broe_cpusets *cpusets, int cpu)
{
    struct broe_error ignored;

    broe_cpuset_set(cpusets, slice_name(cpu).text, "cpuset.cpus.partition", "member");
    tell_systemd(cpu, false, &ignored);
}

bool slice_check(int cpu, const struct thread *thread, struct broe_error *error)
{
    static const char prefix[] = "0::/broecpu";
    char path[64];
    char groups[4096];
    char *end = NULL;

    snprintf(path, sizeof path, "/proc/%d/cgroup", thread->id);
    broe_read_file(path, groups, sizeof groups);

    const char *found = strstr(groups, prefix);
    long own = found ? strtol(found + strlen(prefix), &end, 10) : -1;

    if (found && (end == found + strlen(prefix) || strncmp(end, ".slice", 6) != 0))
        own = -1;
    if (own == cpu)
        return true;
    if (cpu < 0)
        return broe_fail(error, BROE_BAD_INPUT,
                         "the server floats, and its program is in %s; remove Slice= from its "
                         "unit, or give the server CPU=",
                         slice_name((int)own).text);
    return broe_fail(error, BROE_BAD_INPUT,
                     "the server is pinned to CPU %d, and its program is not in that CPU's slice; "
                     "give its unit Slice=%s, or start it "
                     "with 'systemd-run --slice %s'",
                     cpu, slice_name(cpu).text, slice_name(cpu).text);
}
