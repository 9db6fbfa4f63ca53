/* `soak FAULTS SECONDS SEED [sabotage]`: see soak.h. */
#include "soak.h"

#include <glob.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "linux/system/machine.h"

#define FAULTS_IN_A_STRETCH 50
#define SLEWS_IN_A_STRETCH 4
#define EXTRA_STARTS 24
/* The allocator's and the stack's own pages may come late. */
#define SPARE_KILOBYTES 256

struct witness *witness;

void give_up(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    printf("the soak fails at %ld s: ", (long)(broe_clock() / BROE_SECOND));
    vprintf(format, arguments);
    va_end(arguments);
    puts("");
    _exit(EXIT_FAILURE);
}

struct footprint {
    int64_t descriptors, memories, kilobytes;
};

static int64_t count_paths(const char *pattern)
{
    glob_t found = {0};

    glob(pattern, GLOB_NOSORT, NULL, &found);

    int64_t count = (int64_t)found.gl_pathc;

    globfree(&found);
    return count;
}

static const char *read_of(const char *format, pid_t process)
{
    static char text[1 << 16];
    char path[64];
    FILE *file = NULL;

    snprintf(path, sizeof path, "/proc/%d/%s", process, format);
    file = fopen(path, "r");
    text[file ? fread(text, 1, sizeof text - 1, file) : 0] = '\0';
    if (!file)
        give_up("there is no %s", path);
    fclose(file);
    return text;
}

static struct footprint footprint_of(pid_t process)
{
    struct footprint footprint = {0};
    char pattern[64];

    snprintf(pattern, sizeof pattern, "/proc/%d/fd/*", process);
    footprint.descriptors = count_paths(pattern);
    for (const char *at = read_of("maps", process); (at = strstr(at, "memfd:")); at++)
        footprint.memories++;
    footprint.kilobytes = strtol(
        strstr(read_of("smaps_rollup", process), "Anonymous:") + strlen("Anonymous:"), NULL, 10);
    return footprint;
}

/* The kernel's own threads have no program. Shared memory and the state folder count as its
 * kilobytes. */
static struct footprint footprint_of_machine(void)
{
    char text[4096];

    broe_read_file("/proc/meminfo", text, sizeof text);
    return (struct footprint){count_paths("/proc/[0-9]*/fd/*"),
                              count_paths("/proc/[0-9]*/root/tmp") +
                                  count_paths(STATE_FOLDER "/*") + broe_machine_usage().threads,
                              strtol(strstr(text, "Shmem:") + strlen("Shmem:"), NULL, 10)};
}

static void compare(const char *whose, struct footprint before, struct footprint after)
{
    if (after.descriptors > before.descriptors || after.memories > before.memories ||
        after.kilobytes > before.kilobytes + SPARE_KILOBYTES)
        give_up("%s leaks: from %ld descriptors, %ld objects and %ld KiB, to %ld, %ld and %ld",
                whose, (long)before.descriptors, (long)before.memories, (long)before.kilobytes,
                (long)after.descriptors, (long)after.memories, (long)after.kilobytes);
}

static void idle_until(int64_t end)
{
    broe_pause_for(BROE_SECOND);
    for (int left = SLEWS_IN_A_STRETCH; left > 0; left--) {
        change_slew();
        broe_pause_for((end - broe_clock()) / left);
    }
}

/* Whether a first job is on time depends on the instant at which its task attaches. */
static void start_often(struct bystander *bystander)
{
    for (int i = 0; i < EXTRA_STARTS; i++) {
        change_slew();
        broe_pause_for(BROE_MILLISECOND * i / EXTRA_STARTS);
        start_bystander(bystander);
        end_bystander(bystander);
    }
}

static void be_busy(struct bystander *bystanders, bool spares_daemon)
{
    for (int i = 0; i < 2; i++)
        start_bystander(&bystanders[i]);
    for (int i = 0; i < FAULTS_IN_A_STRETCH; i++)
        inject_fault(spares_daemon);
    for (int i = 0; i < 2; i++)
        end_bystander(&bystanders[i]);
    for (int writer = 0; writer < WRITERS; writer++)
        end_process(&writer_processes[writer], SIGKILL);
}

/* A restart would hide a leak of the daemon's, so it is spared in the last quarter of the
 * stretches. */
static void run_stretches(struct bystander *bystanders, int64_t count, int64_t duration)
{
    struct footprint machine = {0}, daemon = {0}, rare = {0};
    int64_t first_sparing = count - broe_max(count / 4, 2);
    int64_t began = broe_clock();

    for (int64_t stretch = 0; stretch < count; stretch++) {
        be_busy(bystanders, stretch >= first_sparing);
        idle_until(began + duration / count * (stretch + 1));
        if (stretch == 0) {
            machine = footprint_of_machine();
            rare = footprint_of(bystanders[2].process);
        }
        daemon = stretch <= first_sparing ? footprint_of(daemon_process) : daemon;
        compare("the machine", machine, footprint_of_machine());
        compare("a bystander", rare, footprint_of(bystanders[2].process));
        compare("the daemon", daemon, footprint_of(daemon_process));
        printf("%ld faults in %ld s\n", (long)(stretch + 1) * FAULTS_IN_A_STRETCH,
               (long)((broe_clock() - began) / BROE_SECOND));
    }
}

int main(int argc, char **argv)
{
    struct bystander bystanders[] = {{LOOP}, {STEADY}, {RARE}};

    setvbuf(stdout, NULL, _IOLBF, 0);
    if (argc < 4 || strtol(argv[1], NULL, 10) < 3L * FAULTS_IN_A_STRETCH)
        give_up("usage: soak FAULTS SECONDS SEED [sabotage], with %d faults or more",
                3 * FAULTS_IN_A_STRETCH);
    soak_seed = strtoull(argv[3], NULL, 10);
    sabotages = argc > 4;
    witness =
        mmap(NULL, sizeof *witness, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    change_slew();
    start_daemon();
    for (enum component component = 0; component < COMPONENTS; component++)
        if (!resize(component, 0))
            give_up("component %s is not admitted", component_names[component]);
    start_often(&bystanders[0]);
    start_bystander(&bystanders[2]);
    run_stretches(bystanders, strtol(argv[1], NULL, 10) / FAULTS_IN_A_STRETCH,
                  strtol(argv[2], NULL, 10) * BROE_SECOND);
    end_bystander(&bystanders[2]);
    end_process(&daemon_process, SIGTERM);
    print_faults();
    printf("The book has %lu entries, and was repaired %ld times.\n",
           (unsigned long)witness->committed, witness->repairs);
    for (int i = 0; i < 3; i++)
        printf("Bystander %s: %ld jobs, no miss, responses to %ld us and delays to %ld us.\n",
               component_names[bystanders[i].component], (long)bystanders[i].jobs,
               (long)(bystanders[i].longest_response / BROE_MICROSECOND),
               (long)(bystanders[i].longest_delay / BROE_MICROSECOND));
    return witness->repairs == 0;
}
