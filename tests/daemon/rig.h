/* A daemon of the test's own, its clients, and an innocent component to run beside each fault. */
#pragma once

#include "support/command.h"

/* Users that need not exist. */
#define OWNER 60001
#define STRANGER 60002

#define PINNED "CPU=1\n"

/* The resource "a", and a server that OWNER may run and that holds it for 200 us. */
#define USER_OF_A(name, place)                                                                     \
    "[resource a]\n[server " name "]\nBudget=2ms\nPeriod=20ms\nHolds=a:200us\nUsers=60001\n" place

struct client {
    pid_t process;
    int output;
};

extern pid_t daemon_process;

void daemon_start(void);
void daemon_end(int signal);

/* Waits until the daemon has said this. */
void daemon_await(const char *text);

void command_start_as(uid_t user, const char *const *arguments);

/* Runs the broe command as a user, and expects this exit status. */
void command_as(uid_t user, const char *const *arguments, int status);
const char *component_file(const char *name, const char *text);
void admit(const char *name, const char *text);

/* Fills in `outcome` with the daemon's status. */
void ask_status(void);
double reserved_share(const char *server);
json_t *lock_field(const char *server, const char *field);

/* Starts tests/daemon/client.c. An empty name has it create a server of its own. */
struct client *client_start(const char *server, const char *role, uid_t user);
struct client *client_start_in_pid_namespace(const char *server, const char *role, uid_t user);

/* Valid until the next one is read. */
const char *client_read_line(const struct client *client);

/* Its next line must contain this. */
void client_expect(const struct client *client, const char *text);
bool client_is_silent(const struct client *client, int milliseconds);

/* Returns its exit status, as a shell gives it. The signal may be 0. */
int client_end(struct client *client, int signal);

/* A thread's share of a CPU over the next second, by the kernel's accounting. */
double share_of(pid_t thread);

/* Starts the daemon, with a server that is always busy and shares no resource. */
void begin_with_innocent(const char *place);

/* Since it began, and for a second at least. */
void assert_innocent_kept_its_share(void);

/* The teardown. */
int end_daemon(void **state);
