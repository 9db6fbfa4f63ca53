/* Measures of a daemon that is the trial's own. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/companion.h"
#include "common/remote.h"
#include "linux/system/machine.h"
#include "measures.h"
#include "supervisor/threads.h"

static pid_t start_daemon(void)
{
    char program[PATH_MAX];
    char socket[PATH_MAX];
    struct broe_error error;

    if (!find_companion(COMPANION_DAEMON, program, &error))
        trial_fail("%s", error.text);
    snprintf(socket, sizeof socket, "%s/socket", trial.folder);
    setenv(BROE_SOCKET_VARIABLE, socket, true);

    pid_t process =
        trial_program((const char *const[]){program, NULL}, open("/dev/null", O_WRONLY));
    json_t *status;

    while (!(status = remote_status(&error))) {
        if (waitpid(process, NULL, WNOHANG) != 0)
            trial_fail("broed does not start; run it by hand to see why");
        broe_pause_for(BROE_MILLISECOND);
    }
    json_decref(status);
    return process;
}

static void ask(enum broe_operation operation, const char *name, const char *text)
{
    struct broe_error error;

    if (!remote_ask(operation, name, text, &error))
        trial_fail("%s", error.text);
}

static void admit_numbered(unsigned number)
{
    char name[BROE_NAME_SIZE];
    char text[1024];
    int length = snprintf(text, sizeof text, "[server s%u]\nBudget=500us\nPeriod=200ms\n", number);

    for (int task = 0; task < 10; task++)
        length += snprintf(text + length, sizeof text - length,
                           "[task s%u.t%d]\nPeriod=%ds\nWork=100us\n", number, task, 2 + task);
    snprintf(name, sizeof name, "s%u", number);
    ask(BROE_OPERATION_START, name, text);
}

static void end_daemon(pid_t daemon)
{
    kill(daemon, SIGTERM);
    waitpid(daemon, NULL, 0);
}

void admission(void)
{
    pid_t daemon = start_daemon();

    for (unsigned i = 1; i <= trial.size; i++)
        admit_numbered(i);
    trial.end = broe_clock() + trial.duration;
    do {
        int64_t began = broe_clock();

        admit_numbered(0);
        record(broe_clock() - began);
        ask(BROE_OPERATION_STOP, "s0", NULL);
    } while (trial_goes_on());
    end_daemon(daemon);
}

void daemon_wakes(void)
{
    pid_t daemon = start_daemon();
    struct broe_server *server;
    struct broe_lock *lock;
    char text[256];

    snprintf(text, sizeof text,
             "[resource %sr]\n[server s]\nBudget=1ms\nPeriod=10ms\n[task "
             "s.t]\nPeriod=20ms\nWork=r:10us\n",
             trial.size ? "" : "s.");
    ask(BROE_OPERATION_START, "s", text);
    must(broe_server_open("s", &server));
    must(broe_lock_find(server, "r", &lock));
    must(broe_task_attach(server, "t", NULL));
    usleep(100000);

    int64_t sleeps = broe_process_sleeps(daemon);
    int64_t began = broe_clock();

    while (broe_task_wait() == 0 && broe_clock() < began + trial.duration)
        must(broe_lock(lock) || broe_unlock(lock));
    samples_add(trial.samples, (double)((broe_process_sleeps(daemon) - sleeps) * BROE_SECOND) /
                                   (double)(broe_clock() - began));
    end_daemon(daemon);
}
