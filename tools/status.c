/* broe status and broe top: the daemon's servers, once or live. */
#include <string.h>
#include <unistd.h>

#include "common/command.h"
#include "common/remote.h"
#include "common/table.h"
#include "linux/system/sys.h"

#define TOP_INTERVAL BROE_SECOND

static const char status_usage[] =
    "Usage: broe status [--json]\n\n"
    "Shows the daemon's servers: the promised and the used share, the longest delay,\n"
    "failed budget checks (recharges) and misses, and each lock's longest hold\n"
    "against its holding time.\n\n"
    "  --json            print it as one JSON object\n\n"
    "Example: broe status --json\n";

static const char top_usage[] =
    "Usage: broe top [--for TIME]\n\n"
    "Shows 'broe status' each second, with the share used in that second, until Ctrl-C.\n\n"
    "  --for TIME        end after this long\n\n"
    "Example: broe top --for 10s\n";

static int64_t number_at(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static const char *text_at(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text ? text : "-";
}

/* The same opening of the same server, in an earlier status; or NULL. */
static const json_t *earlier_self(const json_t *earlier, const json_t *server)
{
    const json_t *servers = json_object_get(earlier, "servers");

    for (size_t i = 0; i < json_array_size(servers); i++)
        if (number_at(json_array_get(servers, i), "tid") == number_at(server, "tid"))
            return json_array_get(servers, i);
    return NULL;
}

static void print_server(const json_t *server, const json_t *before, int width)
{
    bool is_open = number_at(server, "pid") != 0;
    bool floats = json_is_null(json_object_get(server, "cpu"));
    struct cell process = {"-"};
    struct cell used = {"-"};

    if (is_open) {
        snprintf(process.text, sizeof process.text, "%lld", (long long)number_at(server, "pid"));
        snprintf(used.text, sizeof used.text, "%.1f%%",
                 percent(number_at(server, "used_ns") - number_at(before, "used_ns"),
                         number_at(server, "open_for_ns") - number_at(before, "open_for_ns")));
    }
    print_name(text_at(server, "name"), width);
    printf(" %-8s %7s %3s %7.1f%% %7s %8s%c %8s %9lld %7lld\n", text_at(server, "state"),
           process.text, cpu_cell(floats ? BROE_FLOATING : (int)number_at(server, "cpu")).text,
           percent(number_at(server, "budget_ns"), number_at(server, "period_ns")), used.text,
           duration_cell(true, number_at(server, "delay_ns")).text,
           json_is_true(json_object_get(server, "delay_guaranteed")) ? ' ' : '*',
           duration_cell(is_open, number_at(server, "max_delay_ns")).text,
           (long long)number_at(server, "recharges"), (long long)number_at(server, "misses"));
}

static void print_locks(const json_t *server, int width, bool *headed)
{
    const json_t *locks = json_object_get(server, "locks");

    for (size_t i = 0; i < json_array_size(locks); i++) {
        const json_t *lock = json_array_get(locks, i);

        if (!*headed)
            printf("\n%-*s %12s %12s %8s  %s\n", width, "server", "holding time", "longest hold",
                   "overruns", "resource");
        *headed = true;
        print_name(text_at(server, "name"), width);
        printf(" %12s %12s %8lld  %s", duration_cell(true, number_at(lock, "holding_time_ns")).text,
               duration_cell(number_at(lock, "longest_hold_ns"), number_at(lock, "longest_hold_ns"))
                   .text,
               (long long)number_at(lock, "overruns"), text_at(lock, "resource"));
        if (number_at(lock, "stuck_for_ns"))
            printf(", stuck with it for %s",
                   duration_cell(true, number_at(lock, "stuck_for_ns")).text);
        putchar('\n');
    }
}

static void print_notes(const json_t *status, bool all_guaranteed)
{
    const json_t *partitions = json_object_get(status, "partitions");

    if (!all_guaranteed)
        puts("\n* This delay is not guaranteed; pin the server, and all that share its locks, with "
             "CPU=.");
    for (size_t i = 0; i < json_array_size(partitions); i++)
        if (!json_is_true(json_object_get(json_array_get(partitions, i), "valid")))
            printf("\nThe partition of CPU %lld is invalid, and its servers have no guarantee; see "
                   "the daemon's messages.\n",
                   (long long)number_at(json_array_get(partitions, i), "cpu"));
}

/* The used share counts from `earlier`, or from the opening if that is NULL. */
static void print_status(const json_t *status, const json_t *earlier)
{
    const json_t *servers = json_object_get(status, "servers");
    int width = width_of("server");
    bool all_guaranteed = true;
    bool headed = false;

    if (json_array_size(servers) == 0) {
        puts("The daemon has no servers. Admit some with 'broe start FILE'.");
        return;
    }
    for (size_t i = 0; i < json_array_size(servers); i++) {
        width = (int)broe_max(width, width_of(text_at(json_array_get(servers, i), "name")));
        all_guaranteed &=
            json_is_true(json_object_get(json_array_get(servers, i), "delay_guaranteed"));
    }
    printf("%*s %20s %16s %18s\n", width, "", "", "---- share ----", "----- delay -----");
    printf("%-*s %-8s %7s %3s %8s %7s %8s  %8s %9s %7s\n", width, "server", "state", "process",
           "CPU", "promised", "used", "promised", "longest", "recharges", "misses");
    for (size_t i = 0; i < json_array_size(servers); i++)
        print_server(json_array_get(servers, i), earlier_self(earlier, json_array_get(servers, i)),
                     width);
    for (size_t i = 0; i < json_array_size(servers); i++)
        print_locks(json_array_get(servers, i), width, &headed);
    print_notes(status, all_guaranteed);
}

static int status(const struct options *options)
{
    struct broe_error error;
    json_t *answer = options_require_no_files(options, &error) ? remote_status(&error) : NULL;

    if (!answer)
        return complain(&error);
    if (given(options, OPTION_JSON)) {
        print_json(answer);
        return 0;
    }
    print_status(answer, NULL);
    json_decref(answer);
    return 0;
}

/* Once it has seen the daemon, it waits out a restart. */
static int top(const struct options *options)
{
    int64_t end =
        given(options, OPTION_FOR) ? broe_clock() + options->values[OPTION_FOR] : BROE_NEVER;
    struct broe_error error;
    json_t *latest = options_require_no_files(options, &error) ? remote_status(&error) : NULL;
    json_t *earlier = NULL;

    if (!latest)
        return complain(&error);
    for (;;) {
        fputs(isatty(STDOUT_FILENO) ? "\033[H\033[J" : "\n", stdout);
        if (latest)
            print_status(latest, earlier);
        else
            puts(error.text);
        json_decref(earlier);
        earlier = latest;
        if (fflush(stdout) != 0 || broe_clock() + TOP_INTERVAL > end)
            break;
        broe_pause_for(TOP_INTERVAL);
        latest = remote_status(&error);
    }
    json_decref(earlier);
    return 0;
}

const struct verb status_verb = {"status", "show the daemon's servers", status_usage, TAKES(JSON),
                                 status};
const struct verb top_verb = {"top", "show them live", top_usage, TAKES(FOR), top};
