/* broe start: has the daemon admit components. */
#include <stdio.h>
#include <string.h>

#include "common/command.h"
#include "common/remote.h"
#include "common/verdict.h"
#include "supervisor/platform.h"

static const char usage[] =
    "Usage: broe start FILE...\n\n"
    "Has the daemon admit each file as a component, named for the file. Programs can then\n"
    "open its servers; it does not start them. Starting a component again changes it, and\n"
    "resizes its servers while they run. It warns of deadlines that 'broe check' would not "
    "pass.\n\n"
    "Example: sudo broe start examples/car/abs.broe\n\n"
    "Exit status: 0 done; 1 not admitted; 2 bad input; 3 no daemon, or no right.\n";

static bool load(const char *const *path, struct broe_model *model, char name[BROE_NAME_SIZE],
                 struct broe_error *error)
{
    if (!component_name(*path, name, error) || !broe_model_load(model, path, 1, error))
        return false;
    if (strlen(model->sources->text) + sizeof(struct broe_request) <= BROE_MAX_REQUEST)
        return true;
    broe_model_free(model);
    return broe_bad_input(error, ((struct broe_origin){*path, 0}),
                          "the daemon takes %d KiB at most; split the file, or give it the output "
                          "of 'broe check --interface'",
                          BROE_MAX_REQUEST >> 10);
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

static bool start_one(const char *const *path, bool really, struct broe_error *error)
{
    struct broe_model model;
    char name[BROE_NAME_SIZE];

    if (!load(path, &model, name, error))
        return false;

    bool started = !really || remote_ask(BROE_OPERATION_START, name, model.sources->text, error);

    for (size_t i = 0; really && started && i < model.server_count; i++)
        printf("Admitted server %s, with %s in %s, as part of component %s.\n",
               model.servers[i].name, broe_duration_format(model.servers[i].budget).text,
               broe_duration_format(model.servers[i].period).text, name);
    if (really && started)
        warn_if_unproven(&model);
    broe_model_free(&model);
    return started;
}

/* With several files, a mistake in any one is found before the first is started. */
static int start(const struct options *options)
{
    struct broe_error error;

    if (options->file_count == 0) {
        (void)bad_usage(&error, "start needs a component file; see 'broe start --help'");
        return complain(&error);
    }
    for (int really = options->file_count == 1; really < 2; really++)
        for (size_t i = 0; i < options->file_count; i++)
            if (!start_one(&options->files[i], really, &error))
                return complain(&error);
    return 0;
}

const struct verb start_verb = {"start", "have the daemon admit a component, or resize it", usage,
                                0, start};
