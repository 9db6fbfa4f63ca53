/* Descriptors, devices, and work outside the server. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "plain.h"

#define ASKINGS 200

static int ends[2];
static _Atomic bool has_read;

static void *work(void *unused)
{
    compute(200 * MS);
    return unused;
}

static void work_outside(char **arguments)
{
    become(SCHED_FIFO, 10);
    if (strcmp(arguments[0], "thread") == 0) {
        finish(start(SCHED_OTHER, 0, work, NULL));
    } else if (fork() == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        do
            work(NULL);
        while (strcmp(arguments[0], "endless-child") == 0);
        _exit(0);
    }
    wait(NULL);
}

static void *await_byte(void *unused)
{
    has_read = read(ends[0], &(char){0}, 1) == 1;
    return unused;
}

static void *spin_until_read(void *unused)
{
    CHECK(write(ends[1], "x", 1) == 1);
    while (!has_read)
        continue;
    emit(is_reserved() ? 'R' : 'r');
    return unused;
}

/* A task's wait must survive it too, and its end must preempt the task that spins. */
static void close_everything(char **arguments)
{
    struct rlimit limit;

    CHECK(pipe(ends) == 0 && getrlimit(RLIMIT_NOFILE, &limit) == 0);

    pthread_t reader = start(SCHED_FIFO, 20, await_byte, arguments);
    int first = ends[1] + 1;

    usleep(20000);
    closefrom(first);
    CHECK(close_range((unsigned)first, ~0U, 0) == 0 &&
          syscall(SYS_close_range, first, ~0U, 0) == 0);
    for (int file = first; file < 4096 && (rlim_t)file < limit.rlim_cur; file++) {
        CHECK(close(file) == -1);
        if (dup2(STDIN_FILENO, file) == file)
            CHECK(close(file) == 0);
    }
    finish(start(SCHED_FIFO, 10, spin_until_read, NULL));
    finish(reader);
}

static long sleeps(void)
{
    struct rusage usage;

    CHECK(getrusage(RUSAGE_THREAD, &usage) == 0);
    return usage.ru_nvcsw + usage.ru_nivcsw;
}

/* A task's own thread leaves the CPU once for each call that is relayed. */
static void ask_device(char **arguments)
{
    int device = open("/dev/ptmx", O_RDWR | O_NOCTTY);

    (void)arguments;
    become(SCHED_FIFO, 10);

    long before = sleeps();

    for (int i = 0; i < ASKINGS; i++)
        CHECK(ioctl(device, TIOCGWINSZ, &(struct winsize){0}) == 0);
    printf("%s", sleeps() - before < ASKINGS / 10 ? "in place" : "relayed");
}

const struct scenario io_scenarios[] = {
    {"work-outside", work_outside},
    {"close-everything", close_everything},
    {"ask-device", ask_device},
    {0},
};
