#include "supervisor/cpus.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "linux/system/machine.h"
#include "linux/system/speed.h"

struct broe_cpu_list broe_cpus_format(const cpu_set_t *cpus)
{
    struct broe_cpu_list list = {""};

    for (int first = 0, last; first < CPU_SETSIZE; first = last + 1) {
        size_t used = strlen(list.text);

        for (last = first; CPU_ISSET(last, cpus) && CPU_ISSET(last + 1, cpus);)
            last++;
        if (CPU_ISSET(first, cpus))
            snprintf(list.text + used, sizeof list.text - used, last > first ? "%s%d-%d" : "%s%d",
                     used ? "," : "", first, last);
    }
    return list;
}

void broe_cpus_parse(char *list, cpu_set_t *cpus)
{
    CPU_ZERO(cpus);
    for (char *at = list; *at >= '0' && *at <= '9'; at += *at == ',') {
        long first = strtol(at, &at, 10);
        long last = *at == '-' ? strtol(at + 1, &at, 10) : first;

        for (long cpu = first; cpu <= last && cpu < CPU_SETSIZE; cpu++)
            CPU_SET(cpu, cpus);
    }
}

void broe_cpus_read(const char *path, cpu_set_t *cpus)
{
    char list[BROE_CPU_LIST_SIZE];

    broe_read_file(path, list, sizeof list);
    broe_cpus_parse(list, cpus);
}

void broe_cpus_remove(cpu_set_t *cpus, const cpu_set_t *others)
{
    cpu_set_t both;

    CPU_AND(&both, cpus, others);
    CPU_XOR(cpus, cpus, &both);
}

void broe_online_cpus(cpu_set_t *cpus)
{
    broe_cpus_read(BROE_CPU_FOLDER "/online", cpus);
    if (CPU_COUNT(cpus) == 0)
        sched_getaffinity(0, sizeof *cpus, cpus);
}

bool broe_has_offline_cpus(void)
{
    cpu_set_t online, possible;

    broe_online_cpus(&online);
    broe_cpus_read(BROE_CPU_FOLDER "/possible", &possible);
    return CPU_COUNT(&possible) > CPU_COUNT(&online);
}

void broe_isolated_cpus(cpu_set_t *cpus)
{
    cpu_set_t online;

    broe_online_cpus(&online);
    broe_cpus_read(BROE_CPU_FOLDER "/isolated", cpus);
    CPU_AND(cpus, cpus, &online);
}

void broe_balanced_cpus(cpu_set_t *cpus)
{
    cpu_set_t isolated;

    broe_online_cpus(cpus);
    broe_isolated_cpus(&isolated);
    broe_cpus_remove(cpus, &isolated);
}
