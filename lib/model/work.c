/*
 *   work    = item...
 *   item    = duration | "forever" | "wait" duration | section
 *   section = resource ":" ( duration | "forever" | "(" work ")" )
 */
#include "model/work.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "util/duration.h"
#include "util/limits.h"
#include "util/name.h"

struct parser {
    struct broe_model *model;
    struct broe_model_server *server;
    const struct broe_setting *setting;
    const char *at;
    struct broe_work *work;
    size_t open[BROE_MAX_NESTING]; /* the uses of the sections that are open */
    size_t depth;
    struct broe_error *error;
};

#define refuse(parser, ...) broe_bad_input((parser)->error, (parser)->setting->origin, __VA_ARGS__)

struct broe_model_resource *broe_model_find_resource(const struct broe_model *model,
                                                     const struct broe_model_server *server,
                                                     const char *name)
{
    for (size_t i = 0; i < model->resource_count; i++)
        if (model->resources[i].server == server && strcmp(model->resources[i].name, name) == 0)
            return &model->resources[i];
    return NULL;
}

bool broe_model_use(struct broe_model_server *server, const struct broe_model_resource *resource,
                    struct broe_origin origin, size_t *use, struct broe_error *error)
{
    for (*use = 0; *use < server->use_count; ++*use)
        if (server->uses[*use].resource == resource)
            return true;
    if (server->use_count == BROE_MAX_LOCKS)
        return broe_bad_input(error, origin, "server %s uses more than %d resources; merge some",
                              server->name, BROE_MAX_LOCKS);
    server->uses[server->use_count++] = (struct broe_model_use){resource, 0, origin};
    return true;
}

static const char *skip_spaces(const char *text)
{
    return text + strspn(text, " \t");
}

static bool accept(struct parser *parser, char symbol)
{
    if (*parser->at != symbol)
        return false;
    parser->at = skip_spaces(parser->at + 1);
    return true;
}

/* A local resource may be written with its server's name in front. */
static const char *skip_own_prefix(const struct parser *parser)
{
    size_t length = strlen(parser->server->name);
    bool own = strncmp(parser->at, parser->server->name, length) == 0 && parser->at[length] == '.';

    return own ? parser->at + length + 1 : parser->at;
}

static bool at_section(const struct parser *parser)
{
    return *skip_spaces(parser->at + strcspn(parser->at, ": \t()")) == ':';
}

/* A server uses all its local resources, and few enough in all for this to be quick. */
static const struct broe_model_resource *find_used(const struct broe_model_server *server,
                                                   const char *name, bool local)
{
    for (const struct broe_model_use *use = server->uses; use < server->uses + server->use_count;
         use++)
        if ((use->resource->server || !local) && strcmp(use->resource->name, name) == 0)
            return use->resource;
    return NULL;
}

static bool read_resource(struct parser *parser, size_t *use)
{
    const char *start = skip_own_prefix(parser);
    size_t length = strcspn(start, ": \t");
    char name[2 * BROE_NAME_SIZE];

    snprintf(name, sizeof name, "%.*s", (int)length, start);

    const struct broe_model_resource *resource =
        find_used(parser->server, name, start != parser->at);

    if (!resource && start == parser->at)
        resource = broe_model_find_resource(parser->model, NULL, name);
    if (!resource && !broe_name_is_valid(name))
        return refuse(parser,
                      "'%s' is not a resource that server %s can use; name a global one "
                      "or one of its own",
                      name, parser->server->name);
    if (!resource && strcasecmp(name, "wait") == 0)
        return refuse(parser, "a wait has no colon; write it as in 'wait 200us'");
    if (!resource)
        return refuse(parser,
                      "resource '%s' is not declared; add [resource %s], or [resource %s.%s] for "
                      "a local one",
                      name, name, parser->server->name, name);
    parser->at = skip_spaces(start + length);
    accept(parser, ':');
    return broe_model_use(parser->server, resource, parser->setting->origin, use, parser->error);
}

static bool read_duration(struct parser *parser, int64_t *duration)
{
    const char *start = parser->at;
    const char *problem = broe_duration_scan(&parser->at, duration);

    if (problem)
        return refuse(parser, "in %s=, '%.*s' %s", parser->setting->key,
                      (int)broe_min((int64_t)strcspn(start, " \t"), 80), start, problem);
    parser->at = skip_spaces(parser->at);
    return true;
}

static void add_step(struct parser *parser, struct broe_step step)
{
    parser->work->steps[parser->work->step_count++] = step;
}

static bool accept_word(struct parser *parser, const char *word)
{
    if (broe_name_span(parser->at) != strlen(word) ||
        strncasecmp(parser->at, word, strlen(word)) != 0)
        return false;
    parser->at = skip_spaces(parser->at + strlen(word));
    return true;
}

static bool read_wait(struct parser *parser)
{
    int64_t duration = 0;

    if (parser->depth)
        return refuse(parser,
                      "%s= waits while it holds '%s', which would make that lock's other users "
                      "wait too; end the section first",
                      parser->setting->key,
                      parser->server->uses[parser->open[parser->depth - 1]].resource->name);
    if (!*parser->at)
        return refuse(parser, "%s= ends with 'wait'; say for how long, as in 'wait 200us'",
                      parser->setting->key);
    if (!read_duration(parser, &duration))
        return false;
    add_step(parser, (struct broe_step){.kind = BROE_STEP_WAIT, .duration = duration});
    parser->work->waits++;
    parser->work->waited += duration;
    if (parser->work->waited > BROE_DURATION_MAX)
        return refuse(parser, "%s= waits for more than %s; shorten that", parser->setting->key,
                      broe_duration_format(BROE_DURATION_MAX).text);
    return true;
}

static bool read_computation(struct parser *parser)
{
    int64_t duration = 0;

    if (accept_word(parser, "wait"))
        return read_wait(parser);
    if (accept_word(parser, "forever")) {
        add_step(parser, (struct broe_step){.kind = BROE_STEP_FOREVER});
        return true;
    }
    if (!read_duration(parser, &duration))
        return false;
    add_step(parser, (struct broe_step){.kind = BROE_STEP_COMPUTE, .duration = duration});
    parser->work->total += duration;
    if (parser->work->total > BROE_DURATION_MAX)
        return refuse(parser, "%s= adds up to more than %s; shorten it", parser->setting->key,
                      broe_duration_format(BROE_DURATION_MAX).text);
    return true;
}

static bool close_section(struct parser *parser)
{
    if (parser->depth == 0)
        return refuse(parser, "%s= has a ')' that closes nothing; remove it", parser->setting->key);
    add_step(parser,
             (struct broe_step){.kind = BROE_STEP_UNLOCK, .use = parser->open[--parser->depth]});
    return true;
}

static bool open_section(struct parser *parser)
{
    size_t use = 0;

    if (!read_resource(parser, &use))
        return false;
    for (size_t i = 0; i < parser->depth; i++)
        if (parser->open[i] == use)
            return refuse(parser, "resource '%s' is locked inside itself; remove the inner section",
                          parser->server->uses[use].resource->name);
    if (parser->depth == BROE_MAX_NESTING)
        return refuse(parser, "sections nest more than %d deep; flatten them", BROE_MAX_NESTING);
    parser->open[parser->depth++] = use;
    add_step(parser, (struct broe_step){.kind = BROE_STEP_LOCK, .use = use});
    return accept(parser, '(') || (read_computation(parser) && close_section(parser));
}

static bool read_item(struct parser *parser)
{
    if (accept(parser, ')'))
        return close_section(parser);
    return at_section(parser) ? open_section(parser) : read_computation(parser);
}

bool broe_work_parse(struct broe_model *model, struct broe_model_server *server,
                     const struct broe_setting *setting, struct broe_work *work,
                     struct broe_error *error)
{
    struct parser parser = {model, server, setting, setting->value, work, .error = error};

    /* No step takes less than one character, and no item makes more than three. */
    *work = (struct broe_work){.origin = setting->origin};
    work->steps = broe_arena_alloc(&model->arena, strnlen(setting->value, BROE_MAX_STEPS + 3),
                                   sizeof *work->steps);
    if (!work->steps)
        return broe_out_of_memory(error);
    while (*parser.at && work->step_count <= BROE_MAX_STEPS)
        if (!read_item(&parser))
            return false;
    if (work->step_count > BROE_MAX_STEPS)
        return refuse(&parser, "%s= has more than %d steps; merge some", setting->key,
                      BROE_MAX_STEPS);
    if (parser.depth)
        return refuse(&parser, "%s= leaves a section open; add ')'", setting->key);
    if (work->total == 0 && !broe_work_is_endless(work))
        return refuse(&parser, "%s= %s; give a duration above zero", setting->key,
                      work->waits ? "does nothing but wait" : "takes no time");
    return true;
}

static bool read_hold(struct parser *parser)
{
    size_t index = 0;

    if (!at_section(parser))
        return refuse(parser, "Holds= lists resource:duration; write it as in Holds=bus:300us");
    if (!read_resource(parser, &index))
        return false;

    struct broe_model_use *use = &parser->server->uses[index];

    if (use->resource->server)
        return refuse(parser, "resource '%s' is local and needs no holding time; remove it here",
                      use->resource->name);
    if (use->stated_hold)
        return refuse(parser, "Holds= lists '%s' twice; keep one", use->resource->name);
    if (!read_duration(parser, &use->stated_hold))
        return false;
    if (use->stated_hold == 0)
        return refuse(parser, "the holding time of '%s' is zero; give a duration above zero",
                      use->resource->name);
    return true;
}

bool broe_holds_parse(struct broe_model *model, struct broe_model_server *server,
                      const struct broe_setting *setting, struct broe_error *error)
{
    struct parser parser = {model, server, setting, setting->value, .error = error};

    while (parser.at && *parser.at)
        if (!read_hold(&parser))
            return false;
    return true;
}
