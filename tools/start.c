/* broe start: has the daemon admit components. */
#include <errno.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/command.h"
#include "common/remote.h"
#include "common/verdict.h"
#include "supervisor/platform.h"
#include "util/name.h"
#include "util/words.h"

static const char usage[] =
    "Usage: broe start FILE...\n\n"
    "Has the daemon admit each file as a component, named for the file: all of them, or none.\n"
    "Programs can then open its servers; it does not start them. Starting a component again\n"
    "changes it, and resizes its servers while they run. It warns of deadlines that\n"
    "'broe check' would not pass.\n\n"
    "Example: sudo broe start examples/car/abs.broe\n\n"
    "Exit status: 0 done; 1 not admitted; 2 bad input; 3 no daemon, or no right.\n";

struct part {
    const char *path;
    char name[BROE_NAME_SIZE];
    struct broe_model model;
};

/* Loads the last of `count`. Its model is to be freed in any case. */
static bool load(struct part *parts, size_t count, struct broe_error *error)
{
    struct part *part = &parts[count - 1];
    struct broe_origin origin = {part->path, 0};

    if (!component_name(part->path, part->name, error) ||
        !broe_model_load_parts(&part->model, &part->path, NULL, 1, error))
        return false;
    for (const struct part *other = parts; other < part; other++)
        if (strcmp(other->name, part->name) == 0)
            return broe_bad_input(error, origin,
                                  "it would be component %s, and so would %s; rename one of them",
                                  part->name, other->path);
    return strlen(part->model.sources->text) + sizeof(struct broe_request) <= BROE_MAX_REQUEST ||
           broe_bad_input(error, origin,
                          "the daemon takes %d KiB at most; split the file, or give it the output "
                          "of 'broe check --interface'",
                          BROE_MAX_REQUEST >> 10);
}

/* The daemon knows a file only by its component's name. */
static void name_file(const struct part *parts, size_t count, struct broe_error *error)
{
    for (const struct part *part = parts; error->located && part < parts + count; part++) {
        const char *rest = error->text + strlen(part->name);

        if (broe_starts_with(error->text, part->name) && broe_starts_with(rest, ".broe:")) {
            (void)broe_fail(error, error->failure, "%.200s%s", part->path, rest + strlen(".broe"));
            error->located = true;
            return;
        }
    }
}

/* Returns 0 or a negative errno. */
static int send_together(const struct part *parts, size_t count, struct broe_error *error)
{
    int socket = broe_wire_connect(broe_socket_path(), error);
    int status = socket < 0 ? socket : 0;

    for (size_t i = 0; status == 0 && i < count; i++)
        status = remote_ask_on(socket, i + 1 < count ? BROE_OPERATION_ADD : BROE_OPERATION_START,
                               parts[i].name, parts[i].model.sources->text, error);
    if (socket >= 0)
        close(socket);
    if (status != 0)
        name_file(parts, count, error);
    return status;
}

/* Returns how many are admitted. A daemon of the first release takes them only one by one. */
static size_t send_all(const struct part *parts, size_t count, struct broe_error *error)
{
    int status = send_together(parts, count, error);
    size_t admitted = status == 0 ? count : 0;

    while (status == -EPROTONOSUPPORT && admitted < count &&
           send_together(&parts[admitted], 1, error) == 0)
        admitted++;
    return admitted;
}

static void warn_of_users(const char *users, struct broe_origin origin)
{
    char word[BROE_USER_SIZE];

    while (broe_next_user(&users, word))
        if (word[strspn(word, "0123456789")] && !getpwnam(word))
            fprintf(stderr,
                    "%s:%u: warning: Users= names '%s', which is no user now; correct it, unless "
                    "systemd makes that user when its service starts\n",
                    origin.file, origin.line, word);
}

static void warn_of_declarations(const struct broe_declaration *each)
{
    for (; each; each = each->next)
        warn_of_users(each->users, each->origin);
}

static void warn_of_unknown_users(const struct broe_model *model)
{
    for (size_t i = 0; i < model->server_count; i++)
        warn_of_users(model->servers[i].users, model->servers[i].origin);
    for (size_t i = 0; i < model->resource_count; i++)
        warn_of_declarations(model->resources[i].declarations);
    for (size_t i = 0; i < model->queue_count; i++)
        warn_of_declarations(model->queues[i].declarations);
}

/* An older daemon does not say. */
static bool is_unproven(const json_t *status, const char *name)
{
    const json_t *servers = json_object_get(status, "servers");

    for (size_t i = 0; i < json_array_size(servers); i++) {
        const json_t *server = json_array_get(servers, i);
        const char *found = json_string_value(json_object_get(server, "name"));

        if (found && strcmp(found, name) == 0)
            return json_is_false(json_object_get(server, "schedulable"));
    }
    return false;
}

/* Returns whether the component fails by itself. */
static bool explain_alone(struct broe_model *model)
{
    struct broe_platform platform;
    struct verdict verdict = {0};
    struct broe_error ignored;
    bool fails = broe_this_machine(&platform, BROE_PROTOCOL_BROE, &ignored) &&
                 verdict_reach(&verdict, model, &platform, &ignored) && !verdict.check.schedulable;

    if (fails)
        verdict_print_problems(&verdict, stderr);
    verdict_free(&verdict);
    return fails;
}

static void warn_if_unproven(struct broe_model *model)
{
    json_t *status = remote_status(&(struct broe_error){0});
    bool warned = false;

    fflush(stdout);
    for (size_t i = 0; i < model->server_count; i++) {
        if (!is_unproven(status, model->servers[i].name))
            continue;
        fprintf(stderr,
                "broe: warning: server %s would fail 'broe check', so its deadlines are not "
                "guaranteed\n",
                model->servers[i].name);
        warned = true;
    }
    if (warned && !explain_alone(model))
        fputs(
            "broe: it passes alone; for the reason, check it with the files of the components that "
            "'broe status' lists\n",
            stderr);
    json_decref(status);
}

static void report(struct part *part)
{
    const struct broe_model *model = &part->model;

    for (size_t i = 0; i < model->server_count; i++)
        printf("Admitted server %s, with %s in %s, as part of component %s.\n",
               model->servers[i].name, broe_duration_format(model->servers[i].budget).text,
               broe_duration_format(model->servers[i].period).text, part->name);
    if (model->server_count == 0)
        printf("Admitted component %s, which has only %s.\n", part->name,
               model->resource_count ? "resources"
               : model->queue_count  ? "queues"
                                     : "chains");
    warn_if_unproven(&part->model);
    warn_of_unknown_users(model);
}

static int start_all(struct part *parts, size_t count)
{
    struct broe_error error;

    for (size_t i = 0; i < count; i++)
        if (!load(parts, i + 1, &error))
            return complain(&error);

    size_t admitted = send_all(parts, count, &error);

    for (size_t i = 0; i < admitted; i++)
        report(&parts[i]);
    if (admitted == count)
        return 0;
    complain(&error);
    if (count > 1 && admitted == 0)
        fputs("broe: none of the files was started\n", stderr);
    return (int)error.failure;
}

static int start(const struct options *options)
{
    struct broe_error error;

    if (options->file_count == 0) {
        (void)bad_usage(&error, "start needs a component file; see 'broe start --help'");
        return complain(&error);
    }

    struct part *parts = calloc(options->file_count, sizeof *parts);

    if (!parts) {
        (void)broe_out_of_memory(&error);
        return complain(&error);
    }
    for (size_t i = 0; i < options->file_count; i++)
        parts[i].path = options->files[i];

    int status = start_all(parts, options->file_count);

    for (size_t i = 0; i < options->file_count; i++)
        broe_model_free(&parts[i].model);
    free(parts);
    return status;
}

const struct verb start_verb = {"start", "have the daemon admit a component, or resize it", usage,
                                0, start};
