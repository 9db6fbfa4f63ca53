/*
 * The system that an import puts together. It is made of sections, so that the rules of component
 * files judge it, by the lines of its tables.
 */
#pragma once

#include "model/model.h"
#include "model/syntax.h"
#include "table/import.h"
#include "util/limits.h"

struct broe_draft_cpu {
    const char *name;
    int number;          /* or -1 until the end, for a name that has none */
    double speed, clock; /* or 0 */
    struct broe_origin origin;
};

struct broe_draft_server {
    struct broe_section *section;
    struct broe_draft_cpu *cpu; /* or NULL */
    double clock;               /* or 0 */
    bool is_rate_monotonic;
    bool ranks_high_first;   /* whatever --priority says */
    int64_t shortest_period; /* of its tasks, or 0 */
};

struct broe_draft {
    const struct broe_import *import;
    struct broe_origin origin; /* of what is being read */
    struct broe_sections sections;
    struct broe_draft_server servers[BROE_MAX_SERVERS];
    struct broe_draft_cpu cpus[BROE_MAX_SERVERS];
    size_t server_count, cpu_count;
    double clock;                   /* from --clock, or 0 */
    void *resources;                /* a tree of their names */
    bool ignored[BROE_MAX_IGNORED]; /* whether each --ignore has met its column */
    struct broe_model model;
    struct broe_error *error;
};

#define broe_draft_refuse(draft, ...) broe_bad_input((draft)->error, (draft)->origin, __VA_ARGS__)

__attribute__((format(printf, 2, 3))) void broe_draft_note(const struct broe_draft *draft,
                                                           const char *format, ...);

/* Each of these fills in the error if it gives NULL or false. */

__attribute__((format(printf, 2, 3))) char *broe_draft_format(struct broe_draft *draft,
                                                              const char *format, ...);

/* The name of the file that is being read, for a server that has none. */
char *broe_draft_file_name(struct broe_draft *draft);

/* These two find it by its name, in any letter case, or add it. */
struct broe_draft_server *broe_draft_server(struct broe_draft *draft, const char *name);
struct broe_draft_cpu *broe_draft_cpu(struct broe_draft *draft, const char *name);

struct broe_section *broe_draft_task(struct broe_draft *draft,
                                     const struct broe_draft_server *server, const char *name);

/* Declares it if need be, and returns the name that it has got. */
const char *broe_draft_resource(struct broe_draft *draft, const char *name);

/* A key may be set again only to the same value. */
bool broe_draft_set(struct broe_draft *draft, struct broe_section *section, enum broe_key key,
                    const char *value);
bool broe_draft_set_time(struct broe_draft *draft, struct broe_section *section, enum broe_key key,
                         int64_t time);

/* Whether --ignore names this heading, or the column's number if that is above 0. */
bool broe_draft_ignores(struct broe_draft *draft, const char *heading, size_t number);

/* Numbers the CPUs, and gives a period to each budget that has none. */
bool broe_draft_complete(struct broe_draft *draft);

void broe_draft_write(const struct broe_draft *draft, FILE *file);
void broe_draft_free(struct broe_draft *draft);

/* Of an affinity such as "0x4"; or 0. */
unsigned long long broe_cpu_mask(const char *name);
