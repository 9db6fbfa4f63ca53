#include "abi/fifo.h"
#include "support/test.h"

TEST(the_lock_goes_in_order_of_request_also_when_tickets_wrap)
{
    static const unsigned order[] = {63, 2, 40, 1};
    struct broe_fifo fifo = {.next_ticket = UINT32_MAX - 1};

    assert_true(broe_fifo_try(&fifo, 0));
    for (size_t i = 0; i < COUNT(order); i++)
        broe_fifo_join(&fifo, order[i]);
    for (size_t turn = 0; turn < COUNT(order); turn++) {
        assert_false(broe_fifo_acquire(&fifo, order[turn]));
        broe_fifo_release(&fifo);
        assert_false(broe_fifo_try(&fifo, 0));
        for (size_t later = turn + 1; later < COUNT(order); later++)
            assert_false(broe_fifo_acquire(&fifo, order[later]));
        assert_true(broe_fifo_acquire(&fifo, order[turn]));
    }
    broe_fifo_release(&fifo);
    assert_true(broe_fifo_try(&fifo, 0));
}

TEST(a_waiter_that_gives_up_holds_up_nobody)
{
    struct broe_fifo fifo = {0};

    broe_fifo_join(&fifo, 1);
    broe_fifo_join(&fifo, 2);
    assert_false(broe_fifo_acquire(&fifo, 2));
    broe_fifo_give_up(&fifo, 1);
    assert_true(broe_fifo_acquire(&fifo, 2));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_lock_goes_in_order_of_request_also_when_tickets_wrap),
        cmocka_unit_test(a_waiter_that_gives_up_holds_up_nobody),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
