/*
 * The daemon's connections. Each carries one request and its answer, but for a batch. No call here
 * waits for a client, and no user can take more than a part of the connections or of the daemon's
 * time.
 */
#pragma once

#include <systemd/sd-event.h>

#include "requests.h"

#define MAX_CLIENTS 512

struct client {
    struct clients *clients; /* NULL while this one is not in use */
    struct inquiry inquiry;
    enum {
        CLIENT_ASKING,
        CLIENT_WAITING,
        CLIENT_LISTENING
    } state;
    sd_event_source *ready;
    sd_event_source *timer; /* to try its request again, or to hang up */
    char *text;
    size_t sent;
};

/* A user's recent use of the daemon's time. */
struct quota {
    uid_t user;
    int64_t clear_at;
};

struct clients {
    struct daemon *daemon;
    int listener;
    sd_event_source *accepting;
    struct client list[MAX_CLIENTS];
    struct quota quotas[MAX_CLIENTS];
};

/* For zeroed clients that have their daemon and their listener. Returns 0 or a negative errno. */
int clients_attach(struct clients *clients, sd_event *loop);

void clients_close(struct clients *clients);
