/* Changing the partitions while servers run. */
#pragma once

#include "daemon.h"

/* Makes them those that the system needs. On failure they are as they were. */
bool cpus_repartition(struct daemon *daemon, const struct system *system, struct broe_error *error);

/* Reports partitions that have turned invalid, and tries to mend them. */
void cpus_inspect(struct daemon *daemon);

/* For a kernel that refuses a server which fits. False if that was tried within the last minute. */
bool cpus_recount(struct daemon *daemon);

/* If a CPU has gone offline or come back, judges each server's deadlines again. */
void cpus_follow_hotplug(struct daemon *daemon);
