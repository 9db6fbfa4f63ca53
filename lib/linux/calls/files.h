/* What kind of file a descriptor has, as far as that decides where its calls are made. */
#pragma once

#include <fcntl.h>
#include <sys/types.h>

#include "linux/system/sys.h"

enum broe_file_kind {
    BROE_FILE_OTHER, /* it may wait in the kernel, depends on the thread, or is not open */
    BROE_FILE_REGULAR,
    BROE_FILE_SOCKET,
    BROE_FILE_PIPE,
    BROE_FILE_MEMORY,    /* /dev/null, /dev/zero, /dev/urandom and their like */
    BROE_FILE_DEVICE,    /* any other character device, which may be a terminal */
    BROE_FILE_ANONYMOUS, /* an eventfd, a timerfd and their like */
};

struct broe_file {
    enum broe_file_kind kind;
    dev_t device;
    bool is_on_disk; /* regular, and of a file system that has a block device */
};

struct broe_file broe_file_of(int file);

/* For an anonymous file: whether the kernel's name for its kind has this word. */
bool broe_file_is_named(int file, const char *word);

/* Gives the value of a socket's option, or -1. */
int broe_socket_option(int socket, int name);

/* False for what is no socket, and for a family that may wait for a lock or a device in that call.
 */
bool broe_socket_sends_at_once(int socket);

static inline bool broe_file_has_flag(int file, int flag)
{
    return broe_max(broe_syscall(SYS_fcntl, file, F_GETFL, 0, 0, 0, 0), 0) & flag;
}
