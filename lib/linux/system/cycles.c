#include "linux/system/cycles.h"

#include <pthread.h>
#include <string.h>

#include "linux/system/machine.h"
#include "linux/system/slew.h"

#define MEASURING_TIME (100 * BROE_MICROSECOND)

uint64_t broe_cycle_length;

/* The kernel lists a counter only while it runs evenly, and agrees among the CPUs. */
static bool is_trusted(void)
{
    const char *source = broe_cycle_source();
    char list[256];

    if (!source ||
        !broe_read_file("/sys/devices/system/clocksource/clocksource0/available_clocksource", list,
                        sizeof list))
        return false;
    for (char *rest = list, *name; (name = strsep(&rest, " \n"));)
        if (strcmp(name, source) == 0)
            return true;
    return false;
}

/* The clock's readings lie outside the counter's, so a delay can only make a cycle seem longer. */
static void measure(void)
{
    if (!is_trusted())
        return;

    int64_t began = broe_clock();
    uint64_t first = broe_cycles();

    while (broe_clock() < began + MEASURING_TIME)
        continue;

    uint64_t cycles = broe_cycles() - first;
    uint64_t time = (uint64_t)(broe_clock() - began);
    uint64_t length = cycles > 100 ? (time << BROE_CYCLE_SHIFT) / (cycles - 1) + 1 : 0;

    length = (uint64_t)broe_slewed_at_most((int64_t)length);
    broe_cycle_length = length <= UINT32_MAX / 2 ? length : 0;
}

void broe_cycles_measure(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, measure);
}
