/* Holds a simulation against the analysis of the same system. */
#pragma once

#include "analysis/check.h"
#include "sim/sim.h"

struct judgement {
    long misses, over_bound, under_supply, over_delay, exhausted_in_section, unplanned_sleeps;
    long over_holding_time;
    long jobs, failed_checks;
    /* How near a response came to its bound, and a wait for service to its own, in thousandths. */
    int64_t closest_response, closest_supply;
};

/* `plan` may differ from the check's in its protocol, to show what the analysis rests on. */
struct judgement judge(const struct broe_check *check, const struct broe_plan *plan,
                       struct broe_sim_options options);

static inline long faults_of(const struct judgement *judgement)
{
    return judgement->misses + judgement->over_bound + judgement->under_supply +
           judgement->over_delay + judgement->exhausted_in_section + judgement->unplanned_sleeps +
           judgement->over_holding_time;
}
