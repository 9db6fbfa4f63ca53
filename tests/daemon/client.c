/*
 * An application for the daemon's tests: `client SERVER ROLE`. Its global lock, if it has one, is
 * "a". It prints a line for each thing that it sees, and ends when its server is stopped.
 */
#include <broe/broe.h>
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "abi/memory.h"
#include "linux/client/wire.h"
#include "util/random.h"

#define MOST_MEMORIES 8

static struct broe_server *server;
static struct broe_lock *a;
static _Atomic pid_t sleeper;

static void must(int status)
{
    if (status == 0)
        return;
    printf("refused: %s\n", broe_error());
    exit(EXIT_FAILURE);
}

static void burn(broe_ns duration)
{
    for (broe_ns until = broe_task_runtime() + duration; broe_task_runtime() < until;)
        continue;
}

static void busy(void)
{
    while (!broe_server_is_stopped(server))
        continue;
}

static void vanish(void)
{
    burn(BROE_MS(70));
    _exit(0);
}

static void once(void)
{
    must(broe_lock(a));
    must(broe_unlock(a));
}

static void show_priority(void)
{
    char text[512] = "";
    FILE *file = fopen("/proc/thread-self/stat", "r");
    const char *field = file && fgets(text, sizeof text, file) ? strrchr(text, ')') : NULL;

    /* The 40th field is the real-time priority. */
    for (int i = 2; field && i < 40; i++)
        field = strchr(field + 1, ' ');
    printf("relayed at %ld\n", field ? strtol(field, NULL, 10) : -1);
    if (file)
        fclose(file);
}

static void overrun(void)
{
    while (broe_task_wait() == 0) {
        must(broe_lock(a));
        burn(BROE_US(900));
        must(broe_unlock(a));
    }
}

static void hold(void)
{
    long *visits = broe_lock_data(a, sizeof *visits);

    must(broe_lock(a));
    if (visits)
        ++*visits;
    puts("holding");
    for (;;)
        burn(BROE_MS(1));
}

/* It reports each change in what locking gives, and mends the data when told a second time. */
static void contend(void)
{
    for (int before = 1, status; broe_task_wait() == 0; before = status) {
        status = broe_timedlock(a, BROE_MS(200));
        if (status == -EOWNERDEAD && before == status)
            must(broe_lock_consistent(a));
        if (status == 0 || status == -EOWNERDEAD)
            must(broe_unlock(a));
        if (status != before || status == -EOWNERDEAD)
            puts(status == 0             ? "locked"
                 : status == -EOWNERDEAD ? "owner died"
                 : status == -ETIMEDOUT  ? "timed out"
                                         : broe_error());
    }
}

/* It shows what it finds, and counts itself in. */
static void visit(void)
{
    long *visits = broe_lock_data(a, sizeof *visits);
    int status = broe_lock(a);

    printf("found %ld%s\n", (*visits)++, status == -EOWNERDEAD ? ", and a dead holder" : "");
    must(broe_lock_consistent(a));
    must(broe_unlock(a));
}

/* Each round has a pattern of its own: noise, all ones, small numbers, and zeros. */
static uint64_t garbage(uint64_t *seed, unsigned round)
{
    uint64_t noise = (uint64_t)broe_random(seed, 0, INT64_MAX) * 3;

    return (uint64_t[]){noise, UINT64_MAX, noise & 0x300000003, 0}[round % 4];
}

/* Opens a server for this thread without the library. Returns the socket, and the first memory. */
static int open_by_hand(const char *name, int *file)
{
    struct broe_request request = {BROE_WIRE_VERSION, BROE_OPERATION_OPEN, getpid(), gettid()};
    struct broe_error error;
    struct broe_reply reply;
    sigset_t signals;

    sigfillset(&signals);
    sigdelset(&signals, SIGALRM);
    pthread_sigmask(SIG_SETMASK, &signals, NULL);
    snprintf(request.name, sizeof request.name, "%s", name);
    for (;;) {
        int socket = broe_wire_connect(broe_socket_path(), &error);

        broe_wire_ask(socket, &request, NULL, 0);

        int answer = broe_wire_hear(socket, &reply, file, &error);

        if (answer == 0)
            return socket;
        if (answer != -EINPROGRESS)
            exit(printf("refused: %s\n", error.text));
        close(socket);
    }
}

static int scribble(const char *name)
{
    struct broe_error error;
    struct broe_reply reply;
    uint64_t *memories[MOST_MEMORIES];
    size_t words[MOST_MEMORIES];
    size_t count = 0;
    uint64_t seed = 1;
    int file;
    int socket = open_by_hand(name, &file);

    do {
        struct stat status = {0};

        fstat(file, &status);
        if (ftruncate(file, 0) == 0 || ftruncate(file, 2 * status.st_size) == 0)
            return puts("resized");
        words[count] = (size_t)status.st_size / sizeof **memories;
        memories[count] =
            mmap(NULL, (size_t)status.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        count += memories[count] != MAP_FAILED;
    } while (count < MOST_MEMORIES && broe_wire_hear(socket, &reply, &file, &error) == 0);
    printf("scribbling over %zu\n", count);
    for (unsigned round = 0;; round++)
        for (size_t i = 0; i < count; i++)
            for (size_t word = 0; word < words[i]; word++)
                memories[i][word] = garbage(&seed, round);
}

/* As a floating server that is stopped while it waits for its one lock. */
static int stand_in_queue(const char *name)
{
    struct broe_reply reply;
    int own, shared = -1;
    int socket = open_by_hand(name, &own);

    broe_wire_hear(socket, &reply, &shared, &(struct broe_error){0});

    struct broe_server_memory *memory = mmap(NULL, sizeof *memory, PROT_READ, MAP_SHARED, own, 0);
    struct broe_lock_memory *lock =
        mmap(NULL, sizeof *lock, PROT_READ | PROT_WRITE, MAP_SHARED, shared, 0);

    broe_fifo_join(&lock->fifo, memory->locks[0].slot);
    puts("queued");
    return pause();
}

/* With a narrow affinity, the kernel will not give it a reservation again. */
static int resign(const char *name)
{
    cpu_set_t first = {0};

    open_by_hand(name, &(int){0});
    CPU_SET(0, &first);
    if (sched_setscheduler(0, SCHED_OTHER | SCHED_RESET_ON_FORK, &(struct sched_param){0}) == 0 &&
        sched_setaffinity(0, sizeof first, &first) == 0)
        puts("resigned");
    return pause();
}

static void *open_and_sleep(void *name)
{
    open_by_hand(name, &(int){0});
    sleeper = gettid();
    pause();
    return NULL;
}

static int leak(char *name)
{
    pthread_t thread;

    pthread_create(&thread, NULL, open_and_sleep, name);
    while (!sleeper)
        usleep(1000);
    sleep(1);
    return sched_setscheduler(sleeper, SCHED_OTHER, &(struct sched_param){0}) != 0 ||
           puts("leaked") < 0;
}

/* Their names are separated by commas. */
static int open_all(char *names)
{
    for (char *name; (name = strsep(&names, ","));)
        must(broe_server_open(name, &server));
    puts("running");
    return pause();
}

static void *open_and_execute(void *name)
{
    open_by_hand(name, &(int){0});
    execlp("sh", "sh", "-c", "echo executed; exec sleep 60", (char *)NULL);
    return NULL;
}

static int execute(char *name)
{
    pthread_t thread;

    return pthread_create(&thread, NULL, open_and_execute, name) || pthread_join(thread, NULL);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*play)(void);
    } roles[] = {
        {"busy", busy}, {"once", once},     {"overrun", overrun},        {"contend", contend},
        {"hold", hold}, {"vanish", vanish}, {"priority", show_priority}, {"visit", visit},
    };

    setvbuf(stdout, NULL, _IOLBF, 0);
    if (argc != 3)
        return EXIT_FAILURE;
    if (strcmp(argv[2], "scribble") == 0)
        return scribble(argv[1]);
    if (strcmp(argv[2], "queue") == 0)
        return stand_in_queue(argv[1]);
    if (strcmp(argv[2], "leak") == 0)
        return leak(argv[1]);
    if (strcmp(argv[2], "open") == 0)
        return open_all(argv[1]);
    if (strcmp(argv[2], "resign") == 0)
        return resign(argv[1]);
    if (strcmp(argv[2], "execute") == 0)
        return execute(argv[1]);
    must(*argv[1]
             ? broe_server_open(argv[1], &server)
             : broe_server_create(&(struct broe_server_params){BROE_MS(1), BROE_MS(10)}, &server));
    broe_lock_find(server, "a", &a);

    struct broe_lock *locks[] = {a, NULL};
    bool periodic = strcmp(argv[2], "overrun") == 0 || strcmp(argv[2], "contend") == 0;

    must(broe_task_attach(
        server, "t",
        &(struct broe_task_params){.period = periodic ? BROE_MS(20) : 0, .locks = locks}));
    must(broe_task_wait());
    puts("running");
    for (size_t i = 0; i < sizeof roles / sizeof *roles; i++)
        if (strcmp(argv[2], roles[i].name) == 0)
            roles[i].play();
    must(broe_task_detach());
    return broe_server_close(server);
}
