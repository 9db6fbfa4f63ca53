/* Asking the kernel for a reservation, and putting its refusal into words. */
#pragma once

#include <sys/types.h>

#include "linux/system/machine.h"
#include "util/error.h"

/* Whether this process has the privilege to make reservations at all. */
bool broe_check_privilege(struct broe_error *error);

/* The kernel frees a thread's bandwidth up to a period after its end. */
#define BROE_BUSY_TIMEOUT INT64_C(300000000)

/* See supervisor/isolated.h. */
#define BROE_ISOLATED_WITH_OFFLINE_CPUS (-ENODEV)
#define BROE_ISOLATED_WITH_OFFLINE_CPUS_RULE                                                       \
    "isolcpus= keeps its CPUs in one domain with those that are offline, and the kernel then "     \
    "admits no service of systemd there; broe makes partitions by itself, so drop isolcpus=, or "  \
    "give it only the flags nohz and managed_irq"

/* One try, as by broe_kernel_reserve(), which may also end as above. */
typedef int broe_reserver(pid_t thread, const struct broe_reservation *reservation);

/*
 * Returns 0, or the kernel's negative errno with its explanation in `error`. If the kernel is still
 * busy after some `timeout`, it is made to count again, and asked once more.
 */
int broe_reserve_by(broe_reserver *ask, pid_t thread, const struct broe_reservation *reservation,
                    int64_t timeout, struct broe_error *error);

static inline int broe_reserve(pid_t thread, const struct broe_reservation *reservation,
                               int64_t timeout, struct broe_error *error)
{
    return broe_reserve_by(broe_kernel_reserve, thread, reservation, timeout, error);
}
