#include "analysis/domain.h"

static struct broe_domain of_unlike_cpus(const bool *pinned, const struct broe_platform *platform)
{
    struct broe_domain domain = {.slow_cpu = -1};
    int64_t speed = broe_platform_speed(platform, BROE_FLOATING);

    for (int cpu = 0; cpu <= BROE_MAX_CPU; cpu++) {
        struct broe_cpu_kind kind = platform->cpus->each[cpu];

        if (!kind.capacity || kind.isolated || pinned[cpu])
            continue;
        domain.cpus++;
        domain.room += broe_platform_room(platform, cpu, speed);
        domain.slow_cpu = kind.capacity < speed ? cpu : domain.slow_cpu;
    }
    return domain;
}

struct broe_domain broe_floating_domain(const struct broe_model *model,
                                        const struct broe_platform *platform)
{
    bool pinned[BROE_MAX_CPU + 1] = {false};
    unsigned count = platform->cpu_count;

    for (size_t i = 0; i < model->server_count; i++) {
        int cpu = model->servers[i].cpu;

        if (cpu != BROE_FLOATING && !pinned[cpu]) {
            pinned[cpu] = true;
            count -= count > 0;
        }
    }
    if (platform->cpus)
        return of_unlike_cpus(pinned, platform);
    return (struct broe_domain){count, count * platform->capacity, -1};
}

int64_t broe_room_on(const struct broe_model *model, const struct broe_platform *platform, int cpu)
{
    if (cpu == BROE_FLOATING)
        return broe_floating_domain(model, platform).room;
    return broe_platform_room(platform, cpu, broe_platform_speed(platform, cpu));
}
