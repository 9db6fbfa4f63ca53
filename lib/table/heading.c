#include "table/heading.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "model/text.h"
#include "table/cell.h"
#include "util/duration.h"
#include "util/words.h"

/* Each list is of words with a space after each. */
static const struct {
    const char *name, *plain, *loose;
} fields[BROE_FIELDS] = {
    {"component", "component componentname server subsystem ",
     "servername partition application app module componentid serverid partitionid subsystemid "},
    {"task", "task taskname thread name ",
     "threadname runnable function taskid threadid id tid pid "},
    {"WCET", "wcet worstcaseexecutiontime executiontime exectime work c ",
     "maxexecutiontime maxexectime maxtime computationtime computation execution exec cost ci "
     "duration runtime cycles "},
    {"period", "period cycletime t ",
     "taskperiod ti interval mininterarrivaltime minimuminterarrivaltime mininterarrival "
     "interarrivaltime interarrival mit rate frequency freq cycle "},
    {"deadline", "deadline relativedeadline reldeadline d ",
     "dl di maxlatency maximumlatency latencybound latencylimit "},
    {"offset", "offset phase ", "releaseoffset startoffset "},
    {"jitter", "jitter releasejitter ", "maxjitter j "},
    {"blocking", "blocking blockingtime ", "maxblocking suspension selfsuspension waittime b "},
    {"critical section", "criticalsection criticalsectionlength section ",
     "criticalsectiontime sectionlength holdingtime holdtime locktime cslength cs "},
    {"budget", "budget serverbudget ", "capacity q "},
    {"server's period", "serverperiod replenishmentperiod budgetperiod componentperiod ", ""},
    {"speed", "speedfactor ", "speed "},
    {"clock", "clock cpuclock clockrate clockfrequency cpufrequency cpufreq ", ""},
    {"priority", "priority prio ", "taskpriority pri "},
    {"resource", "resource sharedresource ", "lock mutex semaphore resourceid "},
    {"arrival", "arrival ", "activation trigger tasktype type "},
    {"scheduler", "scheduler ", "schedulingpolicy policy scheduling localscheduler sched "},
    {"CPU", "cpu core processor ", "cpuid coreid processorid affinity cpuaffinity "},
};

const char *broe_field_name(enum broe_field field)
{
    return fields[field].name;
}

static const char *const spelt_units[][2] = {
    {"nanoseconds", "ns"}, {"nsec", "ns"},          {"microseconds", "us"},
    {"usec", "us"},        {"\u00b5sec", "us"},     {"milliseconds", "ms"},
    {"msec", "ms"},        {"seconds", "s"},        {"sec", "s"},
    {"hertz", "hz"},       {"cpucycles", "cycles"}, {"clockcycles", "cycles"},
};

static bool read_unit(const char *text, struct broe_heading *heading)
{
    char one[sizeof heading->unit + 1];
    int64_t duration;

    text += strncmp(text, "in", 2) == 0 ? 2 : 0;
    for (size_t i = 0; i < sizeof spelt_units / sizeof *spelt_units; i++)
        text = strcmp(text, spelt_units[i][0]) == 0 ? spelt_units[i][1] : text;
    snprintf(heading->unit, sizeof heading->unit, "%.15s", text);
    snprintf(one, sizeof one, "1%s", heading->unit);
    return broe_hertz_of(text) > 0 || broe_is_cycles(text) ||
           (!isdigit((unsigned char)*text) && !broe_duration_parse(one, &duration));
}

/* A heading's letters and digits, in lower case. A '?' may be a lost µ. */
struct word {
    char text[64];
    bool joined; /* its last letter to the one before */
};

static struct word word_of(const char *text, size_t size)
{
    struct word word = {""};
    size_t length = 0;

    for (const char *at = text; at < text + size && length < sizeof word.text - 1; at++)
        if (isalnum((unsigned char)*at) || *at & 0x80 || *at == '?') {
            word.text[length++] = (char)tolower((unsigned char)*at);
            word.joined = at > text && isalpha((unsigned char)at[-1]);
        }
    if (length > 8 && strcmp(word.text + length - 8, "optional") == 0)
        word.text[length - 8] = '\0';
    return word;
}

/* An 's' that is joined to the name makes it a plural, and is no unit. */
static bool matches(const struct word *word, const char *spelling, size_t length,
                    struct broe_heading *heading)
{
    const char *rest = word->text + strnlen(word->text, length);

    *heading->unit = '\0';
    if (strncmp(word->text, spelling, length) != 0)
        return false;
    if (word->joined && strcmp(rest, "s") == 0)
        return length > 1 && strcmp(word->text, "cycles") != 0;
    return !*rest || (broe_field_is_number(heading->field) && read_unit(rest, heading));
}

static struct broe_heading with_what_it_implies(struct broe_heading heading,
                                                const struct word *word)
{
    if (!*heading.unit && broe_starts_with(word->text, "freq"))
        snprintf(heading.unit, sizeof heading.unit, "hz");
    if (!*heading.unit && broe_starts_with(word->text, "cycles"))
        snprintf(heading.unit, sizeof heading.unit, "cycles");
    /* No task runs a million times a second. */
    if (heading.field == BROE_FIELD_PERIOD && broe_hertz_of(heading.unit) >= 1e6)
        heading.field = BROE_FIELD_CLOCK;
    heading.is_rate = broe_starts_with(word->text, "rate");
    heading.is_separation =
        strstr(word->text, "interarrival") || broe_starts_with(word->text, "mit");
    return heading;
}

struct broe_heading broe_heading_read(const char *text)
{
    struct word word = word_of(text, strlen(text));
    struct broe_heading heading = {0};

    for (unsigned loose = 0; loose <= 1; loose++) {
        for (heading.field = 0; heading.field < BROE_FIELDS; heading.field++) {
            const char *spelling =
                loose ? fields[heading.field].loose : fields[heading.field].plain;

            for (heading.rank = loose; *spelling;
                 spelling += strcspn(spelling, " ") + 1, heading.rank += loose)
                if (matches(&word, spelling, strcspn(spelling, " "), &heading))
                    return with_what_it_implies(heading, &word);
        }
    }
    return heading;
}

enum broe_field broe_heading_resembles(const char *text)
{
    static const enum broe_field optional[] = {BROE_FIELD_DEADLINE, BROE_FIELD_OFFSET,
                                               BROE_FIELD_PRIORITY, BROE_FIELD_JITTER,
                                               BROE_FIELD_SCHEDULER};
    char first[16];

    snprintf(first, sizeof first, "%.*s", (int)broe_min((int64_t)strcspn(text, " ([_/"), 15), text);
    for (size_t i = 0; i < sizeof optional / sizeof *optional; i++)
        if (strcasestr(text, fields[optional[i]].name) ||
            broe_is_misspelt(first, fields[optional[i]].name))
            return optional[i];
    return strncasecmp(text, "prio", 4) == 0 ? BROE_FIELD_PRIORITY : BROE_FIELDS;
}

bool broe_heading_bears_on_timing(const char *text)
{
    static const char *const stems[] = {
        "affinity",    "arrival",      "block",   "budget",   "burst",     "deadline",  "depend",
        "instance",    "interference", "jitter",  "latency",  "lock",      "mutex",     "overhead",
        "preced",      "predecessor",  "preempt", "resource", "section",   "semaphore", "sleep",
        "speed",       "suspen",       "wait",    "wcet",     "interrupt", "irq",       "isr",
        "maxresponse", "successor",    "switch",
    };
    struct word word = word_of(text, strlen(text));

    for (size_t i = 0; i < sizeof stems / sizeof *stems; i++)
        if (strstr(word.text, stems[i]))
            return true;
    /* The WCET at high criticality. */
    return broe_heading_is_called(text, "chi");
}

bool broe_heading_is_called(const char *text, const char *name)
{
    struct word typed = word_of(name, strlen(name));
    const char *suffix = strrchr(text, '_');

    return strcmp(typed.text, word_of(text, strlen(text)).text) == 0 ||
           strcmp(typed.text, word_of(text, strcspn(text, "([")).text) == 0 ||
           (suffix && *broe_heading_read(text).unit &&
            strcmp(typed.text, word_of(text, (size_t)(suffix - text)).text) == 0);
}
