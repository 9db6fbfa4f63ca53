/*
 * The one-shot timer that interrupts a reservation thread. Only that thread makes these calls.
 *
 * It is a POSIX timer, except under PREEMPT_RT. That kernel serves POSIX timers from a thread which
 * every deadline thread outranks, so the signal would come only once the budget was gone. There,
 * two perf events do the job from the interrupt itself: one counts down the thread's time on the
 * CPU, and one corrects that count after each preemption. Both raise SIGTRAP.
 */
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>

#include "linux/system/arch.h"

/* As `due`: it is off, or its signal has come. That is one word, for a handler to set. */
#define BROE_ALARM_OFF 0

struct broe_alarm {
    pid_t process, thread;
    _Atomic uint32_t *interrupted; /* is set in place of a BROE_SIGNAL that might have been lost */
    bool uses_perf;
    int timer, call_timer;
    int countdown, switches;
    /*
     * The caller may set this. The countdown repeats, and a period as short as this machine's
     * interrupts would leave the thread no time to stop it.
     */
    int64_t shortest;
    volatile int64_t due;
    volatile unsigned corrections;
};

/* Opens the two perf events for a thread, which may be another process's. 0 or a negative errno. */
int broe_alarm_events(pid_t thread, int events[2]);

/*
 * Takes over `events`, and sets them to -1; if they are that already, it opens its own. Returns 0,
 * or a negative errno with what is lacking, and the remedy, in `*problem`.
 */
int broe_alarm_open(struct broe_alarm *alarm, int events[2], _Atomic uint32_t *interrupted,
                    const char **problem);
void broe_alarm_close(struct broe_alarm *alarm);

/* Makes sure of a BROE_SIGNAL at `due` or earlier. */
void broe_alarm_arm(struct broe_alarm *alarm, int64_t due, int64_t now);
void broe_alarm_disarm(struct broe_alarm *alarm, int64_t now);

/*
 * Before a sleep until `wake`: disarms it for that long. If it can, it also sets it for a `slice`
 * that begins then, which takes the call out of the next release's latency.
 */
void broe_alarm_preset(struct broe_alarm *alarm, int64_t wake, int64_t slice, int64_t now);

/* Makes a call in place. If it waits, BROE_SIGNAL ends it with -EINTR after `timeout`, or sooner.
 */
long broe_alarm_limit_call(struct broe_alarm *alarm, const struct broe_call *call, int64_t timeout);

/* For the handler of BROE_SIGNAL. */
static inline void broe_alarm_notice(struct broe_alarm *alarm, const siginfo_t *info)
{
    if (info->si_code == SI_TIMER && info->si_ptr == &alarm->timer)
        alarm->due = BROE_ALARM_OFF;
}

/* For a SIGTRAP handler that blocks BROE_SIGNAL. False if the signal is not from this alarm. */
bool broe_alarm_handle(struct broe_alarm *alarm, const siginfo_t *info);
