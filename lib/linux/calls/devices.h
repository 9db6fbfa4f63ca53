/* The devices whose calls a user has declared short enough to be made in place. */
#pragma once

#include "linux/calls/call.h"
#include "linux/calls/files.h"

#define BROE_MAX_DEVICES 64

/* A zeroed one is empty. It only grows, under the server's mutex. */
struct broe_devices {
    dev_t numbers[BROE_MAX_DEVICES];
    _Atomic unsigned count;
    _Atomic bool has_gpio; /* a chip's lines have descriptors of their own, with no device */
};

/* A character device, or a folder of them. Returns 0 or a negative errno. */
int broe_devices_add(struct broe_devices *devices, const char *path);

bool broe_devices_have(const struct broe_devices *devices, struct broe_file file);

/* With the interrupt masked, so that the driver does not give up halfway. */
long broe_device_call(struct broe_wait *wait, const struct broe_call *call);

long broe_serve_ioctl(struct broe_wait *wait, const struct broe_call *call);

/* For clock_gettime() on a clock that is named by a descriptor, as a PTP clock is. */
long broe_serve_device_clock(struct broe_wait *wait, const struct broe_call *call);
