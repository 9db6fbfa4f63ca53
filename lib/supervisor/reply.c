#include "supervisor/reply.h"

#include <string.h>
#include <sys/socket.h>

bool broe_wire_reply(int socket, const char *text, size_t length, int descriptor)
{
    struct broe_reply header = {BROE_WIRE_VERSION};

    return broe_wire_send(socket,
                          (struct iovec[]){{&header, BROE_REPLY_HEADER}, {(void *)text, length}},
                          descriptor, MSG_DONTWAIT);
}

bool broe_wire_refuse(int socket, int status, const struct broe_error *error)
{
    struct broe_reply header = {BROE_WIRE_VERSION, (int16_t)status, (uint8_t)error->failure,
                                error->located};

    return broe_wire_send(
        socket,
        (struct iovec[]){{&header, BROE_REPLY_HEADER}, {(void *)error->text, strlen(error->text)}},
        -1, MSG_DONTWAIT);
}
