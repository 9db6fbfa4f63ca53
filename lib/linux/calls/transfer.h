/* Reading, writing, sending and receiving: in pieces, with the task parked while it has to wait. */
#pragma once

#include <sys/socket.h>

#include "linux/calls/call.h"

/* As an offset: the file's own position. */
#define BROE_AT_POSITION (-1)

long broe_serve_bytes(struct broe_wait *wait, bool writes, int file, void *bytes, size_t size,
                      long offset);
long broe_serve_vector(struct broe_wait *wait, bool writes, int file, const struct iovec *vector,
                       size_t count);

/* For sendto() and recvfrom(); and for sendmsg() and recvmsg(). */
long broe_serve_addressed(struct broe_wait *wait, const struct broe_call *call);
long broe_serve_message(struct broe_wait *wait, const struct broe_call *call);

/* After -EPIPE: the kernel has raised SIGPIPE on the reservation thread, and it is the task's. */
void broe_pass_sigpipe_on(struct broe_wait *wait);
