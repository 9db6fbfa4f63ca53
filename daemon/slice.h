/* A partition as a top-level systemd slice. With a dash in its name it would be nested in another.
 */
#pragma once

#include "peer.h"
#include "supervisor/cpuset.h"

struct slice_name {
    char text[32];
};

struct slice_name slice_name(int cpu);

/* Has systemd give the slice its CPU, which it then keeps across reloads, and makes it a partition.
 */
bool slice_acquire(struct broe_cpusets *cpusets, int cpu, struct broe_error *error);
void slice_release(struct broe_cpusets *cpusets, int cpu);

/* At shutdown systemd stops a slice before the components that have its CPU. */
bool slices_are_ending(void);

bool slice_has_cpu(const struct broe_cpusets *cpusets, int cpu);

/* Whether the CPU is the slice's, and a domain by itself. If not, `state` says how it is. */
bool slice_is_valid(const struct broe_cpusets *cpusets, int cpu, char *state, size_t size);

/* Whether the thread is in that CPU's slice, or for a negative CPU in none. */
bool slice_check(int cpu, const struct thread *thread, struct broe_error *error);
