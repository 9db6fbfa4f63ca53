/*
 * Seeded rounds of a blocking call and what then happens to it, each described in a line. The lines
 * must be the same for plain threads and for tasks.
 *
 * The caller is more urgent than the director, and they share a CPU. So whenever the director runs
 * and the caller's thread sleeps, the caller has gone as far as it can.
 */
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "plain_channels.h"
#include "util/random.h"

#define SHORT_TIMEOUT 3
#define LONG_TIMEOUT 60000

enum upset {
    NO_UPSET,
    SIGNAL,
    RESTARTING_SIGNAL,
    BLOCKED_SIGNAL, /* which only the masked polls let in */
    HALF_THEN_SIGNAL,
    CANCEL,
    REUSE_NUMBER,
    HANG_UP,
    TIME_OUT,
    NON_BLOCKING,
    BAD_POINTER,
    UPSETS,
};

static struct round {
    struct channel channel;
    struct request request;
    enum upset upset;
    bool by_normal_thread;
    _Atomic pid_t thread;
    _Atomic bool has_begun, has_returned;
    _Atomic int handled, sigpipes, elsewhere;
    long result;
    int error;
    size_t drained;
} now;

static void handle(int number)
{
    if (number == SIGPIPE && gettid() != now.thread)
        return;
    now.elsewhere += gettid() != now.thread;
    ++*(number == SIGPIPE ? &now.sigpipes : &now.handled);
}

static void note_return(void *unused)
{
    (void)unused;
    now.has_returned = true;
}

static void *make_call(void *unused)
{
    sigset_t blocked;

    sigemptyset(&blocked);
    sigaddset(&blocked, SIGUSR2);
    sigaddset(&blocked, SIGURG);
    pthread_sigmask(SIG_BLOCK, &blocked, NULL);
    now.thread = gettid();
    pthread_cleanup_push(note_return, NULL);
    now.has_begun = true;
    now.result = channel_call(&now.channel, &now.request);
    now.error = now.result < 0 ? errno : 0;
    pthread_cleanup_pop(true);
    return unused;
}

static bool is_asleep(void)
{
    char path[64];
    char text[256] = "";

    snprintf(path, sizeof path, "/proc/self/task/%d/stat", now.thread);

    int file = open(path, O_RDONLY);

    return file >= 0 && read(file, text, sizeof text - 1) > 0 && close(file) == 0 &&
           strstr(text, ") S ");
}

/* Twice, since a task's call may go to its own thread and back more than once. */
static void settle(void)
{
    for (int seen = 0; seen < 2 && !now.has_returned; usleep(50))
        seen = now.has_begun && is_asleep() ? seen + 1 : 0;
}

static void signal_caller(int number, int flags, bool is_taken)
{
    int before = now.handled;

    sigaction(number, &(struct sigaction){.sa_handler = handle, .sa_flags = flags}, NULL);
    pthread_kill(now.channel.reader, number);
    while (is_taken && now.handled == before && !now.has_returned)
        usleep(50);
}

static bool lets_all_in(enum call call)
{
    return call == PPOLL || call == PSELECT;
}

static void upset(int spare)
{
    struct channel *channel = &now.channel;

    if (now.upset == HALF_THEN_SIGNAL) {
        channel_feed(channel, MESSAGE / 2);
        settle();
    }
    if (now.upset >= SIGNAL && now.upset <= HALF_THEN_SIGNAL && now.upset != BLOCKED_SIGNAL)
        signal_caller(SIGUSR1, now.upset == SIGNAL ? 0 : SA_RESTART, true);
    if (now.upset == BLOCKED_SIGNAL)
        signal_caller(SIGURG, SA_RESTART, lets_all_in(now.request.call));
    if (now.upset == CANCEL)
        pthread_cancel(channel->reader);
    if (now.upset == REUSE_NUMBER)
        CHECK(dup2(spare, now.request.call >= EPOLL && is_poll(now.request.call)
                              ? channel->events
                              : channel->near) >= 0);
    if (now.upset == HANG_UP) {
        close(channel->far);
        channel->far = -1;
    }
}

static void *complete(void *unused)
{
    if (!is_write(now.request.call))
        channel_feed(&now.channel, MESSAGE);
    while (is_write(now.request.call) && !now.has_returned)
        now.drained += channel_drain(&now.channel, now.drained);
    return unused;
}

static bool is_possible(enum upset upset, enum call call, enum kind kind)
{
    bool has_timeout =
        is_poll(call) || is_socket(kind) || kind == TERMINAL || kind == QUEUE || kind >= LISTENER;

    if (upset == HALF_THEN_SIGNAL)
        return call == RECV_ALL && is_stream(kind);
    if (upset == HANG_UP)
        return kind <= LOCAL_PACKETS;
    if (upset == TIME_OUT)
        return has_timeout;
    /* Linux leaves open what a poll does with a descriptor that is closed under it. */
    if (upset == REUSE_NUMBER)
        return kind != SEMAPHORE && (!is_poll(call) || call >= EPOLL);
    return upset != NON_BLOCKING || (kind != SEMAPHORE && !is_poll(call));
}

static void draw(uint64_t *seed)
{
    enum kind kind;

    do {
        kind = (enum kind)broe_random(seed, 0, KINDS - 1);
        now = (struct round){.request.call = (enum call)broe_random(seed, 0, CALLS - 1)};
        now.upset = (enum upset)broe_random(seed, 0, UPSETS - 1);
    } while (!suits(now.request.call, kind) || !is_possible(now.upset, now.request.call, kind) ||
             (is_poll(now.request.call) && broe_random(seed, 0, kind == SIGNALFD ? 9 : 2)));
    now.by_normal_thread = broe_random(seed, 0, 1);
    now.request.timeout = broe_random(seed, 0, 2) ? -1 : LONG_TIMEOUT;
    if (now.upset == TIME_OUT)
        now.request.timeout = SHORT_TIMEOUT;
    now.request.has_bad_pointer = now.upset == BAD_POINTER;
    channel_open(&now.channel, kind, &now.request);
    if (now.upset == NON_BLOCKING)
        CHECK(fcntl(now.channel.near, F_SETFL, O_NONBLOCK) == 0);
}

/* How much of a write fits depends on how the kernel happened to fill its buffers. */
static void describe(bool returned_early, bool was_cancelled)
{
    bool is_partial = is_write(now.request.call) && now.result > 0 && now.result < (long)BULK;

    while (is_write(now.request.call) && now.channel.far >= 0 && (long)now.drained < now.result)
        now.drained += channel_drain(&now.channel, now.drained);
    printf("kind %d call %d upset %d timeout %d: %ld%s error %d early %d cancelled %d handled %d "
           "sigpipes %d elsewhere %d non-blocking %d bytes",
           now.channel.kind, now.request.call, now.upset, now.request.timeout,
           is_partial ? 1 : now.result, is_partial ? " of some" : "", now.error, returned_early,
           was_cancelled, now.handled, now.sigpipes, now.elsewhere,
           now.channel.near >= 0 && fcntl(now.channel.near, F_GETFL) & O_NONBLOCK);
    for (size_t i = 0; i < MESSAGE; i++)
        printf(" %d", now.request.bytes[i]);
    putchar('\n');
}

static void play_round(uint64_t *seed, int spare)
{
    draw(seed);
    now.channel.reader = start(SCHED_FIFO, 20, make_call, NULL);
    settle();
    upset(spare);
    /* These end the call by themselves, but not at once. */
    while ((now.upset == TIME_OUT || now.upset == CANCEL || now.upset == HANG_UP) &&
           !now.has_returned)
        usleep(50);
    settle();

    bool returned_early = now.has_returned;

    if (!returned_early && now.by_normal_thread)
        finish(start(SCHED_OTHER, 0, complete, NULL));
    else if (!returned_early)
        complete(NULL);
    describe(returned_early, finish(now.channel.reader) == PTHREAD_CANCELED);
    channel_close(&now.channel);
}

static void differential(char **arguments)
{
    uint64_t seed = strtoull(arguments[0], NULL, 10);
    int spare = open("/dev/zero", O_RDWR);
    cpu_set_t one = {0};

    CPU_SET(sched_getcpu(), &one);
    CHECK(sched_setaffinity(0, sizeof one, &one) == 0);
    sigaction(SIGPIPE, &(struct sigaction){.sa_handler = handle}, NULL);
    setvbuf(stdout, NULL, _IOLBF, 0);
    become(SCHED_FIFO, 10);
    for (long rounds = strtol(arguments[1], NULL, 10); rounds > 0; rounds--)
        play_round(&seed, spare);
}

const struct scenario differential_scenarios[] = {{"differential", differential}, {0}};
