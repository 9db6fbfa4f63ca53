#include "table/rt_app.h"

#include <inttypes.h>
#include <string.h>

#include "table/loose_json.h"
#include "util/duration.h"
#include "util/words.h"

#define LONGEST_WORK 4096
#define DEFAULT_PRIORITY 10

/* One pass through a phase's events. */
struct job {
    char work[LONGEST_WORK]; /* each step after a space */
    int64_t computed, slept; /* `slept` is what comes after its last computing */
    int64_t paused;          /* all its sleeps together */
    int64_t period;
    int depth;     /* of its locks */
    bool is_plain; /* it only computes */
    bool is_sporadic;
};

struct thread {
    struct broe_draft *draft;
    const char *name;
    json_t *object;
    const char *policy;
    char why_not[160]; /* it can be imported; or "" */
};

static int64_t time_of(const json_t *value)
{
    double microseconds = json_number_value(value);

    return microseconds <= 0     ? 0
           : microseconds < 1e12 ? (int64_t)(microseconds * 1000 + 0.5)
                                 : BROE_DURATION_MAX;
}

static void append(struct thread *thread, struct job *job, const char *start, const char *end)
{
    size_t used = strlen(job->work);
    const char *space = used && job->work[used - 1] == '(' ? "" : " ";

    if (snprintf(job->work + used, LONGEST_WORK - used, "%s%s%s", *start == ')' ? "" : space, start,
                 end) >= (int)(LONGEST_WORK - used))
        snprintf(thread->why_not, sizeof thread->why_not, "it has too many events");
}

/* A sleep amid work is a wait within the job. One before all work lies between two jobs. */
static void end_sleep(struct thread *thread, struct job *job)
{
    if (!*job->work)
        job->slept = 0;
    if (job->slept && job->depth)
        snprintf(thread->why_not, sizeof thread->why_not, "it sleeps while it holds a mutex");
    if (job->slept)
        append(thread, job, "wait ", broe_duration_format(job->slept).text);
    job->is_plain &= !job->slept;
    job->slept = 0;
}

static bool take_lock(struct thread *thread, struct job *job, const json_t *value)
{
    const char *name = broe_draft_resource(
        thread->draft, json_is_string(value) ? json_string_value(value) : "mutex");

    end_sleep(thread, job);
    append(thread, job, name ? name : "", ":(");
    job->depth++;
    job->is_plain = false;
    return name;
}

static void release_lock(struct thread *thread, struct job *job)
{
    end_sleep(thread, job);
    if (job->depth-- == 0)
        snprintf(thread->why_not, sizeof thread->why_not,
                 "it unlocks a mutex that it has not locked");
    if (*job->work && job->work[strlen(job->work) - 1] == '(')
        append(thread, job, "1ns", "");
    append(thread, job, ")", "");
}

static bool is_one_of(const char *name, const char *const *starts)
{
    while (*starts && !broe_starts_with(name, *starts))
        starts++;
    return *starts;
}

/* rt-app knows an event by how its key begins. */
static bool take_event(struct thread *thread, struct job *job, const char *name, json_t *value)
{
    static const char *const settings[] = {"instance", "loop",  "policy",   "priority", "dl-",
                                           "cpus",     "delay", "deadline", "phases",   NULL};
    static const char *const blocking[] = {"suspend", "wait",       "sync",
                                           "barrier", "lock_order", NULL};

    if (is_one_of(name, blocking)) {
        snprintf(thread->why_not, sizeof thread->why_not, "it depends on other threads, by '%.40s'",
                 name);
    } else if (broe_starts_with(name, "run") || broe_starts_with(name, "exec")) {
        if (time_of(value)) {
            end_sleep(thread, job);
            append(thread, job, broe_duration_format(time_of(value)).text, "");
        }
        job->computed = broe_min(job->computed + time_of(value), BROE_DURATION_MAX);
    } else if (broe_starts_with(name, "sleep")) {
        job->slept = broe_min(job->slept + time_of(value), BROE_DURATION_MAX);
        job->paused = broe_min(job->paused + time_of(value), BROE_DURATION_MAX);
    } else if (broe_starts_with(name, "timer") || broe_starts_with(name, "period")) {
        int64_t period = time_of(json_is_object(value) ? broe_json_member(value, "period") : value);

        if (job->period && period)
            snprintf(thread->why_not, sizeof thread->why_not, "it has two timers in one phase");
        job->period = period ? period : job->period;
    } else if (broe_starts_with(name, "lock")) {
        return take_lock(thread, job, value);
    } else if (broe_starts_with(name, "unlock")) {
        release_lock(thread, job);
    } else if ((broe_starts_with(name, "mem") || broe_starts_with(name, "iorun")) &&
               !broe_draft_ignores(thread->draft, *name == 'm' ? "mem" : "iorun", 0)) {
        return broe_draft_refuse(thread->draft,
                                 "the time that '%.40s' takes is not known, and without it a check "
                                 "would be too hopeful; "
                                 "measure the workload with 'broe profile', or add --ignore %s",
                                 name, *name == 'm' ? "mem" : "iorun");
    } else if (!is_one_of(name, settings)) {
        broe_draft_note(thread->draft, "'%.40s' of %s is left out", name, thread->name);
    }
    return true;
}

/* Without a timer, one pass through the events is the least separation that there can be. */
static bool read_phase(struct thread *thread, json_t *phase, struct job *job)
{
    const char *key = NULL;
    json_t *value = NULL;

    *job = (struct job){.is_plain = true};
    json_object_foreach(phase, key, value)
    {
        if (!take_event(thread, job, broe_json_key_of(key).name, value))
            return false;
    }
    if (job->depth)
        snprintf(thread->why_not, sizeof thread->why_not, "it ends a phase with a mutex");
    job->is_sporadic = !job->period && job->paused;
    if (job->is_sporadic)
        job->period = broe_min(job->paused + job->computed, BROE_DURATION_MAX);
    return true;
}

/* The job must cover either: the longer one if both only compute, and otherwise both. */
static void cover(struct thread *thread, struct job *job, const struct job *other)
{
    struct job first = *job;

    if (!job->period || (job->is_plain && other->is_plain && other->computed > job->computed))
        *job = *other;
    else if (!job->is_plain || !other->is_plain)
        append(thread, job, other->work + 1, "");
    if (!first.period)
        return;
    job->is_plain = first.is_plain && other->is_plain;
    job->is_sporadic = first.is_sporadic || other->is_sporadic || first.period != other->period;
    job->period = broe_min(first.period, other->period);
}

static bool read_job(struct thread *thread, struct job *job)
{
    json_t *phases = broe_json_member(thread->object, "phases"), *phase = NULL;
    const char *key = NULL;
    struct job one;

    if (!json_is_object(phases))
        return read_phase(thread, thread->object, job);
    *job = (struct job){0};
    json_object_foreach(phases, key, phase)
    {
        if (!read_phase(thread, phase, &one))
            return false;
        if (one.period && one.computed)
            cover(thread, job, &one);
        else if (one.computed && !*thread->why_not)
            broe_draft_note(thread->draft, "phase '%.40s' of %s has no period, and is left out",
                            broe_json_key_of(key).name, thread->name);
    }
    if (json_object_size(phases) > 1 && job->period && !*thread->why_not)
        broe_draft_note(thread->draft,
                        "%s has several phases, and gets the shortest period with work that covers "
                        "each periodic one",
                        thread->name);
    return true;
}

/* A deadline thread has a reservation of its own. The others share a server on each CPU. */
static struct broe_draft_server *find_server(const struct thread *thread, const char *name)
{
    struct broe_draft *draft = thread->draft;
    json_t *cpus = broe_json_member(thread->object, "cpus");
    int64_t budget = time_of(broe_json_member(thread->object, "dl-runtime"));
    int64_t period = time_of(broe_json_member(thread->object, "dl-period"));
    bool reserves = strcmp(thread->policy, "SCHED_DEADLINE") == 0 && budget;
    const char *cpu = json_array_size(cpus) == 1
                          ? broe_draft_format(draft, "%" PRId64,
                                              (int64_t)json_integer_value(json_array_get(cpus, 0)))
                          : NULL;
    const char *shared = broe_draft_file_name(draft);
    struct broe_draft_server *server =
        broe_draft_server(draft, reserves        ? name
                                 : shared && cpu ? broe_draft_format(draft, "%s-cpu%s", shared, cpu)
                                                 : shared);

    if (json_array_size(cpus) > 1)
        broe_draft_note(draft, "%s may run on several CPUs, so its server is not pinned", name);
    if (!server || (cpu && !(server->cpu = broe_draft_cpu(draft, cpu))) ||
        (reserves &&
         !(broe_draft_set_time(draft, server->section, BROE_KEY_BUDGET, budget) &&
           broe_draft_set_time(draft, server->section, BROE_KEY_PERIOD, period ? period : budget))))
        return NULL;
    server->ranks_high_first = true;
    return server;
}

static bool has_fixed_priority(const char *policy)
{
    return strcmp(policy, "SCHED_FIFO") == 0 || strcmp(policy, "SCHED_RR") == 0;
}

static bool add_task(const struct thread *thread, const char *name, const struct job *job,
                     bool has_priorities)
{
    struct broe_draft *draft = thread->draft;
    struct broe_draft_server *server = name ? find_server(thread, name) : NULL;
    struct broe_section *task = server ? broe_draft_task(draft, server, name) : NULL;
    json_t *priority = broe_json_member(thread->object, "priority");
    int64_t offset = time_of(broe_json_member(thread->object, "delay"));
    int64_t deadline = time_of(broe_json_member(thread->object, "dl-deadline"));
    int64_t level = !has_fixed_priority(thread->policy) ? 0
                    : priority                          ? json_integer_value(priority)
                                                        : DEFAULT_PRIORITY;

    deadline = deadline ? deadline : time_of(broe_json_member(thread->object, "deadline"));
    return task && broe_draft_set(draft, task, BROE_KEY_WORK, job->work + 1) &&
           broe_draft_set_time(draft, task, BROE_KEY_PERIOD, job->period) &&
           (!job->is_sporadic || broe_draft_set(draft, task, BROE_KEY_ARRIVAL, "sporadic")) &&
           (!offset || broe_draft_set_time(draft, task, BROE_KEY_OFFSET, offset)) &&
           (!deadline || broe_draft_set_time(draft, task, BROE_KEY_DEADLINE, deadline)) &&
           (!has_priorities || server->section->settings[BROE_KEY_BUDGET].value ||
            broe_draft_set(draft, task, BROE_KEY_PRIORITY,
                           broe_draft_format(draft, "%" PRId64, level)));
}

static bool add_thread(struct thread *thread, bool has_priorities, size_t *imported)
{
    json_t *instances = broe_json_member(thread->object, "instance");
    int64_t count = instances ? json_integer_value(instances) : 1;
    struct job job;

    if (!read_job(thread, &job))
        return false;
    if (!*thread->why_not && (!job.period || !job.computed || count <= 0))
        snprintf(thread->why_not, sizeof thread->why_not, "it has no %s",
                 !job.period  ? "timer and no sleep"
                 : count <= 0 ? "instance"
                              : "work");
    if (*thread->why_not) {
        broe_draft_note(thread->draft, "thread %s is left out, as %s; no check covers it",
                        thread->name, thread->why_not);
        return true;
    }
    if (job.is_sporadic)
        broe_draft_note(thread->draft,
                        "%s has no single timer, so it is sporadic, at least %s apart",
                        thread->name, broe_duration_format(job.period).text);
    for (int64_t i = 0; i < count; i++, ++*imported)
        if (!add_task(thread,
                      count == 1 ? thread->name
                                 : broe_draft_format(thread->draft, "%s-%" PRId64, thread->name, i),
                      &job, has_priorities))
            return false;
    return true;
}

static const char *policy_of(json_t *root, json_t *thread)
{
    const char *own = json_string_value(broe_json_member(thread, "policy"));
    const char *usual =
        json_string_value(broe_json_member(broe_json_member(root, "global"), "default_policy"));

    return own ? own : usual ? usual : "SCHED_OTHER";
}

static bool add_threads(struct broe_draft *draft, json_t *root)
{
    json_t *threads = broe_json_member(root, "tasks"), *object = NULL;
    const char *key = NULL;
    bool has_priorities = false;
    size_t imported = 0;

    json_object_foreach(threads, key, object) has_priorities |=
        has_fixed_priority(policy_of(root, object));
    json_object_foreach(threads, key, object)
    {
        struct broe_json_key parts = broe_json_key_of(key);
        struct thread thread = {draft, parts.name, object, policy_of(root, object)};

        draft->origin.line = parts.line;
        if (!add_thread(&thread, has_priorities, &imported))
            return false;
    }
    draft->origin.line = 1;
    return imported ||
           broe_draft_refuse(draft,
                             "%s; import takes rt-app's threads that have a timer and work, and "
                             "'broe profile' measures any program",
                             json_object_size(threads) ? "none of its threads is periodic"
                                                       : "it has no threads under \"tasks\"");
}

bool broe_rt_app_import(struct broe_draft *draft, const char *text)
{
    json_t *root = broe_loose_json_read(draft, text);
    bool done = root && add_threads(draft, root);

    json_decref(root);
    return done;
}
