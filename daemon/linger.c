#include "linger.h"

#include <signal.h>
#include <stdbool.h>
#include <time.h>

#include "linux/system/sys.h"

static void do_nothing(int signal)
{
    (void)signal;
}

/* The kernel gives a process's signal to its first thread if it can, and that is the caller. */
static void set_timer(int64_t interval)
{
    static timer_t timer;
    static bool made;

    if (!made) {
        sigaction(SIGURG, &(struct sigaction){.sa_handler = do_nothing, .sa_flags = SA_RESTART},
                  NULL);
        made = timer_create(CLOCK_MONOTONIC,
                            &(struct sigevent){.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGURG},
                            &timer) == 0;
    }
    if (made)
        timer_settime(timer, 0,
                      &(struct itimerspec){broe_timespec(interval), broe_timespec(interval)}, NULL);
}

void linger_guard_begin(void)
{
    set_timer(BROE_MILLISECOND);
}

void linger_guard_end(void)
{
    set_timer(0);
}
