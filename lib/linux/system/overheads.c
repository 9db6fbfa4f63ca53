#include "linux/system/overheads.h"

#include <errno.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "linux/system/machine.h"
#include "util/duration.h"

#define LARGEST (100 * BROE_MILLISECOND)
#define REMEDY "; run 'broe doctor --calibrate' again, or remove the file"

const struct broe_overhead_key broe_overhead_keys[BROE_OVERHEAD_KEYS] = {
    {"Margin=", offsetof(struct broe_overheads, margin)},
    {"Latency=", offsetof(struct broe_overheads, latency)},
    {"Activation=", offsetof(struct broe_overheads, activation)},
    {"Section=", offsetof(struct broe_overheads, section)},
    {"Job=", offsetof(struct broe_overheads, job)},
};

const char *broe_overheads_path(void)
{
    const char *chosen = secure_getenv(BROE_OVERHEADS_VARIABLE);

    return chosen ? chosen : BROE_CONFDIR "/overheads";
}

static bool read_field(const char *line, struct broe_overheads *overheads, unsigned *seen)
{
    for (size_t i = 0; i < BROE_OVERHEAD_KEYS; i++) {
        int64_t *value = (int64_t *)(void *)((char *)overheads + broe_overhead_keys[i].offset);

        if (strncmp(line, broe_overhead_keys[i].key, strlen(broe_overhead_keys[i].key)) == 0 &&
            !(*seen >> i & 1)) {
            *seen |= 1U << i;
            return !broe_duration_parse(line + strlen(broe_overhead_keys[i].key), value) &&
                   *value > 0 && *value <= LARGEST;
        }
    }
    return false;
}

bool broe_overheads_read(struct broe_overheads *overheads, struct broe_error *error)
{
    struct broe_origin origin = {broe_overheads_path(), 0};
    bool has_format = false;
    unsigned seen = 0;
    char text[4096];

    *overheads = broe_linux_overheads;
    errno = 0;
    if (!broe_read_file(origin.file, text, sizeof text))
        return errno == ENOENT || broe_bad_input(error, origin, "cannot read it" REMEDY);
    if (strlen(text) == sizeof text - 1)
        return broe_bad_input(error, origin, "it is too long" REMEDY);
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));) {
        origin.line++;
        line[strcspn(line, "#\r")] = '\0';
        if (!*line)
            continue;
        if (has_format ? !read_field(line, overheads, &seen)
                       : strcmp(line, BROE_OVERHEADS_FORMAT) != 0)
            return broe_bad_input(error, origin, "'%.80s' is not %s" REMEDY, line,
                                  has_format ? "an overhead of 1ns to 100ms, given once"
                                             : BROE_OVERHEADS_FORMAT);
        has_format = true;
    }
    origin.line = 0;
    return seen == (1U << BROE_OVERHEAD_KEYS) - 1 ||
           broe_bad_input(error, origin, "an overhead is missing" REMEDY);
}
