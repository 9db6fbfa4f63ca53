#include "linux/client/client.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "abi/debug.h"
#include "linux/client/wire.h"
#include "linux/system/descriptors.h"
#include "linux/system/failure.h"
#include "linux/system/machine.h"
#include "linux/system/sandbox.h"
#include "util/words.h"

#define MOVING_TIMEOUT (5 * BROE_SECOND)

/* As the size of a mapping: all of the file, and not faulted in, since most of it stays unused. */
#define WHOLE_FILE SIZE_MAX

struct question {
    const char *name;
    const struct broe_create_request *create; /* or NULL, to open */
    uint32_t version;
};

static int inherited_socket(void)
{
    const char *number = secure_getenv(BROE_DESCRIPTOR_VARIABLE);
    int socket = number ? (int)strtol(number, NULL, 10) : -1;
    int type = 0;

    if (socket < 0 ||
        getsockopt(socket, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){sizeof type}) != 0 ||
        type != SOCK_SEQPACKET)
        return -1;
    fcntl(socket, F_SETFD, FD_CLOEXEC);
    return socket;
}

static int receive_descriptor(struct broe_client *client, int socket, int *descriptor)
{
    struct broe_reply reply;
    struct broe_error error;
    int status = broe_wire_hear(socket, &reply, descriptor, &error);

    if (status != 0) {
        client->refusal = error.failure;
        return broe_refuse_format(status, "%s", error.text);
    }
    return *descriptor >= 0
               ? 0
               : broe_refuse(-EMFILE,
                             "cannot take the server's memory; raise the limit on open files");
}

/* Returns NULL with the reason in `*status`. */
static void *receive_memory(struct broe_client *client, int socket, size_t size, int *status)
{
    struct stat whole = {0};
    int file;

    if ((*status = receive_descriptor(client, socket, &file)) != 0)
        return NULL;
    fstat(file, &whole);

    void *mapped =
        size == WHOLE_FILE
            ? mmap(NULL, (size_t)whole.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
            : mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, file, 0);

    close(file);
    if (mapped != MAP_FAILED)
        return mapped;
    *status = broe_refuse(-ENOMEM, "cannot map the server's memory" BROE_LOCKED_MEMORY_REMEDY);
    return NULL;
}

static int receive_queue(struct broe_client *client, int socket,
                         const struct broe_queue_terms *terms)
{
    int status = 0;

    for (uint32_t left = terms->lanes + (terms->own_lane != BROE_NO_LANE); status == 0 && left;
         left--) {
        struct broe_client_lane *lane = &client->lanes[client->lane_count++];

        *lane = (struct broe_client_lane){NULL, broe_lane_memory_size(&terms->shape), -1};
        lane->memory = receive_memory(client, socket, lane->size, &status);
        if (status == 0 && (status = receive_descriptor(client, socket, &lane->doorbell)) == 0)
            lane->doorbell = broe_descriptor_take(lane->doorbell);
    }
    return status;
}

static int receive_grant(struct broe_client *client, int socket)
{
    int status;

    client->memory = receive_memory(client, socket, WHOLE_FILE, &status);
    if (!client->memory)
        return status;
    client->terms = client->memory->terms;
    if (client->layout->version >= 2)
        client->io = client->memory->io;
    if (client->terms.flags & BROE_TERMS_PINNED)
        client->ceilings = receive_memory(client, socket, sizeof *client->ceilings, &status);
    for (int i = 0; status == 0 && client->terms.flags & BROE_TERMS_ALARM && i < 2; i++)
        status = receive_descriptor(client, socket, &client->alarm_events[i]);
    for (uint32_t i = 0; status == 0 && i < client->terms.lock_count; i++) {
        struct broe_client_lock *lock = &client->locks[i];

        lock->size = broe_lock_memory_size(client->memory->locks[i].size);
        if (client->memory->locks[i].global)
            lock->memory = receive_memory(client, socket, lock->size, &status);
    }
    client->queue_count = client->layout->version >= 4 ? client->memory->queue_count : 0;
    for (unsigned i = 0; status == 0 && i < client->queue_count; i++) {
        client->queues[i] = client->memory->queues[i];
        status = receive_queue(client, socket, &client->queues[i]);
    }
    return status;
}

/* If the request cannot be sent, the supervisor may have left a refusal that says why. */
static int ask_on(struct broe_client *client, int socket, const struct question *question)
{
    struct broe_request request = {question->version,
                                   question->create ? BROE_OPERATION_CREATE : BROE_OPERATION_OPEN,
                                   client->process, client->thread};

    snprintf(request.name, sizeof request.name, "%s", question->name ? question->name : "");
    client->layout = broe_layout_find(question->version);
    broe_wire_ask(socket, &request, question->create,
                  question->create ? sizeof *question->create : 0);
    return receive_grant(client, socket);
}

static int ask_daemon_once(struct broe_client *client, const struct question *question)
{
    if (!broe_sandbox_allows(SYS_socket) || !broe_sandbox_allows(SYS_connect))
        return broe_refuse(-ENOTCONN, "a seccomp filter forbids socket or connect, which it takes "
                                      "to reach the daemon; allow those calls");

    struct broe_error error;
    int socket = broe_wire_connect(client->socket ? client->socket : broe_socket_path(), &error);

    if (socket < 0)
        return broe_refuse_format(socket,
                                  "%s; or name this program in Exec=, and start it with 'broe "
                                  "run'; or " BROE_DEBUG_REMEDY,
                                  error.text);

    int status = ask_on(client, socket, question);

    close(socket);
    return status;
}

static int ask_daemon(struct broe_client *client, const struct question *question)
{
    int64_t until = broe_clock() + MOVING_TIMEOUT;
    int status;

    while ((status = ask_daemon_once(client, question)) == -EINPROGRESS && broe_clock() < until) {
        broe_futex_wake(client->thread_sleeps_on);
        broe_pause_for(BROE_MILLISECOND / 4);
    }
    return status;
}

/* A supervisor gives the start and the end of a run by its own clock. */
static bool has_shifted_clock(void)
{
    char text[256];
    char *rest = text + strlen("monotonic");

    return broe_read_file("/proc/self/timens_offsets", text, sizeof text) &&
           broe_starts_with(text, "monotonic") &&
           (strtoll(rest, &rest, 10) != 0 || strtoll(rest, NULL, 10) != 0);
}

/* `socket` is -1 to ask the daemon. A supervisor of an earlier release knows fewer versions. */
static int ask(struct broe_client *client, int socket, struct question question)
{
    int status = -EPROTONOSUPPORT;

    if (has_shifted_clock())
        return broe_refuse(-ENOTSUP, "this process is in a time namespace, where the monotonic "
                                     "clock is not its supervisor's; run it outside that");
    for (question.version = BROE_NEWEST_VERSION;
         status == -EPROTONOSUPPORT && question.version >= BROE_OLDEST_VERSION; question.version--)
        status = socket >= 0 ? ask_on(client, socket, &question) : ask_daemon(client, &question);
    return status;
}

void broe_client_init(struct broe_client *client)
{
    *client = (struct broe_client){.alarm_events = {-1, -1}};
}

int broe_client_open(struct broe_client *client, const char *name)
{
    int socket = client->socket ? -1 : inherited_socket();

    if (!name && socket < 0)
        name = secure_getenv(BROE_SERVER_VARIABLE);
    if (!name && socket < 0)
        return broe_refuse(-EINVAL,
                           "the daemon needs the server's name; pass it, or set BROE_SERVER");

    int status = name ? broe_check_name(name) : 0;

    return status == 0 ? ask(client, socket, (struct question){name}) : status;
}

int broe_client_create(struct broe_client *client, const struct broe_terms *terms)
{
    struct broe_create_request create = {terms->budget, terms->period,
                                         terms->flags & BROE_TERMS_FIXED_PRIORITY,
                                         terms->task_capacity};

    return ask(client, -1, (struct question){.create = &create});
}

void broe_client_close(struct broe_client *client)
{
    for (size_t i = 0; i < BROE_MAX_LOCKS; i++)
        if (client->locks[i].memory)
            munmap(client->locks[i].memory, client->locks[i].size);
    for (struct broe_client_lane *lane = client->lanes; lane < client->lanes + client->lane_count;
         lane++) {
        if (lane->memory)
            munmap(lane->memory, lane->size);
        broe_descriptor_close(lane->doorbell);
    }
    for (int i = 0; i < 2; i++)
        if (client->alarm_events[i] >= 0)
            close(client->alarm_events[i]);
    if (client->ceilings)
        munmap(client->ceilings, sizeof *client->ceilings);
    if (client->memory)
        munmap(client->memory, broe_layout_size(client->layout, &client->terms));
}
