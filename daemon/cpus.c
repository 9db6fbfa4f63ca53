#include "cpus.h"

#include "linux/system/sys.h"

#define MOVING_TIMEOUT BROE_SECOND
#define RECOUNTS 4

/* Returns whether there are any. A sleeping one moves only when it wakes, so each is woken. */
static bool move_floating_servers(struct daemon *daemon)
{
    const struct registry *registry = registry_of(daemon);
    int64_t until = broe_clock() + MOVING_TIMEOUT;
    struct broe_error ignored;
    bool any = false;

    for (size_t i = 0; i < registry->count; i++) {
        const struct thread *thread = &registry->sessions[i]->thread;

        if (registry->sessions[i]->grant.server->cpu != BROE_FLOATING || !thread_is_alive(thread))
            continue;
        any = true;
        placement_place(&daemon->placement, BROE_FLOATING, thread, &ignored);
        broe_interrupt(thread->process, thread->id);
        while (thread_is_alive(thread) && !thread_has_arrived(thread) && broe_clock() < until)
            broe_pause_for(BROE_MILLISECOND);
    }
    return any;
}

static bool has_strays(const struct daemon *daemon)
{
    const struct registry *registry = registry_of(daemon);

    for (size_t i = 0; i < registry->count; i++) {
        const struct thread *thread = &registry->sessions[i]->thread;

        if (registry->sessions[i]->grant.server->cpu == BROE_FLOATING && thread_is_alive(thread) &&
            !thread_has_arrived(thread))
            return true;
    }
    return false;
}

/* That opens each partition for a moment, in which a floating server can come back. */
static void recount(struct daemon *daemon, const cpu_set_t *cpus)
{
    for (int round = 0; round < RECOUNTS; round++) {
        for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
            if (CPU_ISSET(cpu, cpus))
                placement_refresh(&daemon->placement, cpu);
        if (!has_strays(daemon))
            return;
        move_floating_servers(daemon);
    }
}

/*
 * The kernel books a thread to the domain where it lay when the domains changed, and frees it from
 * the one where it ends. So once the floating servers have left a new partition, it counts again.
 */
bool cpus_repartition(struct daemon *daemon, const struct system *system, struct broe_error *error)
{
    cpu_set_t before = daemon->placement.cpus;
    cpu_set_t cpus;

    system_pinned_cpus(system, &cpus);
    if (CPU_EQUAL(&cpus, &before))
        return true;
    broe_pause_for(daemon->settled_at - broe_clock());

    bool changed = placement_set(&daemon->placement, &cpus, error);
    cpu_set_t added;

    CPU_XOR(&added, &cpus, &before);
    CPU_AND(&added, &added, &cpus);
    if (move_floating_servers(daemon) && changed)
        recount(daemon, &added);
    return changed;
}

/* While a partition was invalid, floating servers may have come to lie on its CPU. */
void cpus_inspect(struct daemon *daemon)
{
    cpu_set_t mended;

    placement_inspect(&daemon->placement, &mended);
    if (CPU_COUNT(&mended) > 0 && move_floating_servers(daemon))
        recount(daemon, &mended);
}
