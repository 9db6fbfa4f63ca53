#include "supervisor/health.h"

#include <errno.h>
#include <pthread.h>
#include <unistd.h>

#include "linux/system/machine.h"
#include "linux/system/reserve.h"
#include "linux/system/sys.h"
#include "supervisor/partition.h"

static const struct broe_reservation token = {100 * BROE_MICROSECOND, 10 * BROE_MILLISECOND};

struct probe {
    int status;
    struct broe_error *error;
};

static void *reserve_and_end(void *argument)
{
    struct probe *probe = argument;

    probe->status = broe_reserve(gettid(), &token, BROE_BUSY_TIMEOUT, probe->error);
    return NULL;
}

static int probe_kernel(struct broe_error *error)
{
    struct probe probe = {-EAGAIN, error};
    pthread_t thread;

    if (pthread_create(&thread, NULL, reserve_and_end, &probe) != 0) {
        broe_error_set(error, BROE_MACHINE_REFUSED, (struct broe_origin){0},
                       "cannot create a thread; raise the limit on threads or memory");
        return probe.status;
    }
    pthread_join(thread, NULL);
    /* The probe's own bandwidth must be free before any partition changes. */
    if (probe.status == 0)
        broe_pause_for(5 * token.period);
    return probe.status;
}

static bool is_really_full(void)
{
    int64_t wanted = broe_machine_usage().bandwidth + broe_bandwidth(token.runtime, token.period);

    return wanted > broe_machine_limits().capacity;
}

enum broe_health broe_health_check(struct broe_error *error)
{
    struct broe_error ignored;
    int status = probe_kernel(error);

    if (status == 0)
        return BROE_HEALTH_GOOD;
    if (status != -EBUSY || is_really_full() || !broe_partitions_recount(&ignored))
        return BROE_HEALTH_REFUSES;
    return probe_kernel(error) == 0 ? BROE_HEALTH_MENDED : BROE_HEALTH_REFUSES;
}
