/* The link between the controller and its plant: CAN frames, over a CAN bus or a local socket. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* It names the link: "can:" and an interface, or a folder for two local sockets. */
#define LINK_VARIABLE "CONTROL_LINK"

/* The plant sends a position each millisecond, and the controller answers with a force. */
enum link_end {
    LINK_PLANT = 0x100,
    LINK_CONTROLLER = 0x101,
};

struct link_message {
    uint32_t cycle;
    float value;
};

/* Returns a socket, or ends the program with the reason. */
int link_open(enum link_end self);

/* Neither waits. They give false if the other end is away, or has sent nothing. */
bool link_send(int link, enum link_end self, struct link_message message);
bool link_receive(int link, struct link_message *message);
