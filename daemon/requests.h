/* Answering one request. Nothing in it is trusted. */
#pragma once

#include "daemon.h"

enum answer {
    ANSWER_GIVEN,
    ANSWER_LATER, /* nothing was sent; ask again shortly */
    ANSWER_TEXT,  /* the caller sends `*text`, and frees it */
    ANSWER_MORE,  /* it was sent, and another request follows */
};

struct inquiry {
    int socket;
    struct peer peer;
    char *message; /* with a zero after it */
    size_t length;
    int64_t received_at;
    bool begun;          /* an earlier try has put it off */
    struct batch *batch; /* what the connection has added, or NULL */
};

enum answer request_answer(struct daemon *daemon, struct inquiry *inquiry, char **text);

/* Frees its message and its batch. */
void inquiry_clear(struct inquiry *inquiry);
