#include "trace/tally.h"

#include "core/miss.h"
#include "util/duration.h"

void broe_tally_job(struct broe_task_tally *tally, int64_t response, int64_t deadline)
{
    tally->jobs++;
    tally->late += broe_is_late(response, deadline);
    tally->max_response = broe_max(tally->max_response, response);
    tally->buckets[broe_bucket_of(response)]++;
}

uint64_t broe_tally_misses(const struct broe_task_tally *tally, int64_t period, int64_t deadline,
                           int64_t now)
{
    return tally->late + broe_overdue_jobs(broe_time_since(now, tally->open_release), period,
                                           deadline, tally->open_jobs);
}

void broe_tally_service(struct broe_server_tally *tally, int64_t waited, int64_t ran,
                        int64_t budget, int64_t period)
{
    tally->delay += waited;
    tally->max_delay = broe_max(tally->max_delay, tally->delay);
    tally->delay = broe_max(tally->delay - broe_scale_up(ran, period - budget, budget), 0);
}
