#include "remote.h"

#include "util/name.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void send_request(int socket, enum broe_operation operation, const char *name,
                         const char *text)
{
    struct broe_request request = {BROE_WIRE_VERSION, operation};

    snprintf(request.name, sizeof request.name, "%s", name);
    broe_wire_ask(socket, &request, text, text ? strlen(text) : 0);
}

/* If the sending fails, the answer says why. */
int remote_ask_on(int socket, enum broe_operation operation, const char *name, const char *text,
                  struct broe_error *error)
{
    struct broe_reply reply;

    send_request(socket, operation, name, text);
    return broe_wire_hear(socket, &reply, NULL, error);
}

bool remote_ask(enum broe_operation operation, const char *name, const char *text,
                struct broe_error *error)
{
    int socket = broe_wire_connect(broe_socket_path(), error);

    if (socket < 0)
        return false;

    bool granted = remote_ask_on(socket, operation, name, text, error) == 0;

    close(socket);
    return granted;
}

struct listener {
    int socket;
    struct broe_reply reply;
    const char *unread;
    struct broe_error *error;
};

static size_t listen_on(void *buffer, size_t size, void *context)
{
    struct listener *listener = context;

    if (!*listener->unread) {
        if (broe_wire_hear(listener->socket, &listener->reply, NULL, listener->error) != 0)
            return (size_t)-1;
        listener->unread = listener->reply.text;
    }
    size = strnlen(listener->unread, size);
    memcpy(buffer, listener->unread, size);
    listener->unread += size;
    return size;
}

json_t *remote_status(struct broe_error *error)
{
    struct listener listener = {broe_wire_connect(broe_socket_path(), error), .unread = "",
                                .error = error};

    if (listener.socket < 0)
        return NULL;
    send_request(listener.socket, BROE_OPERATION_STATUS, "", NULL);
    (void)broe_fail(error, BROE_MACHINE_REFUSED,
                    "the daemon's answer is not JSON; see its own messages");

    json_t *status = json_load_callback(listen_on, &listener, 0, NULL);

    close(listener.socket);
    return status;
}

bool component_name(const char *path, char name[BROE_NAME_SIZE], struct broe_error *error)
{
    const char *file = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    size_t length = strlen(file);

    if (length > strlen(".broe") && strcmp(file + length - strlen(".broe"), ".broe") == 0)
        length -= strlen(".broe");
    snprintf(name, BROE_NAME_SIZE, "%.*s", (int)length, file);
    broe_name_make_valid(name);
    return (length > 0 && length < BROE_NAME_SIZE) ||
           broe_bad_input(error, ((struct broe_origin){path, 0}),
                          "a component is named for its file, in 1 to 63 bytes; rename it");
}
