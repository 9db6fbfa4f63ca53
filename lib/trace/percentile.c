#include "trace/percentile.h"

#include "util/duration.h"

int64_t broe_tally_percentile(const struct broe_task_tally *tally, unsigned permille)
{
    uint64_t wanted = (tally->jobs * permille + 999) / 1000;
    uint64_t seen = 0;

    for (int64_t bucket = 0; bucket < BROE_BUCKETS - 1; bucket++) {
        seen += tally->buckets[bucket];
        if (seen >= wanted)
            return broe_min(broe_largest_in_bucket(bucket), tally->max_response);
    }
    return tally->max_response;
}
