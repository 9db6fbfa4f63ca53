#include "linux/calls/files.h"

#include <linux/major.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

/* null, zero, full, random and urandom. */
#define MEMORY_MINORS (1U << 3 | 1U << 5 | 1U << 7 | 1U << 8 | 1U << 9)

/* It must not ask a file system's server, as fstat() may. */
struct broe_file broe_file_of(int file)
{
    struct statx status;

    if (file < 0 || broe_syscall(SYS_statx, file, (long)"", AT_EMPTY_PATH | AT_STATX_DONT_SYNC,
                                 STATX_TYPE, (long)&status, 0) != 0)
        return (struct broe_file){BROE_FILE_OTHER};

    unsigned minor = status.stx_rdev_minor;
    bool is_memory = status.stx_rdev_major == MEM_MAJOR && minor < 32 && MEMORY_MINORS >> minor & 1;

    switch (status.stx_mode & S_IFMT) {
    case S_IFREG:
        return (struct broe_file){BROE_FILE_REGULAR, .is_on_disk = status.stx_dev_major != 0};
    case S_IFSOCK:
        return (struct broe_file){BROE_FILE_SOCKET};
    case S_IFIFO:
        return (struct broe_file){BROE_FILE_PIPE};
    case S_IFCHR:
        return (struct broe_file){is_memory ? BROE_FILE_MEMORY : BROE_FILE_DEVICE,
                                  makedev(status.stx_rdev_major, minor)};
    case 0:
        return (struct broe_file){BROE_FILE_ANONYMOUS};
    default:
        return (struct broe_file){BROE_FILE_OTHER};
    }
}

/* Written out because snprintf() may touch the locale and the heap, which belong to a task. */
bool broe_file_is_named(int file, const char *word)
{
    static const char folder[] = "/proc/thread-self/fd/";
    char path[sizeof folder + 16] = {0};
    char *start = path + sizeof path - 1;
    char name[64] = {0};

    do
        *--start = (char)('0' + file % 10);
    while ((file /= 10) > 0);
    start -= strlen(folder);
    memcpy(start, folder, strlen(folder));
    broe_syscall(SYS_readlinkat, AT_FDCWD, (long)start, (long)name, sizeof name - 1, 0, 0);
    return strstr(name, word) != NULL;
}

int broe_socket_option(int socket, int name)
{
    int value = -1;

    broe_syscall(SYS_getsockopt, socket, SOL_SOCKET, name, (long)&value,
                 (long)&(socklen_t){sizeof value}, 0);
    return value;
}

bool broe_socket_sends_at_once(int socket)
{
    int family = broe_socket_option(socket, SO_DOMAIN);

    return family >= 0 && family != AF_ALG && family != AF_NETLINK;
}
