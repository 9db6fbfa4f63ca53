/* Local locks, and the mistakes that any lock refuses. */
#include <errno.h>
#include <unistd.h>

#include "linux/server/server.h"
#include "support/stage.h"

static struct broe_lock *first, *second;
static _Atomic long step;
static int channel[2];

static void begin(void)
{
    stage_open(BROE_MS(5), BROE_MS(10), BROE_SERVER_FIXED_PRIORITY);
    assert_int_equal(broe_lock_create(server, "first", sizeof(long), &first), 0);
    assert_int_equal(broe_lock_create(server, "second", 0, &second), 0);
    step = 0;
}

static void log_one_job(void)
{
    CHECK(broe_task_wait() == 0);
    stage_log(broe_task_self()->terms.name[0]);
}

static void wake_others_in_a_section(void)
{
    CHECK(broe_lock(first) == 0);
    stage_wake("middle");
    stage_wake("user");
    stage_wake("above");
    stage_log('h');
    CHECK(broe_unlock(first) == 0);
    stage_log('e');
}

static void assert_order(bool user_declares, const char *order)
{
    begin();
    stage_spawn("above", SPORADIC(.priority = 4), log_one_job);
    stage_spawn("user", SPORADIC(.priority = 3, .locks = LOCKS(user_declares ? first : second)),
                log_one_job);
    stage_spawn("middle", SPORADIC(.priority = 2), log_one_job);
    stage_spawn("holder", PARAMS(.locks = LOCKS(first)), wake_others_in_a_section);
    stage_join();
    assert_string_equal(stage_logged(), order);
}

TEST(a_ceiling_holds_back_tasks_up_to_its_most_urgent_user)
{
    assert_order(true, "ahume");
    assert_order(false, "muahe");
}

static void make_mistakes(void)
{
    CHECK(broe_lock(NULL) == -EACCES && broe_unlock(first) == -EPERM);
    CHECK(broe_lock(first) == 0);
    CHECK(broe_lock(first) == -EDEADLK);
    CHECK(broe_task_wait() == -EBUSY && broe_task_detach() == -EBUSY);
    CHECK(broe_lock(second) == 0 && broe_unlock(first) == -EPERM);
    CHECK(strstr(broe_error(), "reverse order") != NULL);
    CHECK(broe_unlock(second) == 0 && broe_unlock(first) == 0);
}

static void take_an_undeclared_lock(void)
{
    CHECK(broe_lock(first) == -EACCES && strstr(broe_error(), "did not declare"));
}

TEST(mistakes_give_errors_and_are_counted)
{
    struct broe_lock *found;

    begin();
    assert_int_equal(broe_lock(first), -EPERM);
    assert_int_equal(broe_lock_find(server, "third", &found), -ENOENT);
    assert_int_equal(broe_lock_create(server, "first", 0, &found), -EEXIST);
    assert_null(broe_lock_data(first, sizeof(long) + 1));
    stage_spawn("clumsy", PARAMS(.locks = LOCKS(first, second)), make_mistakes);
    stage_spawn("stranger", PARAMS(0), take_an_undeclared_lock);
    stage_join();
    assert_int_equal(server->client.memory->tally.violations, 6);
}

static void block_with_the_lock(void)
{
    char byte;

    CHECK(broe_lock(first) == 0);
    step = 1;
    CHECK(read(channel[0], &byte, 1) == 1);
    CHECK(broe_lock(second) == -EDEADLK);
    stage_log('h');
    CHECK(broe_unlock(first) == 0);
}

static void wait_for_the_blocked_holder(void)
{
    broe_ns began = broe_now();

    CHECK(broe_trylock(first) == -EBUSY);
    CHECK(broe_timedlock(first, BROE_MS(5)) == -ETIMEDOUT && broe_now() >= began + BROE_MS(5));
    CHECK(broe_lock(second) == 0);
    step = 2;
    CHECK(broe_lock(first) == 0);
    stage_log('w');
    CHECK(broe_unlock(first) == 0 && broe_unlock(second) == 0);
}

TEST(a_holder_that_blocks_is_waited_for_and_a_deadlock_is_refused)
{
    begin();
    assert_int_equal(pipe(channel), 0);
    stage_spawn("holder", PARAMS(.priority = 1, .locks = LOCKS(first, second)),
                block_with_the_lock);
    stage_await(&step, 1);
    stage_spawn("waiter", PARAMS(.priority = 2, .locks = LOCKS(first, second)),
                wait_for_the_blocked_holder);
    stage_await(&step, 2);
    assert_int_equal(write(channel[1], "x", 1), 1);
    stage_join();
    assert_string_equal(stage_logged(), "hw");
    close(channel[0]);
    close(channel[1]);
}

static void exit_with_the_lock(void)
{
    CHECK(broe_lock(first) == 0);
    *(long *)broe_lock_data(first, sizeof(long)) = 42;
    pthread_exit(NULL);
}

static void inherit_the_lock(void)
{
    CHECK(broe_lock_consistent(first) == -EPERM);
    CHECK(broe_trylock(first) == -EOWNERDEAD && *(long *)broe_lock_data(first, sizeof(long)) == 42);
    CHECK(broe_unlock(first) == 0 && broe_lock(first) == -EOWNERDEAD);
    CHECK(broe_lock_consistent(first) == 0 && broe_unlock(first) == 0);
    CHECK(broe_lock(first) == 0 && broe_unlock(first) == 0);
}

TEST(a_thread_that_exits_gives_up_its_locks)
{
    begin();
    stage_spawn("leaver", PARAMS(.locks = LOCKS(first)), exit_with_the_lock);
    stage_join();
    stage_spawn("heir", PARAMS(.locks = LOCKS(first)), inherit_the_lock);
    stage_join();
    assert_int_equal(server->client.memory->tally.violations, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_ceiling_holds_back_tasks_up_to_its_most_urgent_user,
                                  end_server),
        cmocka_unit_test_teardown(mistakes_give_errors_and_are_counted, end_server),
        cmocka_unit_test_teardown(a_holder_that_blocks_is_waited_for_and_a_deadlock_is_refused,
                                  end_server),
        cmocka_unit_test_teardown(a_thread_that_exits_gives_up_its_locks, end_server),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
