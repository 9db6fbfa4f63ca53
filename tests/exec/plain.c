#include "plain.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static char letters[4096];
static _Atomic size_t letter_count;

_Noreturn void give_up(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
    _exit(99);
}

void emit(char letter)
{
    size_t index = letter_count++;

    CHECK(index < sizeof letters - 1);
    letters[index] = letter;
}

/* A system call would be relayed, so it sees whether a deadline thread's time grows with its own.
 */
static int64_t time_of_deadline_threads(void)
{
    int64_t total = 0;
    glob_t all;

    CHECK(glob("/proc/self/task/*/sched", 0, NULL, &all) == 0);
    for (size_t i = 0; i < all.gl_pathc; i++) {
        char text[8192] = "";
        FILE *file = fopen(all.gl_pathv[i], "r");
        const char *label = "se.sum_exec_runtime";

        if (file && fread(text, 1, sizeof text - 1, file) && strstr(text, "\ndl.runtime"))
            total += (int64_t)(strtod(strchr(strstr(text, label), ':') + 1, NULL) * MS);
        if (file)
            fclose(file);
    }
    globfree(&all);
    return total;
}

bool is_reserved(void)
{
    int64_t before = time_of_deadline_threads();

    compute(20 * MS);
    return time_of_deadline_threads() - before > 12 * MS;
}

void become(int policy, int priority)
{
    CHECK(pthread_setschedparam(pthread_self(), policy, &(struct sched_param){priority}) == 0);
}

pthread_t start(int policy, int priority, void *(*routine)(void *), void *argument)
{
    pthread_attr_t attributes;
    pthread_t thread;

    pthread_attr_init(&attributes);
    pthread_attr_setinheritsched(&attributes, PTHREAD_EXPLICIT_SCHED);
    pthread_attr_setschedpolicy(&attributes, policy);
    pthread_attr_setschedparam(&attributes, &(struct sched_param){priority});
    pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN + (32 << 10));
    CHECK(pthread_create(&thread, &attributes, routine, argument) == 0);
    pthread_attr_destroy(&attributes);
    return thread;
}

void *finish(pthread_t thread)
{
    void *result = NULL;

    CHECK(pthread_join(thread, &result) == 0);
    return result;
}

int64_t read_clock(clockid_t clock)
{
    struct timespec time;

    CHECK(clock_gettime(clock, &time) == 0);
    return time.tv_sec * 1000 * MS + time.tv_nsec;
}

void compute(int64_t cpu_time)
{
    int64_t until = read_clock(CLOCK_THREAD_CPUTIME_ID) + cpu_time;

    while (read_clock(CLOCK_THREAD_CPUTIME_ID) < until)
        for (volatile int i = 0; i < 10000; i++)
            continue;
}

int main(int argc, char **argv)
{
    const struct scenario *const lists[] = {waiting_scenarios,      policy_scenarios,
                                            process_scenarios,      io_scenarios,
                                            differential_scenarios, state_scenarios};

    for (size_t i = 0; argc > 1 && i < sizeof lists / sizeof(void *); i++)
        for (const struct scenario *scenario = lists[i]; scenario->name; scenario++)
            if (strcmp(scenario->name, argv[1]) == 0) {
                scenario->run(argv + 2);
                return fputs(letters, stdout) == EOF;
            }
    give_up(__FILE__, __LINE__, "the scenario is known");
}
