#include "supervisor/platform.h"

#include "linux/system/machine.h"
#include "linux/system/overheads.h"
#include "linux/system/speed.h"
#include "supervisor/cpus.h"

bool broe_check_cpus(const struct broe_model *model, struct broe_error *error)
{
    cpu_set_t online;
    int first = 0;

    broe_online_cpus(&online);
    while (!CPU_ISSET(first, &online))
        first++;
    for (size_t i = 0; i < model->server_count; i++) {
        const struct broe_model_server *server = &model->servers[i];

        if (server->cpu != BROE_FLOATING && !CPU_ISSET(server->cpu, &online))
            return broe_fail_at(error, BROE_MACHINE_REFUSED, server->cpu_origin,
                                "CPU %d is not online; this machine has %d, numbered from %d; "
                                "choose one of those",
                                server->cpu, CPU_COUNT(&online), first);
    }
    return true;
}

/* Returns whether they are all alike. */
static bool describe_cpus(const cpu_set_t *online, struct broe_cpus *cpus)
{
    cpu_set_t isolated;
    bool alike = true;

    broe_isolated_cpus(&isolated);
    cpus->kept_back = broe_machine_limits().kept_back;
    for (int cpu = 0; cpu <= BROE_MAX_CPU; cpu++) {
        struct broe_cpu_kind kind = {0};

        if (CPU_ISSET(cpu, online)) {
            kind =
                (struct broe_cpu_kind){(uint16_t)broe_cpu_capacity(cpu), CPU_ISSET(cpu, &isolated)};
            alike &= kind.capacity == BROE_FULL_CAPACITY && !kind.isolated;
        }
        cpus->each[cpu] = kind;
    }
    return alike;
}

bool broe_this_machine(struct broe_platform *platform, enum broe_protocol protocol,
                       struct broe_error *error)
{
    static struct broe_overheads overheads;
    static bool has_overheads;
    static struct broe_cpus cpus;
    struct broe_deadline_limits limits = broe_machine_limits();
    cpu_set_t online;

    has_overheads = has_overheads || broe_overheads_read(&overheads, error);
    broe_online_cpus(&online);
    *platform = broe_platform_of(BROE_TARGET_LINUX, protocol);
    platform->overheads = overheads;
    platform->cpu_count = (unsigned)CPU_COUNT(&online);
    platform->cpus = describe_cpus(&online, &cpus) ? NULL : &cpus;
    platform->capacity = limits.capacity;
    platform->shortest_period = limits.shortest_period;
    platform->longest_period = limits.longest_period;
    return has_overheads;
}
