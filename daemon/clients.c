#include "clients.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "linger.h"
#include "linux/system/sys.h"
#include "supervisor/reply.h"

#define MOST_PER_USER 32
/* So that root gets in however many users there are. */
#define KEPT_FOR_ROOT MOST_PER_USER
#define ACCEPTS_PER_ROUND 64
/* To send its request, and to read an answer. */
#define CLIENT_TIMEOUT (5 * BROE_SECOND)
#define RETRY_INTERVAL (5 * BROE_MILLISECOND)
/* In microseconds. The default would put a retry off by up to 250 ms. */
#define TIMER_ACCURACY 1
/* A user may keep the daemon busy for one part in this, after a first second's worth. */
#define TIME_SHARE 4
#define TIME_CREDIT (TIME_SHARE * BROE_SECOND)

static void turn_away(int socket, int status, const char *text)
{
    struct broe_error error;

    (void)broe_fail(&error, BROE_MACHINE_REFUSED, "%s", text);
    broe_wire_refuse(socket, status, &error);
}

/* What is still unread may hold descriptors. */
static void close_connection(int socket)
{
    linger_guard_begin();
    close(socket);
    linger_guard_end();
}

static void hang_up(struct client *client)
{
    sd_event_source_disable_unref(client->ready);
    sd_event_source_disable_unref(client->timer);
    close_connection(client->inquiry.socket);
    peer_forget(&client->inquiry.peer);
    inquiry_clear(&client->inquiry);
    free(client->text);
    *client = (struct client){0};
}

static uint64_t microseconds_after(int64_t duration)
{
    return (uint64_t)((broe_clock() + duration) / BROE_MICROSECOND);
}

static void set_timer(const struct client *client, int64_t duration)
{
    sd_event_source_set_time(client->timer, microseconds_after(duration));
    sd_event_source_set_enabled(client->timer, SD_EVENT_ONESHOT);
}

/* The quota that was cleared longest ago is the one to use again. */
static struct quota *quota_of(struct clients *clients, uid_t user)
{
    struct quota *oldest = clients->quotas;

    for (struct quota *quota = clients->quotas; quota < clients->quotas + MAX_CLIENTS; quota++) {
        if (quota->user == user)
            return quota;
        if (quota->clear_at < oldest->clear_at)
            oldest = quota;
    }
    *oldest = (struct quota){user, 0};
    return oldest;
}

/* Returns whether there is more to send. An empty reply marks the end. */
static bool send_text(struct client *client)
{
    for (size_t length = 1; length; client->sent += length) {
        length = strnlen(client->text + client->sent, BROE_ERROR_SIZE - 1);
        if (!broe_wire_reply(client->inquiry.socket, client->text + client->sent, length, -1))
            return errno == EAGAIN;
    }
    return false;
}

/* These two return whether the connection is still needed. */
static bool answer(struct client *client)
{
    struct clients *clients = client->clients;
    uid_t user = client->inquiry.peer.user;
    int64_t began = broe_clock();

    if (user && !client->inquiry.begun && quota_of(clients, user)->clear_at - began > TIME_CREDIT) {
        turn_away(
            client->inquiry.socket, -EAGAIN,
            "this user is taking too much of the daemon's time; wait a moment, and try again");
        return false;
    }

    enum answer given = request_answer(clients->daemon, &client->inquiry, &client->text);
    int64_t now = broe_clock();

    if (user)
        quota_of(clients, user)->clear_at =
            broe_max(quota_of(clients, user)->clear_at, began) + TIME_SHARE * (now - began);
    if (given == ANSWER_MORE)
        return true;
    client->state = given == ANSWER_LATER ? CLIENT_WAITING : CLIENT_LISTENING;
    sd_event_source_set_io_events(client->ready, given == ANSWER_LATER ? 0 : EPOLLOUT);
    set_timer(client, given == ANSWER_LATER ? RETRY_INTERVAL : CLIENT_TIMEOUT);
    return given == ANSWER_LATER || (given == ANSWER_TEXT && send_text(client));
}

static bool receive(struct client *client)
{
    struct inquiry *inquiry = &client->inquiry;
    ssize_t length = recv(inquiry->socket, NULL, 0, MSG_PEEK | MSG_TRUNC);

    if (length > BROE_MAX_REQUEST) {
        turn_away(inquiry->socket, -EMSGSIZE,
                  "the request is larger than 128 KiB; split the component");
        return false;
    }
    if (length < 0)
        return errno == EAGAIN;
    free(inquiry->message);
    inquiry->message = calloc((size_t)length + 1, 1);
    inquiry->length = (size_t)length;
    inquiry->received_at = broe_clock();
    linger_guard_begin();

    bool whole =
        inquiry->message && recv(inquiry->socket, inquiry->message, inquiry->length, 0) == length;

    linger_guard_end();
    return whole && answer(client);
}

/* One that waits is watched only for hanging up. */
static int on_ready(sd_event_source *source, int socket, uint32_t events, void *context)
{
    struct client *client = context;
    bool stays = client->state == CLIENT_ASKING
                     ? receive(client)
                     : client->state == CLIENT_LISTENING && send_text(client);

    (void)source, (void)socket, (void)events;
    if (!stays)
        hang_up(client);
    return 0;
}

/* A request that came in time is answered, however long the daemon was busy with others. */
static int on_timer(sd_event_source *source, uint64_t time, void *context)
{
    struct client *client = context;
    bool has_asked = client->state == CLIENT_ASKING &&
                     recv(client->inquiry.socket, NULL, 0, MSG_PEEK | MSG_TRUNC) >= 0;

    bool stays = has_asked ? receive(client) : client->state == CLIENT_WAITING && answer(client);

    (void)source, (void)time;
    if (!stays)
        hang_up(client);
    else if (client->state == CLIENT_ASKING)
        set_timer(client, CLIENT_TIMEOUT);
    return 0;
}

/* NULL if the user has no room. */
static struct client *place_for(struct clients *clients, uid_t user)
{
    struct client *vacant = NULL;
    size_t all = 0, own = 0;

    for (struct client *client = clients->list; client < clients->list + MAX_CLIENTS; client++) {
        vacant = client->clients ? vacant : client;
        all += client->clients != NULL;
        own += client->clients && client->inquiry.peer.user == user;
    }
    if (user == 0)
        return own < MAX_CLIENTS / 2 ? vacant : NULL;
    return own < MOST_PER_USER && all < MAX_CLIENTS - KEPT_FOR_ROOT ? vacant : NULL;
}

static void welcome(struct clients *clients, sd_event *loop, int socket)
{
    struct peer peer = {.pidfd = -1};
    struct client *client = peer_identify(&peer, socket) ? place_for(clients, peer.user) : NULL;

    if (!client) {
        turn_away(socket, -EAGAIN,
                  "this user has too many connections to the daemon; close some, and try again");
        peer_forget(&peer);
        close_connection(socket);
        return;
    }
    *client = (struct client){clients, {socket, peer}, CLIENT_ASKING};
    if (sd_event_add_io(loop, &client->ready, socket, EPOLLIN, on_ready, client) < 0 ||
        sd_event_add_time(loop, &client->timer, CLOCK_MONOTONIC, microseconds_after(CLIENT_TIMEOUT),
                          TIMER_ACCURACY, on_timer, client) < 0) {
        turn_away(socket, -ENOMEM, BROE_OUT_OF_MEMORY);
        hang_up(client);
    }
}

static int on_connection(sd_event_source *source, int listener, uint32_t events, void *clients)
{
    (void)events;
    for (int i = 0, socket;
         i < ACCEPTS_PER_ROUND &&
         (socket = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC)) >= 0;
         i++)
        welcome(clients, sd_event_source_get_event(source), socket);
    return 0;
}

int clients_attach(struct clients *clients, sd_event *loop)
{
    return sd_event_add_io(loop, &clients->accepting, clients->listener, EPOLLIN, on_connection,
                           clients);
}

void clients_close(struct clients *clients)
{
    for (struct client *client = clients->list; client < clients->list + MAX_CLIENTS; client++)
        if (client->clients)
            hang_up(client);
    sd_event_source_disable_unref(clients->accepting);
    close_connection(clients->listener);
}
