/* An ordinary pthread program, which knows nothing of broe. Its first argument names a scenario. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#define MS INT64_C(1000000)

struct scenario {
    const char *name;
    void (*run)(char **arguments);
};

/* Each ends with an empty one. */
extern const struct scenario waiting_scenarios[], policy_scenarios[], process_scenarios[],
    io_scenarios[], differential_scenarios[], state_scenarios[];

#define CHECK(condition) ((condition) ? (void)0 : give_up(__FILE__, __LINE__, #condition))

_Noreturn void give_up(const char *file, int line, const char *condition);

/* Notes a letter. They are printed in order at the end. */
void emit(char letter);

/* Whether this code is running on a thread that the kernel has under SCHED_DEADLINE. */
bool is_reserved(void);

void become(int policy, int priority);
pthread_t start(int policy, int priority, void *(*routine)(void *), void *argument);
void *finish(pthread_t thread);

int64_t read_clock(clockid_t clock);
void compute(int64_t cpu_time);
