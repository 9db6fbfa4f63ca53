/* The other calls that wait for one descriptor. */
#pragma once

#include "linux/calls/call.h"

long broe_serve_accept(struct broe_wait *wait, const struct broe_call *call);
long broe_serve_connect(struct broe_wait *wait, const struct broe_call *call);

/* For sendmmsg() and recvmmsg(). */
long broe_serve_messages(struct broe_wait *wait, const struct broe_call *call);

/* For mq_timedsend() and mq_timedreceive(). */
long broe_serve_queue(struct broe_wait *wait, const struct broe_call *call);

/* False if closing it may wait, for a disk or for a peer. */
bool broe_closes_at_once(int file);
