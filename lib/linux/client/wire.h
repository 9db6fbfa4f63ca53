/* Sending and receiving the messages of abi/wire.h. supervisor/reply.h has the other side's. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>
#include <sys/uio.h>
#include <sys/un.h>

#include "abi/wire.h"
#include "util/error.h"

const char *broe_socket_path(void);

/* A path that starts with '@' is an abstract one. False if it is too long. */
bool broe_wire_address(const char *path, struct sockaddr_un *address);

/* Returns a socket, or a negative errno with the reason in `error`. */
int broe_wire_connect(const char *path, struct broe_error *error);

/* One message of two parts. `descriptor` may be -1, and `flags` are those of sendmsg(). */
bool broe_wire_send(int socket, struct iovec parts[2], int descriptor, int flags);

bool broe_wire_ask(int socket, const struct broe_request *request, const void *more, size_t size);

/*
 * Returns the reply's status, and for a refusal or a broken connection also fills in `error`.
 * `descriptor` may be NULL; it is set to -1 if the reply has none.
 */
int broe_wire_hear(int socket, struct broe_reply *reply, int *descriptor, struct broe_error *error);

/* Returns the message's whole length, which may exceed `size`; 0 at the end; or -1. */
ssize_t broe_wire_receive(int socket, void *message, size_t size, int *descriptor);
