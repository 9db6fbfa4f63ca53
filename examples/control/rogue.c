/* A bad neighbour: one task floods a socket as fast as it can, and another drains it. */
#include <pthread.h>
#include <sys/socket.h>

#include "shared.h"

static struct broe_server *server;
static int sockets[2];

static void *drain(void *unused)
{
    char bytes[4096];

    must(broe_task_attach(server, "drain", NULL));
    broe_task_wait();
    while (recv(sockets[1], bytes, sizeof bytes, 0) > 0)
        continue;
    must(broe_task_detach());
    return unused;
}

int main(void)
{
    static const char bytes[4096];
    pthread_t other;

    must(broe_server_open("rogue", &server));
    if (socketpair(AF_UNIX, SOCK_SEQPACKET, 0, sockets) != 0 ||
        pthread_create(&other, NULL, drain, NULL) != 0)
        return EXIT_FAILURE;
    must(broe_task_attach(server, "flood", NULL));
    broe_task_wait();
    while (!broe_server_is_stopped(server))
        send(sockets[0], bytes, sizeof bytes, 0);
    must(broe_task_detach());
    shutdown(sockets[0], SHUT_WR);
    pthread_join(other, NULL);
    return broe_server_close(server) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
