#include "analysis/packing.h"

#include "util/limits.h"

struct packer {
    struct broe_model *model;
    const struct broe_cargo *cargo;
    int cpus;
    int64_t capacity;
    enum broe_packing packing;
    bool placed[BROE_MAX_SERVERS];
    size_t group[BROE_MAX_SERVERS];   /* the first of the servers that locks link it with */
    int64_t weight[BROE_MAX_SERVERS]; /* by group: of those not yet placed */
    uint16_t ties[BROE_MAX_SERVERS][BROE_MAX_SERVERS]; /* how many resources two share */
    int64_t load[BROE_MAX_CPU + 1];
};

static void join(struct packer *packer, size_t a, size_t b)
{
    size_t kept = (size_t)broe_min((int64_t)packer->group[a], (int64_t)packer->group[b]);
    size_t lost = packer->group[a] + packer->group[b] - kept;

    packer->ties[a][b]++;
    packer->ties[b][a]++;
    for (size_t i = 0; lost != kept && i < packer->model->server_count; i++)
        packer->group[i] = packer->group[i] == lost ? kept : packer->group[i];
}

static void find_groups(struct packer *packer)
{
    const struct broe_model *model = packer->model;

    for (size_t i = 0; i < model->server_count; i++)
        packer->group[i] = i;
    for (size_t i = 0; packer->packing != BROE_PACK_APART && i < model->server_count; i++)
        for (size_t use = 0; use < model->servers[i].use_count; use++)
            for (size_t other = 0; other < i; other++)
                if (broe_server_uses(&model->servers[other], model->servers[i].uses[use].resource))
                    join(packer, i, other);
}

static void put(struct packer *packer, size_t server, int cpu)
{
    packer->model->servers[server].cpu = cpu;
    packer->placed[server] = true;
    packer->load[cpu] += packer->cargo[server].bandwidth;
    packer->weight[packer->group[server]] -= packer->cargo[server].bandwidth;
}

static int64_t ties_to(const struct packer *packer, size_t server, int cpu)
{
    int64_t ties = 0;

    for (size_t i = 0; i < packer->model->server_count; i++)
        if (packer->placed[i] && (cpu == BROE_FLOATING || packer->model->servers[i].cpu == cpu))
            ties += packer->ties[server][i];
    return ties;
}

/* A group that has begun is finished first. Otherwise the heaviest goes, and its heaviest server.
 */
static size_t next_server(const struct packer *packer)
{
    size_t count = packer->model->server_count;
    size_t best = count;
    int64_t most[3] = {0};

    for (size_t i = 0; i < count; i++) {
        int64_t keys[3] = {ties_to(packer, i, BROE_FLOATING), packer->weight[packer->group[i]],
                           packer->cargo[i].bandwidth};
        size_t key = 0;

        while (key < 2 && keys[key] == most[key])
            key++;
        if (packer->placed[i] || (best < count && keys[key] <= most[key]))
            continue;
        best = i;
        for (key = 0; key < 3; key++)
            most[key] = keys[key];
    }
    return best;
}

static int choose_cpu(const struct packer *packer, size_t server)
{
    int emptiest = packer->cpus - 1;
    int first_fit = BROE_FLOATING;
    int closest = BROE_FLOATING;
    int64_t most_ties = 0;

    for (int cpu = packer->cpus; cpu--;) {
        int64_t room = packer->capacity - packer->load[cpu];
        int64_t ties = packer->load[cpu] && room >= packer->cargo[server].bandwidth
                           ? ties_to(packer, server, cpu)
                           : 0;

        emptiest = packer->load[cpu] < packer->load[emptiest] ? cpu : emptiest;
        if (first_fit == BROE_FLOATING && room >= packer->weight[packer->group[server]])
            first_fit = cpu;
        closest = ties > most_ties ? cpu : closest;
        most_ties = broe_max(most_ties, ties);
    }
    if (closest != BROE_FLOATING)
        return closest;
    return packer->packing == BROE_PACK_TIGHTLY && first_fit != BROE_FLOATING ? first_fit
                                                                              : emptiest;
}

void broe_pack(struct broe_model *model, const struct broe_cargo *cargo, unsigned cpus,
               int64_t capacity, enum broe_packing packing)
{
    struct packer packer = {model, cargo, (int)cpus, capacity, packing};

    find_groups(&packer);
    for (size_t i = 0; i < model->server_count; i++)
        packer.weight[packer.group[i]] += cargo[i].bandwidth;
    for (size_t i = 0; i < model->server_count; i++)
        if (!cargo[i].movable)
            put(&packer, i, model->servers[i].cpu);
    for (size_t server; (server = next_server(&packer)) < model->server_count;)
        put(&packer, server, choose_cpu(&packer, server));
}
