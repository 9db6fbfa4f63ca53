/* Sets of CPUs, and the kernel's lists of them. */
#pragma once

#include <sched.h>
#include <stdbool.h>

#define BROE_CPU_LIST_SIZE 4096

struct broe_cpu_list {
    char text[BROE_CPU_LIST_SIZE];
};

/* In ranges, as in "0-2,5". */
struct broe_cpu_list broe_cpus_format(const cpu_set_t *cpus);

void broe_cpus_parse(char *list, cpu_set_t *cpus);

/* Reads a file that has such a list. The set is empty if it cannot. */
void broe_cpus_read(const char *path, cpu_set_t *cpus);

/* Takes `others` out of `cpus`. */
void broe_cpus_remove(cpu_set_t *cpus, const cpu_set_t *others);

void broe_online_cpus(cpu_set_t *cpus);

/* Also as with nosmt, or where the firmware leaves room for more. */
bool broe_has_offline_cpus(void);

/* Those that are online, and that isolcpus= keeps out of every scheduling domain. */
void broe_isolated_cpus(cpu_set_t *cpus);

/* The others that are online. */
void broe_balanced_cpus(cpu_set_t *cpus);
