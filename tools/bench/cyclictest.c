/* cyclictest, with `broe exec` and without. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "measures.h"

#define CYCLE (5 * BROE_MILLISECOND)

/* A line of the histogram has a latency in microseconds, and a count for each thread. */
static void read_histogram(FILE *file, char *last, int size)
{
    while (fgets(last, size, file)) {
        char *at = last;
        long latency = strtol(at, &at, 10);

        for (int thread = 0; at != last && thread < 4; thread++)
            for (long count = strtol(at, &at, 10); count > 0; count--)
                record(latency * BROE_MICROSECOND);
    }
}

static void run_cyclictest(bool in_server)
{
    char loops[32];
    char last[BROE_ERROR_SIZE / 2] = "";
    const char *const arguments[] = {"/proc/self/exe",
                                     "exec",
                                     "--budget=2ms",
                                     "--period=4ms",
                                     "cyclictest",
                                     "-t4",
                                     "-p80",
                                     "-i5000",
                                     "-d0",
                                     "-q",
                                     "-h50000",
                                     loops,
                                     "--default-system",
                                     NULL};
    int ends[2];
    int status = -1;

    snprintf(loops, sizeof loops, "-l%ld", trial.duration / CYCLE + 1);
    trial_avoid_daemon();
    if (pipe2(ends, O_CLOEXEC) != 0)
        trial_fail("too many open files; raise the limit");

    pid_t process = trial_program(in_server ? arguments : arguments + 4, ends[1]);

    close(ends[1]);
    read_histogram(fdopen(ends[0], "r"), last, sizeof last);
    waitpid(process, &status, 0);
    if (status != 0)
        trial_fail("cyclictest failed: %s", last);
}

void cyclictest_own(void)
{
    run_cyclictest(true);
}

void cyclictest_peer(void)
{
    run_cyclictest(false);
}
