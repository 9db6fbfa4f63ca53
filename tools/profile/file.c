#include "profile/file.h"

#include <inttypes.h>
#include <stdlib.h>

#include "common/table.h"
#include "model/rewrite.h"
#include "supervisor/figures.h"
#include "trace/percentile.h"
#include "util/name.h"
#include "util/words.h"

/* A longest job of this many times the one at p99 is worth a second look. */
#define OUTLYING 4

#define FIRST_CAVEAT "'broe profile' saw"

struct writer {
    const struct profile_file *file;
    FILE *out; /* for the sections that the draft lacks */
    struct broe_key_change *changes;
    size_t change_count, measured;
    uint64_t jobs, stalled;
    bool has_outliers;
    char (*names)[BROE_NAME_SIZE]; /* of the servers so far */
    size_t name_count;

    /* Of the server at hand. */
    const struct watched *watched;
    struct profiled_server *server;
    const struct broe_model_server *declared; /* or NULL */
    const char *name;
    struct named_lock {
        int64_t lock;
        char name[BROE_NAME_SIZE];
    } locks[BROE_MAX_LOCKS];
    size_t lock_count;
};

static const struct broe_task_record *record_of(const struct writer *writer, size_t index)
{
    return broe_layout_task(watched_layout(), writer->watched->memory, index);
}

static bool is_measured(const struct profiled_task *task)
{
    return task && task->jobs;
}

static bool takes(const struct profiled_task *task, int64_t lock)
{
    for (int i = 0; is_measured(task) && i < task->place_count; i++)
        if (task->places[i].lock == lock && task->places[i].longest)
            return true;
    return false;
}

static const char *name_of_lock(void *context, int64_t lock)
{
    const struct writer *writer = context;

    for (size_t i = 0; i < writer->lock_count; i++)
        if (writer->locks[i].lock == lock)
            return writer->locks[i].name;
    return NULL;
}

/* A mutex that only one task takes blocks no other. */
static void add_lock(struct writer *writer, int64_t lock)
{
    struct named_lock *named = &writer->locks[writer->lock_count];
    size_t takers = 0;
    char name[BROE_NAME_SIZE];

    for (size_t i = 0; i < writer->watched->terms.task_capacity; i++)
        takers += takes(writer->server->tasks[i], lock);
    if (name_of_lock(writer, lock) || writer->lock_count == BROE_MAX_LOCKS ||
        (writer->file->is_linked ? takers == 0 || lock >= BROE_MAX_LOCKS : takers < 2))
        return;
    named->lock = lock;
    if (writer->file->is_linked)
        snprintf(named->name, sizeof named->name, "%s",
                 broe_safe_name(name, writer->watched->memory->locks[lock].name));
    else
        snprintf(named->name, sizeof named->name, "mutex-%zu", writer->lock_count + 1);
    writer->lock_count++;
    if (!writer->declared || (size_t)lock >= writer->declared->use_count)
        fprintf(writer->out, "\n[resource %s.%s]\nSize=%" PRIu64 "\n", writer->name, named->name,
                writer->file->is_linked ? writer->watched->memory->locks[lock].size : 0);
}

static void write_server(struct writer *writer)
{
    const struct profile_file *file = writer->file;
    bool has_priorities =
        !file->is_linked || writer->watched->terms.flags & BROE_TERMS_FIXED_PRIORITY;

    for (size_t i = 0; i < writer->watched->terms.task_capacity; i++)
        has_priorities |=
            is_measured(writer->server->tasks[i]) &&
            !broe_levels_compare(record_of(writer, i)->terms.level, broe_level_of_span(1));
    fprintf(writer->out, "\n[server %s]\n%s", writer->name, has_priorities ? "Scheduler=fp\n" : "");
    if (!file->is_linked)
        fputs("# The program keeps its own time.\nAligned=no\n", writer->out);
    if (file->is_linked && writer->watched->terms.period)
        fprintf(writer->out, "Budget=%s\nPeriod=%s\n",
                broe_duration_format(writer->watched->terms.budget).text,
                broe_duration_format(writer->watched->terms.period).text);
    if (!file->devices)
        return;
    fputs("Devices=", writer->out);
    for (const char *at = file->devices; *at; at++)
        fputc(*at == ',' ? ' ' : *at, writer->out);
    fputc('\n', writer->out);
}

/* A thread's own name may hold anything, and may be cut in the middle of a character. */
static struct cell plain_name_of(const struct profiled_task *task)
{
    struct cell name = full_name(NULL, *task->thread_name ? task->thread_name : "thread");

    for (char *at = name.text; *at; at++)
        *at = *at & 0x80 || !broe_name_span(at) || *at == '-' ? '_' : *at;
    return name;
}

/* A thread goes by its own name, and by its number too if it shares that. */
static struct cell name_task(const struct writer *writer, size_t index)
{
    const struct broe_task_record *record = record_of(writer, index);
    struct cell name = plain_name_of(writer->server->tasks[index]);
    char own[BROE_NAME_SIZE];
    size_t namesakes = 0;

    if (writer->file->is_linked)
        return full_name(NULL, broe_safe_name(own, record->terms.name));
    for (size_t i = 0; i < writer->watched->terms.task_capacity; i++)
        namesakes += writer->server->tasks[i] &&
                     strcmp(plain_name_of(writer->server->tasks[i]).text, name.text) == 0;
    if (namesakes > 1)
        snprintf(name.text + strlen(name.text), BROE_NAME_SIZE, "-%d", record->job.thread);
    return name;
}

static void describe(struct writer *writer, const char *name, const struct profiled_task *task,
                     int64_t period)
{
    int64_t usual = broe_tally_percentile(task->used, 990);

    writer->measured++;
    writer->jobs += task->jobs;
    writer->stalled += task->stalled;
    writer->has_outliers |= task->used->max_response > OUTLYING * usual;
    fprintf(stderr,
            "%s.%s: %" PRIu64 " jobs%s%s; the longest took %s, and 99%% took %s at most%s\n",
            writer->name, name, task->jobs, period ? ", one in " : "",
            period ? broe_duration_format(period).text : "",
            broe_duration_round(task->used->max_response).text, broe_duration_round(usual).text,
            task->lacks_places ? "; it takes too many locks to list them all" : "");
}

static void write_timing(const struct writer *writer, const struct broe_task_record *record,
                         struct rhythm rhythm)
{
    const struct broe_task_terms *terms = &record->terms;
    FILE *out = writer->out;
    bool has_priority = !broe_levels_compare(terms->level, broe_level_of_span(1));

    if (!writer->file->is_linked)
        fprintf(out, "Thread=%d\n", record->job.thread);
    if (rhythm.period)
        fprintf(out, "Period=%s\n%s", broe_duration_format(rhythm.period).text,
                rhythm.is_periodic ? "" : "Arrival=sporadic\n");
    if (writer->file->is_linked && rhythm.period && terms->deadline &&
        terms->deadline != rhythm.period)
        fprintf(out, "Deadline=%s\n", broe_duration_format(terms->deadline).text);
    if (terms->offset)
        fprintf(out, "Offset=%s\n", broe_duration_format(terms->offset).text);
    if (record->job.jitter)
        fprintf(out, "Jitter=%s\n", broe_duration_format(record->job.jitter).text);
    if (record->drops_late_jobs)
        fputs("Late=drop\n", out);
    if (has_priority || !writer->file->is_linked)
        fprintf(out, "Priority=%" PRIu64 "\n",
                has_priority ? terms->level - broe_level_of_priority(0) : 0);
}

/* What a linked program says of its task is better than any estimate. */
static struct rhythm rhythm_of(const struct writer *writer, const struct broe_task_terms *terms,
                               struct profiled_task *task)
{
    struct rhythm seen = estimate_rhythm(task, writer->file->estimation);

    if (!writer->file->is_linked)
        return seen;
    if (terms->period || terms->arrival == BROE_ARRIVAL_ALWAYS)
        return (struct rhythm){terms->period, terms->arrival == BROE_ARRIVAL_PERIODIC};
    return (struct rhythm){
        seen.period && seen.is_periodic ? task->intervals[task->interval_count / 100] : seen.period,
        false};
}

static void write_task(struct writer *writer, size_t index)
{
    const struct broe_task_record *record = record_of(writer, index);
    struct profiled_task *task = writer->server->tasks[index];
    struct cell own = name_task(writer, index);
    const char *name = own.text;
    struct rhythm rhythm = rhythm_of(writer, &record->terms, task);

    if (!task->jobs || (!rhythm.period && !(writer->file->is_linked &&
                                            record->terms.arrival == BROE_ARRIVAL_ALWAYS))) {
        fprintf(writer->out, "\n# %s had too few jobs to measure, and is left out.\n", name);
        fprintf(
            stderr,
            "%s.%s: too few jobs to measure, so it is left out; run for longer, if it has any\n",
            writer->name, name);
        return;
    }
    describe(writer, name, task, rhythm.period);
    fprintf(writer->out, "\n# %" PRIu64 " jobs, of which the longest took %s.\n[task %s.%s]\n",
            task->jobs, broe_duration_round(task->used->max_response).text, writer->name, name);
    write_timing(writer, record, rhythm);
    fputs("Work=", writer->out);
    estimate_work(writer->out, task, writer->file->estimation, name_of_lock, writer);
    fputc('\n', writer->out);
}

static void write_steps(FILE *out, const struct broe_model_server *server,
                        const struct broe_step *first, const struct broe_step *last)
{
    for (const struct broe_step *step = first; step <= last; step++) {
        const char *space = step > first && step[-1].kind == BROE_STEP_LOCK ? "" : " ";

        if (step->kind == BROE_STEP_LOCK)
            fprintf(out, "%s%s:(", space, server->uses[step->use].resource->name);
        else if (step->kind == BROE_STEP_UNLOCK)
            fputc(')', out);
        else
            fprintf(out, "%s%s%s", space, step->kind == BROE_STEP_WAIT ? "wait " : "",
                    broe_duration_format(step->duration).text);
    }
}

/* Each outermost section with a lock that the run never took stays whole, and so do unseen waits.
 */
static void keep_unreached(FILE *out, const struct broe_model_task *declared,
                           const struct profiled_task *task)
{
    const struct broe_step *first = declared->work.steps;
    bool is_unreached = false;
    int depth = 0;

    for (const struct broe_step *step = first;
         step < declared->work.steps + declared->work.step_count; step++) {
        depth += (step->kind == BROE_STEP_LOCK) - (step->kind == BROE_STEP_UNLOCK);
        is_unreached |= step->kind == BROE_STEP_LOCK
                            ? !takes(task, (int64_t)step->use)
                            : step->kind == BROE_STEP_WAIT && !task->most_waits;
        if (depth > 0)
            continue;
        if (is_unreached)
            write_steps(out, declared->server, first, step);
        first = step + 1;
        is_unreached = false;
    }
}

static void revise_task(struct writer *writer, size_t index)
{
    const struct broe_model_task *declared = &writer->declared->tasks[index];
    const struct profiled_task *task = writer->server->tasks[index];
    char *work = NULL;
    size_t size = 0;
    FILE *out = is_measured(task) ? open_memstream(&work, &size) : NULL;

    if (!out) {
        fprintf(stderr, "%s.%s: no jobs, so its Work= is kept\n", writer->name, declared->name);
        return;
    }
    describe(writer, declared->name, task, declared->timing.period);
    estimate_work(out, task, writer->file->estimation, name_of_lock, writer);
    keep_unreached(out, declared, task);
    if (fclose(out) == 0)
        writer->changes[writer->change_count++] =
            (struct broe_key_change){declared->origin, declared->work.origin.line, "Work", work};
}

static bool is_taken(const struct writer *writer, const char *name)
{
    for (size_t i = 0; i < writer->name_count; i++)
        if (strcmp(writer->names[i], name) == 0)
            return true;
    return false;
}

static void take_server(struct writer *writer, size_t index)
{
    const struct profile_file *file = writer->file;
    const struct watched *watched = &file->profile->watcher.servers[index];
    const char *own =
        file->is_linked && !watched->terms.period && strcmp(watched->terms.name, "server") != 0
            ? watched->terms.name
            : file->name;
    char *name = writer->names[writer->name_count];
    bool has_jobs = false;

    writer->watched = watched;
    writer->server = file->profile->servers[index];
    writer->declared = broe_model_find_server(file->draft, watched->terms.name);
    writer->lock_count = 0;
    for (size_t i = 0; i < watched->terms.task_capacity; i++)
        has_jobs |= is_measured(writer->server->tasks[i]);
    if (!has_jobs || (writer->declared && is_taken(writer, writer->declared->name)))
        return;
    snprintf(name, BROE_NAME_SIZE, "%s", writer->declared ? writer->declared->name : own);
    for (int number = 2;
         !writer->declared && (is_taken(writer, name) || broe_model_find_server(file->draft, name));
         number++)
        snprintf(name, BROE_NAME_SIZE, "%.50s-%d", own, number);
    writer->name = name;
    writer->name_count++;
    if (!writer->declared)
        write_server(writer);
    for (size_t i = 0; i < watched->terms.task_capacity; i++)
        for (int place = 0;
             writer->server->tasks[i] && place < writer->server->tasks[i]->place_count; place++)
            add_lock(writer, writer->server->tasks[i]->places[place].lock);
    for (size_t i = 0;
         i < (size_t)broe_min(watched->memory->task_count, watched->terms.task_capacity); i++) {
        if (writer->declared && i < writer->declared->task_count)
            revise_task(writer, i);
        else if (writer->server->tasks[i])
            write_task(writer, i);
        else
            fprintf(stderr,
                    "%s: a real-time thread never waited, so it has no jobs, and is left out\n",
                    writer->name);
    }
}

static void write_caveats(const struct writer *writer, FILE *out, const char *lead)
{
    const struct profile_file *file = writer->file;
    uint64_t lost = 0;

    fprintf(out, "%s" FIRST_CAVEAT " %" PRIu64 " jobs of %s in %s%s.\n%sEach time is the ", lead,
            writer->jobs, file->program, broe_duration_round(file->duration).text,
            file->is_linked ? ", on plain threads" : "", lead);
    if (file->estimation.thousandths < 1000)
        fprintf(out, "one that %g%% of the jobs kept to", file->estimation.thousandths / 10.0);
    else
        fputs("longest that it saw", out);
    fprintf(out, ", with %d%% of headroom.\n%sThis is measured, and is not a proven worst case.\n",
            file->estimation.headroom, lead);
    if (writer->stalled)
        fprintf(out, "%sIt left out %" PRIu64 " more, in which the host itself stood still.\n",
                lead, writer->stalled);
    for (size_t i = 0; i < file->profile->server_count; i++)
        lost += file->profile->servers[i]->lost;
    if (lost)
        fprintf(out,
                "%sIt missed %" PRIu64
                " events, which came too fast, and the jobs that had them.\n",
                lead, lost);
}

/* What an earlier run said of itself goes, up to the empty line after it. */
static const char *without_caveats(const char *text)
{
    const char *rest = text;

    if (!broe_starts_with(text, "# " FIRST_CAVEAT))
        return text;
    while (*rest == '#' && strchr(rest, '\n'))
        rest = strchr(rest, '\n') + 1;
    return *rest == '\n' ? rest + 1 : text;
}

static bool write_all(struct writer *writer, FILE *out, struct broe_error *error)
{
    const struct profile_file *file = writer->file;
    char *more = NULL;
    size_t size = 0;

    writer->out = open_memstream(&more, &size);
    for (size_t i = 0;
         writer->out && i < file->profile->server_count && writer->name_count < BROE_MAX_SERVERS;
         i++)
        take_server(writer, i);

    char *draft = writer->out && fclose(writer->out) == 0
                      ? broe_model_change(file->draft, writer->changes, writer->change_count)
                      : NULL;
    bool whole = draft && !file->profile->is_out_of_memory;
    char *encoded = whole ? broe_model_encode(file->draft, draft, error) : NULL;
    bool done = whole ? encoded != NULL : broe_out_of_memory(error);

    if (encoded && writer->measured) {
        write_caveats(writer, out, "# ");
        fprintf(out, "%s%s%s", *draft ? "\n" : "", without_caveats(encoded), more);
        write_caveats(writer, stderr, "");
    }
    free(draft);
    free(encoded);
    free(more);
    return done;
}

bool profile_write(const struct profile_file *file, FILE *out, struct broe_error *error)
{
    struct writer *writer = calloc(1, sizeof *writer);
    struct broe_key_change *changes = calloc(file->draft->task_count + 1, sizeof *changes);
    char names[BROE_MAX_SERVERS][BROE_NAME_SIZE];
    bool done = (writer && changes) || broe_out_of_memory(error);

    if (done) {
        writer->file = file;
        writer->changes = changes;
        writer->names = names;
        done = write_all(writer, out, error);
    }
    if (done && !writer->measured)
        done =
            broe_fail(error, BROE_COMPONENT_FAILED,
                      "no %s of %s did jobs that could be measured, so nothing is written; run it "
                      "for longer%s",
                      file->is_linked ? "task" : "real-time thread", file->program,
                      file->is_linked ? "" : ", have it ask for SCHED_FIFO, or add --all-threads");
    if (done && writer->has_outliers && file->estimation.thousandths == 1000)
        fputs("A few jobs took far longer than the rest. If that was this machine's doing, and not "
              "the program's,\n"
              "profile on a quieter one, or add --percentile 99.9.\n",
              stderr);
    for (size_t i = 0; writer && i < writer->change_count; i++)
        free((char *)changes[i].value);
    free(changes);
    free(writer);
    return done;
}
