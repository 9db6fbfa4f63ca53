/* Single calls on descriptors. */
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "measures.h"

#define PERIOD (5 * BROE_MILLISECOND)
#define BUDGET (3 * BROE_MILLISECOND)
#define READY_AFTER (500 * BROE_MICROSECOND)
#define SENDS 50

static struct broe_server *server; /* NULL for the peer */
static int timer;
static _Atomic int64_t ready_at;
static _Atomic bool is_over;

static void take_priority(const char *name, unsigned priority)
{
    if (server)
        must(broe_task_attach(server, name, &(struct broe_task_params){.priority = priority}));
    else
        become_fifo((int)priority);
}

static void make_ready_at(int64_t time)
{
    ready_at = time;
    timerfd_settime(timer, TFD_TIMER_ABSTIME, &(struct itimerspec){.it_value = broe_timespec(time)},
                    NULL);
}

/* The timer is the device: its instant is known, and it needs no other CPU. */
static void wait_or_compute(size_t is_urgent)
{
    take_priority(is_urgent ? "urgent" : "busy", is_urgent ? 20 : 10);
    for (uint64_t ticks; is_urgent && read(timer, &ticks, sizeof ticks) > 0 && !is_over;)
        record(broe_clock() - ready_at);
    if (is_urgent)
        return;
    for (int64_t release = broe_clock(); trial_goes_on();) {
        sleep_until(release += PERIOD);
        make_ready_at(broe_clock() + READY_AFTER);
        while (broe_clock() < ready_at + READY_AFTER)
            continue;
    }
    is_over = true;
    make_ready_at(broe_clock());
}

void readiness_peer(void)
{
    timer = timerfd_create(CLOCK_MONOTONIC, 0);
    if (timer < 0)
        trial_fail("too many open files; raise the limit");
    trial_threads(2, wait_or_compute);
}

void readiness_own(void)
{
    server = trial_server(BUDGET, PERIOD);
    readiness_peer();
}

void send_peer(void)
{
    int sockets[2];
    char byte = 0;

    trial_sockets(sockets);
    take_priority("sender", 10);
    for (int64_t release = broe_clock(); trial_goes_on(); sleep_until(release += PERIOD)) {
        for (int i = 0; i < SENDS; i++) {
            int64_t began = broe_clock();

            if (send(sockets[0], &byte, 1, MSG_DONTWAIT) != 1)
                trial_fail("a datagram was not sent");
            record(broe_clock() - began);
            recv(sockets[1], &byte, 1, MSG_DONTWAIT);
        }
    }
}

void send_own(void)
{
    server = trial_server(BUDGET, PERIOD);
    send_peer();
}
