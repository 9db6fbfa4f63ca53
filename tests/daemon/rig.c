#include "daemon/rig.h"

#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "linux/client/wire.h"
#include "linux/system/machine.h"
#include "linux/system/sys.h"

#define LIFETIME_SECONDS 240
#define TIMEOUT_MILLISECONDS 20000
#define INNOCENT_SHARE 0.2

pid_t daemon_process;

static struct client clients[8];
static uid_t command_user;

static struct {
    pid_t thread;
    int64_t began, runtime;
} innocent;

static const char *log_path(void)
{
    static const char *path;

    return path ? path : (path = scratch_path("log"));
}

static void become(uid_t user)
{
    if (user && (setgid(user) != 0 || setuid(user) != 0))
        _exit(126);
}

/* By descriptor, so that another user can run it from a folder that is closed to them. */
static pid_t spawn(const char *variable, const char *const *argv, uid_t user, int output,
                   long flags)
{
    int program = open(built(variable), O_RDONLY | O_CLOEXEC);
    pid_t process = (pid_t)syscall(SYS_clone, flags | SIGCHLD, 0, 0, 0, 0);

    assert_true(process >= 0);
    if (process == 0) {
        dup2(output, STDOUT_FILENO);
        dup2(output, STDERR_FILENO);
        become(user);
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        alarm(LIFETIME_SECONDS);
        fexecve(program, (char *const *)argv, environ);
        _exit(127);
    }
    close(program);
    close(output);
    return process;
}

static int finish(pid_t *process, int signal)
{
    int status = 0;

    kill(*process, signal);
    waitpid(*process, &status, 0);
    *process = 0;
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void daemon_start(void)
{
    struct broe_error error;
    int socket;

    require_root();
    setenv(BROE_SOCKET_VARIABLE, scratch_path("socket"), true);
    daemon_process = spawn("BROED", ARGUMENTS("broed"), 0,
                           open(log_path(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600), 0);
    for (int waited = 0; (socket = broe_wire_connect(broe_socket_path(), &error)) < 0; waited++) {
        if (waited == TIMEOUT_MILLISECONDS)
            fail_msg("%s\n%s", error.text, contents(log_path()));
        usleep(1000);
    }
    close(socket);
}

void daemon_end(int signal)
{
    assert_int_equal(finish(&daemon_process, signal), signal == SIGTERM ? 0 : 128 + signal);
}

void daemon_await(const char *text)
{
    for (int waited = 0; !strstr(contents(log_path()), text); waited += 10) {
        if (waited >= TIMEOUT_MILLISECONDS)
            fail_msg("expected \"%s\" in: %s", text, contents(log_path()));
        usleep(10000);
    }
}

static void become_command_user(void)
{
    become(command_user);
}

void command_start_as(uid_t user, const char *const *arguments)
{
    command_user = user;
    command_start(arguments, become_command_user);
}

void command_as(uid_t user, const char *const *arguments, int status)
{
    command_start_as(user, arguments);
    command_expect(status);
}

const char *component_file(const char *name, const char *text)
{
    char file[128];

    snprintf(file, sizeof file, "%s.broe", name);
    return scratch_file(file, text);
}

void admit(const char *name, const char *text)
{
    command_run(ARGUMENTS("start", component_file(name, text)), 0);
}

void ask_status(void)
{
    command_run(ARGUMENTS("status", "--json"), 0);
    assert_non_null(outcome.json);
}

double reserved_share(const char *server)
{
    return (double)server_field(server, "reserved_runtime_ns") /
           (double)server_field(server, "reserved_period_ns");
}

json_t *lock_field(const char *server, const char *field)
{
    return json_object_get(json_array_get(json_object_get(server_entry(server), "locks"), 0),
                           field);
}

static struct client *launch(const char *server, const char *role, uid_t user, long flags)
{
    struct client *client = clients;
    int ends[2];

    while (client->process)
        assert_true(++client < clients + COUNT(clients));
    assert_int_equal(pipe2(ends, O_CLOEXEC), 0);
    client->process = spawn("CLIENT", ARGUMENTS("client", server, role), user, ends[1], flags);
    client->output = ends[0];
    return client;
}

struct client *client_start(const char *server, const char *role, uid_t user)
{
    return launch(server, role, user, 0);
}

struct client *client_start_in_pid_namespace(const char *server, const char *role, uid_t user)
{
    return launch(server, role, user, CLONE_NEWPID);
}

bool client_is_silent(const struct client *client, int milliseconds)
{
    return poll(&(struct pollfd){client->output, POLLIN, 0}, 1, milliseconds) == 0;
}

const char *client_read_line(const struct client *client)
{
    static char line[1024];

    memset(line, 0, sizeof line);
    for (char *end = line; end < line + sizeof line - 1; end++)
        if (client_is_silent(client, TIMEOUT_MILLISECONDS) || read(client->output, end, 1) != 1 ||
            *end == '\n')
            break;
    return line;
}

void client_expect(const struct client *client, const char *text)
{
    const char *line = client_read_line(client);

    if (!strstr(line, text))
        fail_msg("expected \"%s\" in: %s\nThe daemon said: %s", text, line, contents(log_path()));
}

int client_end(struct client *client, int signal)
{
    int status = finish(&client->process, signal);

    close(client->output);
    return status;
}

static double share_since(pid_t thread, int64_t began, int64_t runtime)
{
    broe_pause_for(began + BROE_SECOND - broe_clock());
    return (double)(kernel_runtime(thread) - runtime) / (double)(broe_clock() - began);
}

double share_of(pid_t thread)
{
    return share_since(thread, broe_clock(), kernel_runtime(thread));
}

void begin_with_innocent(const char *place)
{
    char text[128];

    if (*place)
        require_partitions();
    daemon_start();
    snprintf(text, sizeof text, "[server innocent]\nBudget=5ms\nPeriod=25ms\nUsers=%d\n%s",
             STRANGER, place);
    admit("innocent", text);
    client_expect(client_start("innocent", "busy", STRANGER), "running");
    ask_status();
    innocent.thread = (pid_t)server_field("innocent", "tid");
    innocent.began = broe_clock();
    innocent.runtime = kernel_runtime(innocent.thread);
}

void assert_innocent_kept_its_share(void)
{
    double share = share_since(innocent.thread, innocent.began, innocent.runtime);

    print_message("the innocent server had %.1f%% of a CPU, and was promised %.0f%%\n", 100 * share,
                  100 * INNOCENT_SHARE);
    assert_true(share >= 0.95 * INNOCENT_SHARE);
}

/* Only the daemon gives a partition back, so it is started again if need be. */
static void stop_components(void)
{
    if (daemon_process)
        finish(&daemon_process, SIGKILL);
    daemon_start();
    ask_status();

    /* The first release lists only servers, by which a component can be stopped too. */
    json_t *components = json_object_get(outcome.json, "components");

    components = json_incref(components ? components : json_object_get(outcome.json, "servers"));

    for (size_t i = 0; i < json_array_size(components); i++) {
        json_t *name = json_object_get(json_array_get(components, i), "name");

        command_start(ARGUMENTS("stop", json_string_value(name)), NULL);
        command_finish();
    }
    json_decref(components);
    ask_status();
    daemon_end(SIGTERM);
    assert_int_equal(json_array_size(json_object_get(outcome.json, "servers")), 0);
    assert_int_equal(json_array_size(json_object_get(outcome.json, "partitions")), 0);
}

int end_daemon(void **state)
{
    end_command(state);
    for (size_t i = 0; i < COUNT(clients); i++)
        if (clients[i].process)
            client_end(&clients[i], SIGKILL);
    if (access(log_path(), F_OK) == 0)
        stop_components();
    unlink(log_path());
    return end_command(state);
}
