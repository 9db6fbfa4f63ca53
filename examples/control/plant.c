/* Stands in for a device: an inverted pendulum, which falls over unless it is pushed in time. */
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "link.h"

#define CYCLE_NS 1000000
#define CYCLE 0.001F
/* Gravity over its length. */
#define INSTABILITY 20.0F
#define FIRST_ANGLE 0.1F
#define FALLEN 1.5F

/* A device does not make up for lost time with a burst. */
static void await_cycle(struct timespec *next)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    do {
        next->tv_nsec += CYCLE_NS;
        next->tv_sec += next->tv_nsec / 1000000000;
        next->tv_nsec %= 1000000000;
    } while (next->tv_sec < now.tv_sec ||
             (next->tv_sec == now.tv_sec && next->tv_nsec < now.tv_nsec));
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, next, NULL);
}

/* It is held still until the first answer comes. */
int main(void)
{
    int link = link_open(LINK_PLANT);
    struct link_message command = {0};
    float angle = FIRST_ANGLE;
    float speed = 0;
    struct timespec next;

    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){50});
    clock_gettime(CLOCK_MONOTONIC, &next);
    for (uint32_t cycle = 1; angle < FALLEN && angle > -FALLEN; cycle++) {
        await_cycle(&next);
        while (link_receive(link, &command))
            continue;
        if (command.cycle) {
            speed += (INSTABILITY * angle + command.value) * CYCLE;
            angle += speed * CYCLE;
        }
        link_send(link, LINK_PLANT, (struct link_message){cycle, angle});
    }
    fputs("plant: the pendulum has fallen\n", stderr);
    return EXIT_FAILURE;
}
