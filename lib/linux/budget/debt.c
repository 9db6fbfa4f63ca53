#include "linux/budget/debt.h"

int64_t broe_debt_add(struct broe_budget *budget, int64_t used)
{
    struct broe_debt *debt = &budget->debt;
    const struct broe_ledger *ledger = &budget->ledger;
    const struct broe_terms *terms = &budget->terms;
    int64_t earned = broe_scale_down(broe_min(ledger->read_at - debt->read_at, BROE_DURATION_MAX),
                                     terms->runtime, terms->kernel_period);

    /* The share of a time before the trip was lost then, and does not pay for it. */
    int64_t before = debt->excess + (ledger->cpu_time - debt->cpu_time) - earned;

    debt->excess =
        broe_max(before, -broe_scale_down(used, terms->runtime, terms->kernel_period)) + used;
    debt->read_at = ledger->read_at;
    debt->cpu_time = ledger->cpu_time;
    if (debt->excess <= terms->runtime)
        return 0;

    int64_t wait =
        broe_scale_down(debt->excess - terms->runtime, terms->kernel_period, terms->runtime);

    return debt->read_at + broe_min(wait, BROE_DURATION_MAX);
}
