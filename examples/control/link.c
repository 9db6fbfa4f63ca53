#include "link.h"

#include <errno.h>
#include <linux/can.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define CAN_PREFIX "can:"

/* Of the other end, or NULL on a bus. */
static struct sockaddr_un *other;

static int open_bus(const char *interface)
{
    struct sockaddr_can address = {AF_CAN, (int)if_nametoindex(interface)};
    int link = address.can_ifindex ? socket(AF_CAN, SOCK_RAW, CAN_RAW) : -1;

    return link >= 0 && bind(link, (struct sockaddr *)&address, sizeof address) == 0 ? link : -1;
}

static struct sockaddr_un address_of(const char *folder, bool plant)
{
    struct sockaddr_un address = {AF_UNIX};

    snprintf(address.sun_path, sizeof address.sun_path, "%s/%s", folder,
             plant ? "plant" : "controller");
    return address;
}

static int open_local(const char *folder, enum link_end self)
{
    static struct sockaddr_un peer;
    struct sockaddr_un own = address_of(folder, self == LINK_PLANT);
    int link = socket(AF_UNIX, SOCK_DGRAM, 0);

    peer = address_of(folder, self != LINK_PLANT);
    other = &peer;
    unlink(own.sun_path);
    return link >= 0 && bind(link, (struct sockaddr *)&own, sizeof own) == 0 ? link : -1;
}

int link_open(enum link_end self)
{
    const char *name = getenv(LINK_VARIABLE);

    if (!name) {
        fputs("set " LINK_VARIABLE " to a folder, or to " CAN_PREFIX "INTERFACE\n", stderr);
        exit(EXIT_FAILURE);
    }

    int link = strncmp(name, CAN_PREFIX, strlen(CAN_PREFIX)) == 0
                   ? open_bus(name + strlen(CAN_PREFIX))
                   : open_local(name, self);

    if (link < 0) {
        fprintf(stderr, "cannot open the link %s (%s); correct " LINK_VARIABLE "\n", name,
                strerror(errno));
        exit(EXIT_FAILURE);
    }
    return link;
}

bool link_send(int link, enum link_end self, struct link_message message)
{
    struct can_frame frame = {.can_id = self, .can_dlc = sizeof message};

    memcpy(frame.data, &message, sizeof message);
    return sendto(link, &frame, sizeof frame, MSG_DONTWAIT, (struct sockaddr *)other,
                  other ? sizeof *other : 0) == sizeof frame;
}

bool link_receive(int link, struct link_message *message)
{
    struct can_frame frame;

    if (recv(link, &frame, sizeof frame, MSG_DONTWAIT) != sizeof frame)
        return false;
    memcpy(message, frame.data, sizeof *message);
    return true;
}
