#include "model/rewrite.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util/duration.h"

#define MOST_CHANGES 4

struct change {
    const char *key;
    struct broe_duration_text value;
    unsigned line; /* that of the server's header, if the file lacks the key */
};

static size_t changes_of(const struct broe_model_server *server, bool with_cpu,
                         struct change changes[MOST_CHANGES])
{
    changes[0] =
        (struct change){"Budget", broe_duration_format(server->budget), server->budget_origin.line};
    changes[1] =
        (struct change){"Period", broe_duration_format(server->period), server->period_origin.line};

    size_t count = 2;

    if (with_cpu && server->cpu != BROE_FLOATING) {
        changes[count] = (struct change){"CPU", .line = server->cpu_origin.line};
        snprintf(changes[count++].value.text, sizeof changes->value.text, "%d", server->cpu);
    }
    if (server->aligned)
        changes[count++] = (struct change){"Aligned", {"yes"}, server->aligned_origin.line};
    return count;
}

/* Keeps the line's indentation and its comment. */
static void replace_line(FILE *out, const char *line, int length, const struct change *change)
{
    int comment = (int)strcspn(line, "#;\n");

    while (comment < length && (line[comment - 1] == ' ' || line[comment - 1] == '\t'))
        comment--;
    fprintf(out, "%.*s%s=%s%.*s\n", (int)strspn(line, " \t"), line, change->key, change->value.text,
            length - comment, line + comment);
}

/* `server` is the last one whose header is not after this line, or NULL. */
static void rewrite_line(FILE *out, const char *line, int length, unsigned number,
                         const struct broe_model_server *server, bool with_cpu)
{
    struct change changes[MOST_CHANGES];
    size_t count = server ? changes_of(server, with_cpu, changes) : 0;

    for (size_t i = 0; i < count; i++) {
        if (changes[i].line == number && number != server->origin.line) {
            replace_line(out, line, length, &changes[i]);
            return;
        }
    }
    fprintf(out, "%.*s\n", length, line);
    for (size_t i = 0; i < count; i++)
        if (changes[i].line == number)
            fprintf(out, "%s=%s\n", changes[i].key, changes[i].value.text);
}

static void add_ceiling(FILE *out, const struct broe_model *model, struct broe_origin line)
{
    for (size_t i = 0; i < model->resource_count; i++) {
        const struct broe_model_resource *resource = &model->resources[i];

        if (resource->stops_cpu && !resource->states_ceiling &&
            resource->origin.file == line.file && resource->origin.line == line.line)
            fputs("Ceiling=cpu\n", out);
    }
}

char *broe_model_rewrite(const struct broe_model *model, bool with_cpus)
{
    const struct broe_model_server *next = model->servers;
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);

    for (size_t i = 0; out && i < model->source_count; i++) {
        const struct broe_model_server *server = NULL;
        const char *line = model->sources[i].text;

        fputs(i ? "\n" : "", out);
        for (unsigned number = 1; *line; number++) {
            size_t length = strcspn(line, "\n");

            if (next < model->servers + model->server_count &&
                next->origin.file == model->sources[i].path && next->origin.line == number)
                server = next++;
            rewrite_line(out, line, (int)length, number, server, with_cpus);
            if (memchr(line, '[', length))
                add_ceiling(out, model, (struct broe_origin){model->sources[i].path, number});
            line += length + (line[length] == '\n');
        }
    }
    if (out && fclose(out) == 0)
        return text;
    free(text);
    return NULL;
}
