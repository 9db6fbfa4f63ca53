#include "table/draft.h"

#include <search.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "table/heading.h"
#include "util/duration.h"
#include "util/name.h"
#include "util/words.h"

void broe_draft_note(const struct broe_draft *draft, const char *format, ...)
{
    FILE *notes = draft->import->notes;
    va_list arguments;

    fprintf(notes, draft->origin.line ? "%s:%u" : "%s", draft->origin.file, draft->origin.line);
    fputs(": note: ", notes);
    va_start(arguments, format);
    vfprintf(notes, format, arguments);
    va_end(arguments);
    fputc('\n', notes);
}

char *broe_draft_format(struct broe_draft *draft, const char *format, ...)
{
    va_list arguments;
    char *text = NULL;

    va_start(arguments, format);

    int length = vasprintf(&text, format, arguments);

    va_end(arguments);

    char *kept = length < 0 ? NULL : broe_arena_alloc(&draft->model.arena, (size_t)length + 1, 1);

    if (kept)
        memcpy(kept, text, (size_t)length);
    else
        (void)broe_out_of_memory(draft->error);
    if (length >= 0)
        free(text);
    return kept;
}

/* What a name cannot have becomes '_'. */
static char *name_of(struct broe_draft *draft, const char *text)
{
    char *name = text ? broe_draft_format(draft, "%s", text) : NULL;

    for (char *at = name; at && *(at += broe_name_span(at));)
        *at = '_';
    return name;
}

char *broe_draft_file_name(struct broe_draft *draft)
{
    const char *slash = strrchr(draft->origin.file, '/');
    const char *name = slash ? slash + 1 : draft->origin.file;
    int length = (int)broe_min((int64_t)strcspn(name, "."), 40);

    return name_of(draft, length && broe_is_ascii(name)
                              ? broe_draft_format(draft, "%.*s", length, name)
                              : "tasks");
}

static struct broe_section *add(struct broe_draft *draft, enum broe_section_kind kind,
                                const char *server, const char *text)
{
    struct broe_section header = {kind, server, name_of(draft, text), draft->origin};

    if (!header.name ||
        !broe_sections_add(&draft->sections, header, &draft->model.arena, draft->error))
        return NULL;
    if (strcmp(header.name, text) != 0)
        broe_draft_note(draft, "'%s' is named %s", text, header.name);
    return draft->sections.last;
}

struct broe_draft_server *broe_draft_server(struct broe_draft *draft, const char *name)
{
    const char *valid = name_of(draft, name);

    for (size_t i = 0; valid && i < draft->server_count; i++) {
        const char *known = draft->servers[i].section->name;

        if (strcasecmp(known, valid) != 0)
            continue;
        if (strcmp(known, valid) != 0)
            broe_draft_note(draft,
                            "'%s' is taken for %s, from which it differs only in letter case", name,
                            known);
        return &draft->servers[i];
    }

    struct broe_section *section = valid ? add(draft, BROE_SECTION_SERVER, NULL, name) : NULL;

    if (!section)
        return NULL;
    draft->servers[draft->server_count].section = section;
    return &draft->servers[draft->server_count++];
}

unsigned long long broe_cpu_mask(const char *name)
{
    char *end = NULL;
    unsigned long long mask = strncasecmp(name, "0x", 2) == 0 ? strtoull(name, &end, 16) : 0;

    return end && !*end ? mask : 0;
}

/* For "3", "CPU 3", "Core_3" or "0x8"; or -1. */
static int number_of_cpu(const char *name)
{
    static const char *const prefixes[] = {"", "cpu", "core", "processor"};

    if (broe_cpu_mask(name))
        return __builtin_ctzll(broe_cpu_mask(name));
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++) {
        if (strncasecmp(name, prefixes[i], strlen(prefixes[i])) != 0)
            continue;

        const char *digits = name + strlen(prefixes[i]);

        digits += i ? strspn(digits, " _-#") : 0;

        size_t count = strspn(digits, "0123456789");
        const char *rest = digits + count + (digits[count] == '.' || digits[count] == ',');

        if (count && count < 8 && !rest[strspn(rest, "0")])
            return (int)strtol(digits, NULL, 10);
    }
    return -1;
}

struct broe_draft_cpu *broe_draft_cpu(struct broe_draft *draft, const char *name)
{
    int number = number_of_cpu(name);

    for (struct broe_draft_cpu *cpu = draft->cpus; cpu < draft->cpus + draft->cpu_count; cpu++)
        if (number < 0 ? strcasecmp(cpu->name, name) == 0 : cpu->number == number)
            return cpu;
    if (draft->cpu_count == BROE_MAX_SERVERS) {
        (void)broe_draft_refuse(draft, "more than %d CPUs; split the system", BROE_MAX_SERVERS);
        return NULL;
    }
    draft->cpus[draft->cpu_count] = (struct broe_draft_cpu){broe_draft_format(draft, "%s", name),
                                                            number, .origin = draft->origin};
    return draft->cpus[draft->cpu_count].name ? &draft->cpus[draft->cpu_count++] : NULL;
}

struct broe_section *broe_draft_task(struct broe_draft *draft,
                                     const struct broe_draft_server *server, const char *name)
{
    return add(draft, BROE_SECTION_TASK, server->section->name, name);
}

static int by_name(const void *a, const void *b)
{
    return strcasecmp(a, b);
}

const char *broe_draft_resource(struct broe_draft *draft, const char *name)
{
    const char *valid = name_of(draft, name);
    const char *const *found = valid ? tfind(valid, &draft->resources, by_name) : NULL;

    if (found)
        return *found;
    if (!valid || !add(draft, BROE_SECTION_RESOURCE, NULL, name))
        return NULL;
    if (tsearch(valid, &draft->resources, by_name))
        return valid;
    (void)broe_out_of_memory(draft->error);
    return NULL;
}

bool broe_draft_set(struct broe_draft *draft, struct broe_section *section, enum broe_key key,
                    const char *value)
{
    struct broe_setting *setting = &section->settings[key];

    if (!value)
        return false;
    if (setting->value)
        return strcmp(setting->value, value) == 0 ||
               broe_draft_refuse(draft,
                                 "server %s has %s=%s from line %u, and %s here; give it one, or "
                                 "--ignore the column",
                                 section->name, setting->key, setting->value, setting->origin.line,
                                 value);
    setting->origin = draft->origin;
    return (setting->value = broe_draft_format(draft, "%s", value));
}

bool broe_draft_set_time(struct broe_draft *draft, struct broe_section *section, enum broe_key key,
                         int64_t time)
{
    return broe_draft_set(draft, section, key, broe_duration_format(time).text);
}

static bool names(const char *name, const char *heading, size_t number)
{
    char *end = NULL;

    return (number && strtoul(name, &end, 10) == number && !*end) ||
           broe_heading_is_called(heading, name);
}

/* One --ignore may list several, with commas; but a heading may have those too. */
bool broe_draft_ignores(struct broe_draft *draft, const char *heading, size_t number)
{
    bool found = false;

    for (size_t i = 0; i < draft->import->ignored_count; i++) {
        const char *list = draft->import->ignored[i];
        bool named = names(list, heading, number);

        for (struct broe_items each = {list}; !named && broe_next_item(&each);)
            named = *each.text && names(each.text, heading, number);
        draft->ignored[i] |= named;
        found |= named;
    }
    return found;
}

static void number_cpu(struct broe_draft *draft, struct broe_draft_cpu *cpu)
{
    for (int number = 0; cpu->number < 0; number++) {
        size_t i = 0;

        while (i < draft->cpu_count && draft->cpus[i].number != number)
            i++;
        cpu->number = i < draft->cpu_count ? -1 : number;
    }
    draft->origin = cpu->origin;
    if (cpu->name[strspn(cpu->name, "0123456789")])
        broe_draft_note(draft, "'%s' is CPU=%d", cpu->name, cpu->number);
}

static bool complete_server(struct broe_draft *draft, const struct broe_draft_server *server)
{
    const struct broe_setting *settings = server->section->settings;

    draft->origin = server->section->origin;
    if (server->cpu && !broe_draft_set(draft, server->section, BROE_KEY_CPU,
                                       broe_draft_format(draft, "%d", server->cpu->number)))
        return false;
    if (!settings[BROE_KEY_BUDGET].value || settings[BROE_KEY_PERIOD].value ||
        !server->shortest_period)
        return true;
    broe_draft_note(
        draft,
        "no column gives the period of the budget of %s, so it is the shortest of its tasks', %s",
        server->section->name, broe_duration_format(server->shortest_period).text);
    return broe_draft_set_time(draft, server->section, BROE_KEY_PERIOD, server->shortest_period);
}

bool broe_draft_complete(struct broe_draft *draft)
{
    for (size_t i = 0; i < draft->cpu_count; i++)
        number_cpu(draft, &draft->cpus[i]);
    for (size_t i = 0; i < draft->server_count; i++)
        if (!complete_server(draft, &draft->servers[i]))
            return false;
    return true;
}

void broe_draft_write(const struct broe_draft *draft, FILE *file)
{
    fputs("# 'broe design' fills in each server's Budget= and Period=. A larger Priority= is more "
          "urgent.\n",
          file);
    for (const struct broe_section *each = draft->sections.first; each; each = each->next)
        if (each->kind == BROE_SECTION_RESOURCE)
            broe_section_write(file, each);
    for (size_t i = 0; i < draft->server_count; i++) {
        const struct broe_section *server = draft->servers[i].section;

        broe_section_write(file, server);
        for (const struct broe_section *task = server; task; task = task->next)
            if (task->server == server->name)
                broe_section_write(file, task);
    }
}

/* The names are in the arena. */
static void keep(void *name)
{
    (void)name;
}

void broe_draft_free(struct broe_draft *draft)
{
    tdestroy(draft->resources, keep);
    broe_model_free(&draft->model);
}
