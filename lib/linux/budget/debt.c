#include "linux/budget/debt.h"

int64_t broe_debt_add(struct broe_budget *budget, int64_t used)
{
    struct broe_debt *debt = &budget->debt;
    const struct broe_ledger *ledger = &budget->ledger;
    const struct broe_terms *terms = &budget->terms;
    int64_t earned =
        broe_scale_down(ledger->raw_at - debt->raw_at, terms->runtime, terms->kernel_period);
    /* Beyond one budget, the kernel gave it that time: as idle bandwidth, or on earlier terms. */
    int64_t ahead = broe_min(ledger->cpu_time - debt->cpu_time - earned, terms->runtime);

    /* The share of a time before the trip was lost then, and does not pay for it. */
    int64_t before = debt->excess + ahead;

    debt->excess =
        broe_max(before, -broe_scale_down(used, terms->runtime, terms->kernel_period)) + used;
    debt->raw_at = ledger->raw_at;
    debt->cpu_time = ledger->cpu_time;
    if (debt->excess <= terms->runtime)
        return 0;

    int64_t wait =
        broe_scale_down(debt->excess - terms->runtime, terms->kernel_period, terms->runtime);

    return ledger->read_at + broe_min(wait, BROE_DURATION_MAX);
}
