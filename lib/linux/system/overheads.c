#include "linux/system/overheads.h"

#include <errno.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "linux/system/machine.h"
#include "util/duration.h"
#include "util/words.h"

#define LARGEST (100 * BROE_MILLISECOND)
#define REMEDY "; run 'broe doctor --calibrate' again, or remove the file"

#define FIRST_KEYS 5

const struct broe_overhead_key broe_overhead_keys[BROE_OVERHEAD_KEYS] = {
    {"Margin=", "margin_ns", offsetof(struct broe_overheads, margin)},
    {"Latency=", "latency_ns", offsetof(struct broe_overheads, latency)},
    {"Activation=", "activation_ns", offsetof(struct broe_overheads, activation)},
    {"Section=", "section_ns", offsetof(struct broe_overheads, section)},
    {"Job=", "job_ns", offsetof(struct broe_overheads, job)},
    {BROE_LATER_KEY "Stop=", "stop_ns", offsetof(struct broe_overheads, stop)},
    {BROE_LATER_KEY "Wake=", "wake_ns", offsetof(struct broe_overheads, wake)},
    {BROE_LATER_KEY "Dispatch=", "dispatch_ns", offsetof(struct broe_overheads, dispatch)},
};

const char *broe_overheads_path(void)
{
    const char *chosen = secure_getenv(BROE_OVERHEADS_VARIABLE);

    return chosen ? chosen : BROE_CONFDIR "/overheads";
}

/* It is read as a number of seconds, because strtod() depends on the program's locale. */
bool broe_percentile_parse(const char *text, double *percentile)
{
    char seconds[32] = "";
    size_t length = strspn(text, "0123456789.");
    int64_t scaled = 0;

    if (text[length] || length > sizeof seconds - 2)
        return false;
    memcpy(seconds, text, length);
    seconds[length] = 's';
    if (broe_duration_parse(seconds, &scaled))
        return false;
    *percentile = (double)scaled / BROE_SECOND;
    return *percentile >= 50 && *percentile <= 100;
}

static bool read_field(const char *line, struct broe_overheads *overheads, unsigned *seen)
{
    if (broe_starts_with(line, BROE_PERCENTILE_KEY))
        return broe_percentile_parse(line + strlen(BROE_PERCENTILE_KEY), &overheads->percentile);
    for (size_t i = 0; i < BROE_OVERHEAD_KEYS; i++) {
        int64_t *value = (int64_t *)(void *)((char *)overheads + broe_overhead_keys[i].offset);

        if (broe_starts_with(line, broe_overhead_keys[i].key) && !(*seen >> i & 1)) {
            *seen |= 1U << i;
            return !broe_duration_parse(line + strlen(broe_overhead_keys[i].key), value) &&
                   *value > 0 && *value <= LARGEST;
        }
    }
    return false;
}

static bool is_later_key(const char *line)
{
    for (size_t i = FIRST_KEYS; i < BROE_OVERHEAD_KEYS; i++)
        if (broe_starts_with(line, broe_overhead_keys[i].key))
            return true;
    return broe_starts_with(line, BROE_PERCENTILE_KEY);
}

/* What was not measured apart is covered by what was. */
static void complete(struct broe_overheads *overheads)
{
    overheads->stop = overheads->stop ? overheads->stop : overheads->margin;
    overheads->wake = overheads->wake ? overheads->wake : overheads->activation;
    overheads->dispatch = overheads->dispatch ? overheads->dispatch : overheads->job;
    overheads->send = overheads->job;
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
    *overheads = (struct broe_overheads){.receive = overheads->receive, .file = origin.file};
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));) {
        char *comment = line + (has_format && is_later_key(line));

        origin.line++;
        comment[strcspn(comment, "#\r")] = '\0';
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
    complete(overheads);
    return (~seen & ((1U << FIRST_KEYS) - 1)) == 0 ||
           broe_bad_input(error, origin, "an overhead is missing" REMEDY);
}
