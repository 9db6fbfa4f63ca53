/* A 1 kHz control loop: at each tick it asks a plant in another process, and then computes. */
#include <signal.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "measures.h"

#define CYCLE BROE_MILLISECOND
#define WORK (100 * BROE_MICROSECOND)
#define BUDGET (500 * BROE_MICROSECOND)
#define PLANT_BUDGET (150 * BROE_MICROSECOND)
/* Cycles in which the first page faults are repaid. */
#define WARM_UP 100
#define LOOP_PRIORITY 50
#define NEIGHBOURS 2

struct loop {
    int socket, timer, events;
    int64_t start;
    int64_t ticks; /* so far */
};

/* Among busy servers, only a reservation lets the plant answer as a device would. */
static pid_t start_plant(int socket, bool is_crowded)
{
    pid_t process = trial_fork(NULL, BROE_FLOATING);

    if (process != 0)
        return process;
    if (is_crowded)
        become_deadline(PLANT_BUDGET, CYCLE);
    else
        become_fifo(LOOP_PRIORITY + 1);
    for (int64_t request; recv(socket, &request, sizeof request, 0) > 0;)
        send(socket, &(int64_t){~request}, sizeof request, 0);
    trial_fail("the plant cannot receive");
}

static pid_t start_neighbour(void)
{
    pid_t process = trial_fork(NULL, BROE_FLOATING);

    if (process != 0)
        return process;
    must(broe_task_attach(trial_server(40 * BROE_MILLISECOND, 100 * BROE_MILLISECOND), "busy",
                          &(struct broe_task_params){0}));
    for (;;)
        broe_spin_pause();
}

static void end_process(pid_t process)
{
    if (process < 0 || kill(process, SIGKILL) != 0 || waitpid(process, NULL, 0) != process)
        trial_fail("cannot start a process; raise the limit on those");
}

static struct loop open_loop(int socket)
{
    struct loop loop = {socket, timerfd_create(CLOCK_MONOTONIC, 0), epoll_create1(0), broe_clock()};
    struct itimerspec ticks = {broe_timespec(CYCLE), broe_timespec(loop.start + CYCLE)};

    if (epoll_ctl(loop.events, EPOLL_CTL_ADD, loop.timer, &(struct epoll_event){EPOLLIN}) != 0 ||
        epoll_ctl(loop.events, EPOLL_CTL_ADD, socket, &(struct epoll_event){EPOLLIN}) != 0 ||
        timerfd_settime(loop.timer, TFD_TIMER_ABSTIME, &ticks, NULL) != 0)
        trial_fail("too many open files; raise the limit");
    return loop;
}

/* Returns the time from the first tick that it had not seen. Any further ones are missed. */
static int64_t run_cycle(struct loop *loop)
{
    int64_t due = loop->start + (loop->ticks + 1) * CYCLE;
    struct epoll_event event;
    int64_t ticks = 0;
    int64_t answer = 0;

    if (epoll_wait(loop->events, &event, 1, -1) != 1 ||
        read(loop->timer, &ticks, sizeof ticks) != sizeof ticks ||
        send(loop->socket, &due, sizeof due, 0) != sizeof due ||
        epoll_wait(loop->events, &event, 1, -1) != 1 ||
        recv(loop->socket, &answer, sizeof answer, 0) != sizeof answer || answer != ~due)
        trial_fail("a call of the loop failed, or the plant's answer was wrong");
    loop->ticks += ticks;
    for (int64_t until = broe_clock() + WORK; broe_clock() < until;)
        continue;
    return broe_clock() - due;
}

/* In a task, the thread's CPU clock is the reservation thread's. */
static void run_loop(int socket)
{
    struct loop loop = open_loop(socket);
    int64_t cycles = 0, in_time = 0;

    while (loop.ticks < WARM_UP)
        run_cycle(&loop);

    int64_t first = loop.ticks;
    int64_t inside = -broe_read_clock(CLOCK_THREAD_CPUTIME_ID);
    int64_t whole = -broe_read_clock(CLOCK_PROCESS_CPUTIME_ID);

    for (; loop.ticks - first <= trial.duration / CYCLE; cycles++) {
        int64_t response = run_cycle(&loop);

        in_time += response <= CYCLE;
        if (trial.size == LOOP_RESPONSE)
            record(response);
    }
    inside += broe_read_clock(CLOCK_THREAD_CPUTIME_ID);
    whole += broe_read_clock(CLOCK_PROCESS_CPUTIME_ID);
    if (trial.size == LOOP_MISSED)
        samples_add(trial.samples, 100 - 100 * (double)in_time / (double)(loop.ticks - first));
    if (trial.size == LOOP_CPU || trial.size == LOOP_INSIDE)
        record((trial.size == LOOP_CPU ? whole : inside) / broe_max(cycles, 1));
    if (trial.size == LOOP_INSIDE)
        samples_add(trial.beside, (double)whole / (double)cycles);
}

static void measure(bool in_server, bool is_crowded)
{
    pid_t others[1 + NEIGHBOURS];
    size_t count = 0;
    int sockets[2];

    trial_sockets(sockets);
    others[count++] = start_plant(sockets[1], is_crowded);
    while (is_crowded && count <= NEIGHBOURS)
        others[count++] = start_neighbour();
    if (in_server)
        must(broe_task_attach(trial_server(BUDGET, CYCLE), "loop", &(struct broe_task_params){0}));
    else
        become_fifo(LOOP_PRIORITY);
    run_loop(sockets[0]);
    while (count)
        end_process(others[--count]);
}

void loop_own(void)
{
    measure(true, false);
}

void loop_peer(void)
{
    measure(false, false);
}

void crowded_loop_own(void)
{
    measure(true, true);
}

void crowded_loop_peer(void)
{
    measure(false, true);
}
