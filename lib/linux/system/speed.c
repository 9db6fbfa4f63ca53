#include "linux/system/speed.h"

#include <glob.h>
#include <stdio.h>
#include <unistd.h>

#include "linux/system/machine.h"
#include "util/duration.h"

int64_t broe_cpu_capacity(int cpu)
{
    char path[64];

    snprintf(path, sizeof path, BROE_CPU_FOLDER "/cpu%d/cpu_capacity", cpu);
    return broe_clamp(broe_read_number(path, BROE_FULL_CAPACITY), 1, BROE_FULL_CAPACITY);
}

int64_t broe_cpus_capacity(const cpu_set_t *cpus)
{
    int64_t most = 0;

    for (int cpu = 0; cpu < CPU_SETSIZE && most < BROE_FULL_CAPACITY; cpu++)
        if (CPU_ISSET(cpu, cpus))
            most = broe_max(most, broe_cpu_capacity(cpu));
    return most ? most : BROE_FULL_CAPACITY;
}

static bool capacities_differ(void)
{
    glob_t files = {0};
    bool differ = false;

    glob(BROE_CPU_FOLDER "/cpu[0-9]*/cpu_capacity", GLOB_NOSORT, NULL, &files);
    for (size_t i = 0; !differ && i < files.gl_pathc; i++)
        differ = broe_read_number(files.gl_pathv[i], BROE_FULL_CAPACITY) < BROE_FULL_CAPACITY;
    globfree(&files);
    return differ;
}

bool broe_speed_varies(void)
{
    return access(BROE_CPU_FOLDER "/cpufreq/policy0", F_OK) == 0 ||
           access(BROE_SMALL_CORES_FILE, F_OK) == 0 || capacities_differ();
}
