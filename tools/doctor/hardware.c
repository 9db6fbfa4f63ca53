#include "hardware.h"

#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "linux/system/machine.h"
#include "linux/system/slew.h"
#include "linux/system/speed.h"
#include "supervisor/cpus.h"

#define SLEW_MEASURING_TIME (100 * BROE_MILLISECOND)
/* In parts per million: twice what ntpd corrects by. */
#define USUAL_SLEW 1000

void examine_clock(struct examination *examination)
{
    struct broe_slew slew = BROE_NO_SLEW;

    broe_slew_sample(&slew, broe_clock());
    broe_pause_for(SLEW_MEASURING_TIME);
    broe_slew_sample(&slew, broe_clock());

    long long ppm = (slew.rate - BROE_NOMINAL_RATE) * 1000000 / BROE_NOMINAL_RATE;

    if (llabs(ppm) <= USUAL_SLEW)
        find(examination, "clock", OK, "it is slewed by %+lld ppm", ppm);
    else
        find(
            examination, "clock", WARNING,
            "it is slewed by %+.1f%%, and while it runs fast, tasks have that much less time until "
            "their deadlines; limit that, as with 'maxslewrate 1000' in chrony.conf",
            (double)ppm / 10000);
}

static void read_of_cpu(int cpu, const char *file, char *text, size_t size)
{
    char path[128];

    snprintf(path, sizeof path, BROE_CPU_FOLDER "/cpu%d/cpufreq/%s", cpu, file);
    broe_read_file(path, text, size);
    text[strcspn(text, "\n")] = '\0';
}

static long frequency(int cpu, const char *file)
{
    char text[32];

    read_of_cpu(cpu, file, text, sizeof text);
    return strtol(text, NULL, 10);
}

/* The lowest that its policy lets it have, in kHz. The kernel's figures count from the highest. */
static long lowest_frequency(int cpu, const char *governor)
{
    return frequency(cpu, strcmp(governor, "performance") == 0 ? "scaling_max_freq"
                                                               : "scaling_min_freq");
}

void examine_frequency(struct examination *examination)
{
    cpu_set_t online, slowed = {0};
    char governor[32], named[32] = "";
    long least = 100;
    bool scales = false;

    broe_online_cpus(&online);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        long top = CPU_ISSET(cpu, &online) ? frequency(cpu, "cpuinfo_max_freq") : 0;

        if (top <= 0)
            continue;
        scales = true;
        read_of_cpu(cpu, "scaling_governor", governor, sizeof governor);

        long percent = 100 * lowest_frequency(cpu, governor) / top;

        if (percent < 100)
            CPU_SET(cpu, &slowed);
        if (percent < least)
            memcpy(named, governor, sizeof named);
        least = broe_min(least, percent);
    }
    if (CPU_COUNT(&slowed) == 0)
        find(examination, "frequency", OK, "%s",
             scales ? "every CPU is kept at its top frequency" : "the kernel does not scale it");
    else
        find(examination, "frequency", WARNING,
             "under the governor %s and its limits, CPU %s can run at %ld%% of the top frequency, "
             "and jobs and sections then take longer than proved; run 'cpupower frequency-set "
             "--governor performance', with --max at the top frequency",
             named, broe_cpus_format(&slowed).text, least);
}

void examine_cores(struct examination *examination)
{
    cpu_set_t online, small;

    broe_online_cpus(&online);
    broe_cpus_read(BROE_SMALL_CORES_FILE, &small);
    CPU_AND(&small, &small, &online);

    int64_t most = broe_cpus_capacity(&online);

    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &online) && broe_cpu_capacity(cpu) < most)
            CPU_SET(cpu, &small);
    if (CPU_COUNT(&small) == 0 || CPU_EQUAL(&small, &online))
        find(examination, "cores", OK, "all that are online are of one speed");
    else
        find(examination, "cores", WARNING,
             "CPU %s is slower than the others, and a floating server can land there; pin each "
             "server with CPU=, and measure its Work= and the overheads on that kind of CPU",
             broe_cpus_format(&small).text);
}

struct interrupts {
    cpu_set_t cpus; /* that any is sent to */
    unsigned count; /* of those that are sent to a CPU with servers */
    long first;
    char device[64];
};

/* The folder of an interrupt has one inside it for each of its handlers. */
static bool name_device(const char *folder, char *name, size_t size)
{
    char pattern[PATH_MAX];
    glob_t handlers = {0};

    snprintf(pattern, sizeof pattern, "%s/*/", folder);

    bool found = glob(pattern, 0, NULL, &handlers) == 0;

    if (found)
        snprintf(name, size, "%s", handlers.gl_pathv[0] + strlen(folder) + 1);
    name[strcspn(name, "/")] = '\0';
    globfree(&handlers);
    return found;
}

static void note_interrupt(struct interrupts *found, const char *folder, const cpu_set_t *wanted)
{
    char path[PATH_MAX];
    char device[sizeof found->device] = "";
    cpu_set_t cpus;

    /* These are the machine's own timer and its wiring, which never move, and lie idle. */
    if (!name_device(folder, device, sizeof device) || strcmp(device, "timer") == 0 ||
        strcmp(device, "cascade") == 0)
        return;
    snprintf(path, sizeof path, "%s/effective_affinity_list", folder);
    broe_cpus_read(path, &cpus);
    snprintf(path, sizeof path, "%s/smp_affinity_list", folder);
    if (CPU_COUNT(&cpus) == 0)
        broe_cpus_read(path, &cpus);
    CPU_OR(&found->cpus, &found->cpus, &cpus);
    CPU_AND(&cpus, &cpus, wanted);
    if (CPU_COUNT(&cpus) > 0 && found->count++ == 0) {
        found->first = strtol(strrchr(folder, '/') + 1, NULL, 10);
        memcpy(found->device, device, sizeof device);
    }
}

/* Those that have pinned servers, or that the kernel's command line sets aside for some. */
static void find_real_time_cpus(const json_t *status, cpu_set_t *cpus)
{
    const json_t *partitions = json_object_get(status, "partitions");
    cpu_set_t tickless;

    broe_isolated_cpus(cpus);
    broe_cpus_read(BROE_CPU_FOLDER "/nohz_full", &tickless);
    CPU_OR(cpus, cpus, &tickless);
    for (size_t i = 0; i < json_array_size(partitions); i++)
        CPU_SET((size_t)json_integer_value(json_object_get(json_array_get(partitions, i), "cpu")),
                cpus);
}

#define INTERRUPT_REMEDY                                                                           \
    "; no proof counts their time, so send them to other CPUs, by /proc/irq/N/smp_affinity_list "  \
    "or irqaffinity=, and keep irqbalance off those"

void examine_interrupts(struct examination *examination, const json_t *status)
{
    struct interrupts found = {0};
    cpu_set_t wanted, spared;
    glob_t folders = {0};

    find_real_time_cpus(status, &wanted);
    glob("/proc/irq/[0-9]*", 0, NULL, &folders);
    for (size_t i = 0; i < folders.gl_pathc; i++)
        note_interrupt(&found, folders.gl_pathv[i], &wanted);
    globfree(&folders);
    broe_online_cpus(&spared);
    broe_cpus_remove(&spared, &found.cpus);
    if (found.count)
        find(examination, "interrupts", WARNING,
             "CPU %s is kept for servers, and takes %u of the devices' interrupts, such as %ld "
             "(%s)" INTERRUPT_REMEDY,
             broe_cpus_format(&wanted).text, found.count, found.first, found.device);
    else if (CPU_COUNT(&spared) == 0)
        find(examination, "interrupts", WARNING,
             "every CPU takes some of the devices' interrupts, also one that servers are pinned "
             "to" INTERRUPT_REMEDY);
    else
        find(examination, "interrupts", OK, "CPU %s takes none of the devices'",
             broe_cpus_format(&spared).text);
}
