/*
 * A component for `broe run` to start: `actor ROLE`. It is one task, "t", with the global locks "a"
 * and perhaps "b". It prints what it saw, and exits with 1 if a call gave what it should not.
 */
#include <broe/broe.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define INCREMENTS 100000L

#define EXPECT(condition) expect(condition, #condition)

struct shared {
    volatile long counter;
    _Atomic long finished, cue;
};

static struct broe_server *server;
static struct broe_lock *a, *b;
static struct shared *shared;

/* The build wraps the two ways in which the runtime enters the kernel. */
static _Atomic long system_calls;

long counted_syscall(long n, long p, long q, long r, long s, long t,
                     long u) __asm__("__wrap_broe_syscall");
long real_syscall(long n, long p, long q, long r, long s, long t,
                  long u) __asm__("__real_broe_syscall");
int counted_clock(clockid_t clock, struct timespec *time) __asm__("__wrap_clock_gettime");
int real_clock(clockid_t clock, struct timespec *time) __asm__("__real_clock_gettime");

long counted_syscall(long n, long p, long q, long r, long s, long t, long u)
{
    system_calls++;
    return real_syscall(n, p, q, r, s, t, u);
}

int counted_clock(clockid_t clock, struct timespec *time)
{
    system_calls += clock != CLOCK_MONOTONIC;
    return real_clock(clock, time);
}

static void expect(bool holds, const char *condition)
{
    if (holds)
        return;
    printf("not true: %s (%s)\n", condition, broe_error());
    exit(EXIT_FAILURE);
}

static void burn(broe_ns duration)
{
    for (broe_ns until = broe_now() + duration; broe_now() < until;)
        continue;
}

static void await_cue(long cue)
{
    while (shared->cue < cue)
        EXPECT(broe_task_wait() == 0);
}

static void increment(bool locked)
{
    shared->cue++;
    await_cue(3);
    for (long i = 0; i < INCREMENTS; i++) {
        EXPECT(!locked || broe_lock(a) == 0);

        long seen = shared->counter;

        burn(BROE_US(1));
        shared->counter = seen + 1;
        EXPECT(!locked || broe_unlock(a) == 0);
    }
    if (++shared->finished == 3)
        printf("lost %ld of %ld\n", 3 * INCREMENTS - shared->counter, 3 * INCREMENTS);
}

static void count(void)
{
    increment(true);
}

static void count_unlocked(void)
{
    increment(false);
}

/* An interrupt for the timer makes calls too, so it is the quietest job that counts. */
static void count_system_calls(void)
{
    long fewest = -1;

    for (int job = 0; job < 20 && broe_task_wait() == 0; job++) {
        long before = system_calls;

        for (int i = 0; i < 500; i++)
            EXPECT(broe_lock(a) == 0 && broe_unlock(a) == 0);
        if (fewest < 0 || system_calls - before < fewest)
            fewest = system_calls - before;
    }

    int status;
    long before = system_calls;

    while ((status = broe_trylock(a)) == 0)
        EXPECT(broe_unlock(a) == 0);
    EXPECT(status == -EAGAIN && system_calls > before);
    EXPECT(broe_lock(a) == 0 && broe_unlock(a) == 0);
    printf("system calls: %ld\n", fewest);
}

static volatile bool inside;
static _Atomic long intrusions, looks;

static void *look_for_sections(void *unused)
{
    struct broe_task_params often = {.period = BROE_US(700), .deadline = BROE_US(100)};

    EXPECT(broe_task_attach(server, "urgent", &often) == 0);
    for (; looks < 600 && broe_task_wait() == 0; looks++)
        intrusions += inside;
    return unused;
}

/* With no other call between them, most of these holds are ones that the scheduler has not seen. */
static void hold_quickly(bool locked)
{
    pthread_t urgent;

    EXPECT(pthread_create(&urgent, NULL, look_for_sections, NULL) == 0);
    while (looks < 600 && broe_task_wait() == 0)
        for (int i = 0; i < 40; i++) {
            EXPECT(!locked || broe_lock(a) == 0);
            inside = true;
            burn(BROE_US(30));
            inside = false;
            EXPECT(!locked || broe_unlock(a) == 0);
        }
    pthread_join(urgent, NULL);
    printf("intrusions: %ld\n", intrusions);
}

static void hold_often(void)
{
    hold_quickly(true);
}

static void hold_nothing(void)
{
    hold_quickly(false);
}

static void sleep_in_section(void)
{
    EXPECT(broe_lock(a) == 0);
    shared->cue = 1;
    while (shared->cue < 2)
        usleep(1000);
    usleep(20000);
    shared->counter = 1;
    EXPECT(broe_unlock(a) == 0);
}

static int try_with_budget(struct broe_lock *lock)
{
    int status;

    while ((status = broe_trylock(lock)) == -EAGAIN)
        continue;
    return status;
}

static void outwait(void)
{
    struct broe_lock *undeclared;

    EXPECT(broe_lock_find(server, "b", &undeclared) == -ENOENT);
    await_cue(1);
    EXPECT(try_with_budget(a) == -EBUSY);

    broe_ns began = broe_now();

    EXPECT(broe_timedlock(a, BROE_MS(20)) == -ETIMEDOUT && broe_now() >= began + BROE_MS(20));
    shared->cue = 2;
    EXPECT(broe_lock(a) == 0 && shared->counter == 1 && broe_unlock(a) == 0);
    puts("outwaited");
}

static void nest(struct broe_lock *outer, struct broe_lock *inner)
{
    EXPECT(broe_lock(outer) == 0);
    for (shared->cue++; shared->cue < 2;)
        usleep(1000);

    int status = broe_lock(inner);

    EXPECT(status == -EDEADLK || (status == 0 && broe_unlock(inner) == 0));
    EXPECT(broe_unlock(outer) == 0);
    puts(status ? "deadlock refused" : "nested");
}

static void nest_forwards(void)
{
    nest(a, b);
}

static void nest_backwards(void)
{
    nest(b, a);
}

/* It leaves a child of its own behind, and a lock taken. */
static void crash(void)
{
    if (fork() == 0)
        for (setsid();;)
            pause();
    for (int job = 0; job < 10; job++)
        broe_task_wait();
    broe_lock(a);
    raise(SIGKILL);
}

static void work(void)
{
    EXPECT(broe_task_wait() == 0);
    fputs("a job is done\n", stderr);
    while (broe_task_wait() == 0)
        continue;
}

static void stop_early(void)
{
    broe_server_stop(server);
    EXPECT(broe_task_wait() == -ECANCELED);
}

static void linger(void)
{
    signal(SIGTERM, SIG_IGN);
    for (;;)
        burn(BROE_MS(1));
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*play)(void);
    } roles[] = {
        {"count", count},
        {"count-unlocked", count_unlocked},
        {"count-system-calls", count_system_calls},
        {"hold-often", hold_often},
        {"hold-nothing", hold_nothing},
        {"sleep-in-section", sleep_in_section},
        {"outwait", outwait},
        {"nest-forwards", nest_forwards},
        {"nest-backwards", nest_backwards},
        {"crash", crash},
        {"linger", linger},
        {"stop-early", stop_early},
        {"work", work},
    };

    EXPECT(argc == 2 && broe_server_open("somebody-else", &server) == -ENOENT);
    EXPECT(broe_server_open(NULL, &server) == 0 && broe_lock_find(server, "a", &a) == 0);
    broe_lock_find(server, "b", &b);
    shared = broe_lock_data(a, sizeof *shared);

    struct broe_lock *locks[] = {a, b, NULL};
    struct broe_task_params params = {.period = BROE_MS(10), .locks = locks};

    /* No stall makes its one job late by this. Were it counted after the stop, its next would be.
     */
    if (strcmp(argv[1], "stop-early") == 0)
        params.deadline = BROE_MS(700);

    EXPECT(broe_task_attach(server, "t", &params) == 0);
    /* A run does not wait for an undeclared task, and a short one may be over before its first job.
     */
    EXPECT(broe_task_wait() == 0 || strcmp(argv[1], "linger") == 0);
    for (size_t i = 0; i < sizeof roles / sizeof *roles; i++)
        if (strcmp(argv[1], roles[i].name) == 0)
            roles[i].play();
    EXPECT(broe_task_detach() == 0 && broe_server_close(server) == 0);
    return 0;
}
