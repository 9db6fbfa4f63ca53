/*
 * Requests to the daemon, one after another with a line "%%" between them, and each also as a reply
 * to a client. They come from an ordinary user with no process, so none can change the machine.
 */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "fuzz.h"
#include "linux/client/wire.h"
#include "requests.h"
#include "state.h"

#define USER 60001
#define BETWEEN "\n%%\n"

static int ends[2];
static char state_path[] = "/tmp/broe-fuzz-XXXXXX";
static int state_folder;

static void remove_state(void)
{
    state_forget(&(struct daemon){.state_folder = state_folder});
    rmdir(state_path);
}

static void prepare(void)
{
    if (socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends) != 0 || !mkdtemp(state_path))
        abort();
    state_folder = open(state_path, O_RDONLY | O_DIRECTORY);
    atexit(remove_state);
}

static void hear_all(void)
{
    struct broe_reply reply;
    struct broe_error error;

    while (recv(ends[1], NULL, 0, MSG_PEEK | MSG_DONTWAIT) == 0)
        broe_wire_hear(ends[1], &reply, NULL, &error);
}

static void ask(struct daemon *daemon, struct batch **batch, const uint8_t *message, size_t length)
{
    struct inquiry inquiry = {ends[0], {.user = USER, .pidfd = -1}, calloc(length + 1, 1), length};
    char *text = NULL;

    memcpy(inquiry.message, message, length);
    inquiry.batch = *batch;
    *batch = NULL;

    enum answer answer = request_answer(daemon, &inquiry, &text);

    send(ends[0], message, length, MSG_DONTWAIT);
    hear_all();
    free(text);
    if (answer == ANSWER_MORE) {
        *batch = inquiry.batch;
        inquiry.batch = NULL;
    }
    inquiry_clear(&inquiry);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct daemon daemon;
    struct batch *batch = NULL;
    struct broe_error error;

    if (!ends[0])
        prepare();
    daemon = (struct daemon){system_new(NULL, 0, &error), .allowance = BROE_WHOLE_CPU,
                             .state_folder = state_folder};
    daemon.watchdog.registry = daemon.watchdog.registries;
    for (const uint8_t *end = data + size, *next; data;
         data = next ? next + strlen(BETWEEN) : NULL) {
        next = memmem(data, (size_t)(end - data), BETWEEN, strlen(BETWEEN));
        ask(&daemon, &batch, data, (size_t)((next ? next : end) - data));
    }
    inquiry_clear(&(struct inquiry){.batch = batch});
    for (size_t i = 0; i < daemon.system->count; i++)
        free(daemon.system->components[i]);
    system_free(daemon.system);
    return 0;
}
