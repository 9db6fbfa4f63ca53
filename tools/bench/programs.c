/* JACK and dd, with `broe exec` and without. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "measures.h"

#define CLIENTS 4
#define XRUNS_SPAN (3 * BROE_SECOND)
#define SETTLING (500 * BROE_MILLISECOND)
#define LOG_SIZE (1 << 20)

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})
#define EXEC_WORDS 4
#define JACK_EXEC "/proc/self/exe", "exec", "--budget=150us", "--period=1ms"

static int open_log(const char *name)
{
    char path[64];

    snprintf(path, sizeof path, "%s/%s", trial.folder, name);

    int file = open(path, O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0600);

    if (file < 0)
        trial_fail("cannot write in %s; make room there", trial.folder);
    return file;
}

static const char *log_from(int file, off_t offset)
{
    static char text[LOG_SIZE];

    text[broe_max(pread(file, text, sizeof text - 1, offset), 0)] = '\0';
    return text;
}

static void end_program(pid_t process, int log)
{
    if (waitpid(process, NULL, WNOHANG) != 0)
        trial_fail("a program ended by itself: %.600s", log_from(log, 0));
    kill(process, SIGTERM);
    waitpid(process, NULL, 0);
}

static void run_to_end(const char *const *arguments, int log)
{
    int status = -1;

    waitpid(trial_program(arguments, log), &status, 0);
    if (status != 0)
        trial_fail("%s failed: %.600s", arguments[0], log_from(log, 0));
}

/* Each client's output feeds the next one, so that a cycle passes through all of them in turn. */
static void start_clients(pid_t *clients, size_t skipped, int log)
{
    char names[CLIENTS][16], from[96], to[96];

    for (int i = 0; i < CLIENTS; i++) {
        snprintf(names[i], sizeof names[i], "client%d", i);
        clients[i] = trial_program(WORDS(JACK_EXEC, "jack_thru", names[i]) + skipped, log);
    }
    broe_pause_for(2 * SETTLING);
    for (int i = 1; i < CLIENTS; i++) {
        snprintf(from, sizeof from, "%s:output_1", names[i - 1]);
        snprintf(to, sizeof to, "%s:input_2", names[i]);
        run_to_end(WORDS("jack_connect", from, to), log);
    }
}

/* jackd writes a line for each client that was not finished, and one for the cycle. */
static int count_xruns(const char *text)
{
    int count = 0;

    for (const char *at = text; (at = strstr(at, "JackAudioDriver::Process")); at++)
        count++;
    for (const char *at = text; (at = strstr(at, "JackTimedDriver::Process XRun")); at++)
        count++;
    return count;
}

static void run_jack(bool in_servers)
{
    size_t skipped = in_servers ? 0 : EXEC_WORDS;
    int log = open_log("jackd"), others = open_log("clients");
    pid_t clients[CLIENTS];
    struct stat before;

    trial_avoid_daemon();
    setenv("JACK_DEFAULT_SERVER", "broe-bench", true);
    setenv("JACK_NO_START_SERVER", "1", true);
    setenv("JACK_NO_AUDIO_RESERVATION", "1", true);

    pid_t server = trial_program(
        WORDS(JACK_EXEC, "jackd", "-R", "-P70", "-ddummy", "-r48000", "-p128") + skipped, log);

    run_to_end(WORDS("jack_wait", "-w", "-t", "10"), others);
    start_clients(clients, skipped, others);
    broe_pause_for(SETTLING);
    fstat(log, &before);
    broe_pause_for(trial.duration);
    samples_add(trial.samples, count_xruns(log_from(log, before.st_size)) * (double)XRUNS_SPAN /
                                   (double)trial.duration);
    for (int i = 0; i < CLIENTS; i++)
        end_program(clients[i], others);
    end_program(server, log);
}

void jack_own(void)
{
    run_jack(true);
}

void jack_peer(void)
{
    run_jack(false);
}

static void copy(bool in_server)
{
    int log = open_log("dd");
    clockid_t clock;

    trial_avoid_daemon();
    /* This process must get the CPU back from the peer, which inherits its policy. */
    if (!in_server)
        become_fifo(1);

    pid_t process =
        trial_program(WORDS("/proc/self/exe", "exec", "--budget=1ms", "--period=10ms",
                            "--all-threads", "dd", "if=/dev/urandom", "of=/dev/null", "bs=256K") +
                          (in_server ? 0 : EXEC_WORDS + 1),
                      log);

    become_fifo(2);
    broe_pause_for(SETTLING / 2);
    if (clock_getcpuclockid(process, &clock) != 0)
        trial_fail("dd failed: %.600s", log_from(log, 0));

    int64_t began = broe_clock();
    int64_t used = -broe_read_clock(clock);

    broe_pause_for(trial.duration);
    used += broe_read_clock(clock);
    samples_add(trial.samples, 100 * (double)used / (double)(broe_clock() - began));
    end_program(process, log);
}

void copy_own(void)
{
    copy(true);
}

void copy_peer(void)
{
    copy(false);
}
