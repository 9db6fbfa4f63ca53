/* The timer shares its signal with other threads' interrupts. */
#include "linux/context/alarm.h"
#include "linux/system/machine.h"
#include "linux/system/sys.h"
#include "support/machine.h"
#include "support/test.h"

static _Atomic uint32_t interrupted;

static void note(int signal)
{
    (void)signal;
    interrupted = 1;
}

/* An interrupt comes while the timer's signal is pending, and then the timer is set again. */
static bool interrupt_arrives(bool through_the_alarm)
{
    struct broe_alarm alarm;
    const char *problem;

    signal(BROE_SIGNAL, note);
    broe_sigmask(SIG_BLOCK, broe_signal_bit(BROE_SIGNAL));
    assert_int_equal(broe_alarm_open(&alarm, (int[]){-1, -1}, &interrupted, &problem), 0);
    interrupted = 0;
    broe_alarm_arm(&alarm, broe_clock(), broe_clock());
    for (sigset_t pending; sigpending(&pending) == 0 && !sigismember(&pending, BROE_SIGNAL);)
        continue;
    broe_interrupt(alarm.process, alarm.thread);
    if (through_the_alarm)
        broe_alarm_arm(&alarm, broe_clock() + 1000 * BROE_SECOND, broe_clock());
    else
        broe_syscall(SYS_timer_settime, alarm.timer, 0, (long)&(struct itimerspec){0}, 0, 0, 0);
    broe_sigmask(SIG_UNBLOCK, broe_signal_bit(BROE_SIGNAL));
    broe_alarm_close(&alarm);
    return interrupted;
}

TEST(an_interrupt_survives_a_timer_that_is_set_again_only_through_the_alarm)
{
    require_posix_timers();
    assert_true(interrupt_arrives(true));
    if (broe_kernel_is_at_least("6.13"))
        assert_false(interrupt_arrives(false));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_interrupt_survives_a_timer_that_is_set_again_only_through_the_alarm),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
