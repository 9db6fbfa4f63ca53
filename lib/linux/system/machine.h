/* What this kernel allows deadline threads, and what they have taken. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "analysis/sizing.h"

/* The kernel's struct sched_attr, whose header clashes with the C library's. */
struct broe_sched_attr {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    int64_t runtime, deadline, period;
};

struct broe_deadline_limits {
    int64_t capacity;  /* the bandwidth admitted on each CPU */
    int64_t kept_back; /* besides that, for normal threads; it is as much on a slower CPU */
    int64_t shortest_period, longest_period;
};

struct broe_deadline_usage {
    unsigned threads;
    int64_t bandwidth;
    pid_t largest; /* the process of the thread that has most */
};

bool broe_kernel_is_at_least(const char *release);
bool broe_kernel_is_preempt_rt(void);

/*
 * Linux 6.18 counts the deadline bandwidth afresh whenever its real-time sysctls are so much as
 * read. It then misses a thread that has just ended, frees that one's bandwidth all the same, and
 * with the count wrapped refuses everybody. So a process reads the limits only once.
 */
struct broe_deadline_limits broe_machine_limits(void);

/* Such a reading, on purpose: once the dead have settled, it cures a count that somebody wrapped.
 */
void broe_kernel_recount(void);

/* Of the threads that this process can see. */
struct broe_deadline_usage broe_machine_usage(void);

/* Reads a small file as a string. False, and an empty string, if it cannot. */
bool broe_read_file(const char *path, char *text, size_t size);

int64_t broe_read_number(const char *path, int64_t otherwise);

/*
 * These return 0 or a negative errno. Reading gives the kernel's own runtime, and -ESRCH for a
 * thread with no reservation.
 */
int broe_kernel_reserve(pid_t thread, const struct broe_reservation *reservation);
int broe_kernel_reservation(pid_t thread, struct broe_reservation *reservation);
