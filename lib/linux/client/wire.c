#include "linux/client/wire.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

#define TIMEOUT_SECONDS 60

union control {
    struct cmsghdr header;
    char space[CMSG_SPACE(sizeof(int))];
};

const char *broe_socket_path(void)
{
    const char *chosen = secure_getenv(BROE_SOCKET_VARIABLE);

    return chosen && *chosen ? chosen : BROE_SOCKET_PATH;
}

bool broe_wire_address(const char *path, struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};

    int length = snprintf(address->sun_path, sizeof address->sun_path, "%s", path);

    if (*path == '@')
        *address->sun_path = '\0';
    return length < (int)sizeof address->sun_path;
}

int broe_wire_connect(const char *path, struct broe_error *error)
{
    struct sockaddr_un address;
    struct timeval timeout = {.tv_sec = TIMEOUT_SECONDS};
    int daemon = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);

    setsockopt(daemon, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    setsockopt(daemon, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    if (!broe_wire_address(path, &address))
        errno = ENAMETOOLONG;
    else if (daemon >= 0 &&
             TEMP_FAILURE_RETRY(connect(daemon, (struct sockaddr *)&address, sizeof address)) == 0)
        return daemon;
    (void)broe_fail(error, BROE_MACHINE_REFUSED,
                    "no daemon answers at %.200s (%s); start it with 'systemctl start "
                    "broed.socket', or run broed as root",
                    path, strerror(errno));
    if (daemon >= 0)
        close(daemon);
    return -ENOTCONN;
}

bool broe_wire_send(int socket, struct iovec parts[2], int descriptor, int flags)
{
    struct msghdr packet = {.msg_iov = parts, .msg_iovlen = 2};
    union control control = {.space = {0}};

    if (descriptor >= 0) {
        control.header.cmsg_len = CMSG_LEN(sizeof descriptor);
        control.header.cmsg_level = SOL_SOCKET;
        control.header.cmsg_type = SCM_RIGHTS;
        memcpy(CMSG_DATA(&control.header), &descriptor, sizeof descriptor);
        packet.msg_control = &control;
        packet.msg_controllen = sizeof control;
    }
    return TEMP_FAILURE_RETRY(sendmsg(socket, &packet, MSG_NOSIGNAL | flags)) > 0;
}

bool broe_wire_ask(int socket, const struct broe_request *request, const void *more, size_t size)
{
    return broe_wire_send(
        socket, (struct iovec[]){{(void *)request, sizeof *request}, {(void *)more, size}}, -1, 0);
}

ssize_t broe_wire_receive(int socket, void *message, size_t size, int *descriptor)
{
    struct iovec data = {message, size};
    union control control = {.space = {0}};
    struct msghdr packet = {.msg_iov = &data, .msg_iovlen = 1, .msg_control = &control};

    /* With no room for it, the kernel closes a descriptor that was not asked for. */
    packet.msg_controllen = descriptor ? CMSG_LEN(sizeof *descriptor) : 0;

    ssize_t got = TEMP_FAILURE_RETRY(recvmsg(socket, &packet, MSG_CMSG_CLOEXEC | MSG_TRUNC));

    if (descriptor)
        *descriptor = -1;
    if (descriptor && got >= 0 && packet.msg_controllen && control.header.cmsg_type == SCM_RIGHTS)
        memcpy(descriptor, CMSG_DATA(&control.header), sizeof *descriptor);
    return got;
}

int broe_wire_hear(int socket, struct broe_reply *reply, int *descriptor, struct broe_error *error)
{
    size_t room = BROE_REPLY_HEADER + sizeof reply->text - 1;
    ssize_t length = broe_wire_receive(socket, reply, room, descriptor);

    /* A refusal that was sent without reading the request comes after the news of the closing. */
    if (length < 0 && errno == ECONNRESET)
        length = broe_wire_receive(socket, reply, room, descriptor);
    if (length < (ssize_t)BROE_REPLY_HEADER || (size_t)length > room) {
        (void)broe_fail(error, BROE_MACHINE_REFUSED,
                        "the supervisor gave no valid answer; see its own messages");
        return -ECONNRESET;
    }
    reply->text[(size_t)length - BROE_REPLY_HEADER] = '\0';
    if (reply->status == 0)
        return 0;
    (void)broe_fail(error, reply->failure ? reply->failure : BROE_MACHINE_REFUSED, "%s",
                    reply->text);
    error->located = reply->located;
    return reply->status < 0 ? reply->status : -EPROTO;
}
