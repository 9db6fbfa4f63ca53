#include "trace_file.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

#define POLL_MILLISECONDS 200

static bool asked_to_end(void)
{
    sigset_t pending;

    sigpending(&pending);
    sigdelset(&pending, SIGCHLD);
    return !sigisemptyset(&pending);
}

static ssize_t write_all(void *cookie, const char *bytes, size_t size)
{
    struct trace_file *trace_file = cookie;
    struct pollfd writable = {trace_file->descriptor, POLLOUT, 0};

    for (size_t done = 0; done < size && !trace_file->cause;) {
        ssize_t written = write(trace_file->descriptor, bytes + done, size - done);

        if (written >= 0)
            done += (size_t)written;
        else if (errno != EAGAIN)
            trace_file->cause = errno;
        else if (poll(&writable, 1, POLL_MILLISECONDS) == 0 && asked_to_end())
            trace_file->cause = EINTR;
    }
    return trace_file->cause ? 0 : (ssize_t)size;
}

static int close_trace_file(void *cookie)
{
    return close(((struct trace_file *)cookie)->descriptor);
}

FILE *trace_file_open(const char *path, struct trace_file *trace_file)
{
    *trace_file =
        (struct trace_file){open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666), 0};
    if (trace_file->descriptor < 0)
        return NULL;
    fcntl(trace_file->descriptor, F_SETFL, O_APPEND | O_NONBLOCK);

    FILE *file = fopencookie(
        trace_file, "w", (cookie_io_functions_t){.write = write_all, .close = close_trace_file});

    if (!file)
        close_trace_file(trace_file);
    return file;
}

/* A pipe or a device cannot be emptied, and need not be. */
bool trace_file_empty(const struct trace_file *trace_file)
{
    return ftruncate(trace_file->descriptor, 0) == 0 || errno == EINVAL;
}
