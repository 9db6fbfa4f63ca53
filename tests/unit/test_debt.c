/* The charge for relayed calls, over spans that no test on a kernel can wait for. */
#include "linux/budget/debt.h"
#include "support/test.h"

#define MS BROE_MILLISECOND
#define DAY (86400 * BROE_SECOND)

static struct broe_budget budget;

static int open_server(void **state)
{
    (void)state;
    budget = (struct broe_budget){.terms = {.runtime = 2 * MS, .kernel_period = 10 * MS}};
    return 0;
}

static void run(int64_t duration, int64_t cpu_time)
{
    budget.ledger.raw_at += duration;
    budget.ledger.read_at += duration;
    budget.ledger.cpu_time += cpu_time;
}

/* Returns how long the task must wait afterwards. */
static int64_t relay(int64_t duration)
{
    run(duration, 0);
    return broe_max(broe_debt_add(&budget, duration) - budget.ledger.read_at, 0);
}

TEST(a_quiet_month_earns_no_credit_and_no_debt)
{
    for (int64_t days = 1; days <= 4096; days *= 2) {
        run(days * DAY, 0);
        assert_int_equal(relay(MS), 0);
        run(days * DAY, 0);
        /* Of 10 ms, the share covers 2 and the budget 2. It takes 30 ms to earn the rest. */
        assert_int_equal(relay(10 * MS), 30 * MS);
    }
}

TEST(time_that_the_kernel_gave_beyond_the_share_is_not_owed)
{
    run(30 * DAY, 25 * DAY);
    assert_in_range(relay(MS), 0, 5 * MS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_quiet_month_earns_no_credit_and_no_debt, open_server),
        cmocka_unit_test_setup(time_that_the_kernel_gave_beyond_the_share_is_not_owed, open_server),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
