/* The soak's components, and the processes that run them. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../../tools/common/remote.h"
#include "../../tools/run/synthetic.h"
#include "soak.h"

#define US BROE_MICROSECOND

const char *const component_names[COMPONENTS] = {"a", "b", "loop", "steady", "rare"};

pid_t daemon_process, writer_processes[WRITERS];

/*
 * A bystander declares a fifth more work than it does, for a clock that runs fast. The slower two
 * fail the budget check in each job, and wait at the writers' ceiling.
 */
#define WRITER(name)                                                                               \
    {                                                                                              \
        500 * US,                                                                                  \
            "Period=10ms\n[resource book]\nSize=256\n[task " name ".t]\nPeriod=20ms\nLate=drop\n", \
            "book:200us"                                                                           \
    }
#define FIVE_SECTIONS(time) "own:" time " own:" time " own:" time " own:" time " own:" time
#define SLOWER(task)                                                                               \
    {                                                                                              \
        1000 * US, "Period=20ms\n[resource own]\n" task, FIVE_SECTIONS("480us"),                   \
            FIVE_SECTIONS("400us")                                                                 \
    }

static const struct {
    int64_t budget;
    const char *before_work, *declared, *done;
} components[COMPONENTS] = {
    WRITER("a"),
    WRITER("b"),
    {120 * US, "Period=1ms\nAligned=yes\n[task loop.t]\nPeriod=1ms\n", "100us", "80us"},
    SLOWER("[task steady.t]\nPeriod=120ms\n"),
    SLOWER("[task rare.t]\nPeriod=10s\nDeadline=120ms\n"),
};

int64_t budget_of(enum component component, int size)
{
    return components[component].budget + size * (components[component].budget / 20);
}

static const char *text_of(enum component component, int size, const char *work)
{
    static char text[512];

    snprintf(text, sizeof text, "[server %s]\nBudget=%ldns\n%sWork=%s\n",
             component_names[component], (long)budget_of(component, size),
             components[component].before_work, work);
    return text;
}

bool resize(enum component component, int size)
{
    struct broe_error error;
    bool granted = remote_ask(BROE_OPERATION_START, component_names[component],
                              text_of(component, size, components[component].declared), &error);

    if (!granted && error.failure != BROE_MACHINE_REFUSED)
        give_up("%s", error.text);
    return granted;
}

static bool daemon_answers(void)
{
    json_t *answer = remote_status(&(struct broe_error){0});

    json_decref(answer);
    return answer != NULL;
}

void start_daemon(void)
{
    daemon_process = fork();
    if (daemon_process == 0) {
        dup2(open("/tmp/soak/log", O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600), STDERR_FILENO);
        execlp("broed", "broed", (char *)NULL);
        _exit(EXIT_FAILURE);
    }
    AWAIT(daemon_answers());
}

void end_process(pid_t *process, int signal)
{
    int how = 0;

    kill(*process, signal);
    waitpid(*process, &how, 0);
    if (signal == SIGTERM ? how != 0 : !WIFSIGNALED(how) || WTERMSIG(how) != SIGKILL)
        give_up("process %d has ended by itself, with status %#x", *process, how);
    *process = 0;
}

void start_writer(int writer)
{
    witness->writers[writer].signal = 0;
    writer_processes[writer] = fork();
    if (writer_processes[writer] == 0)
        write_book(writer);
}

pid_t store_process(void)
{
    struct flock lock = {.l_type = F_WRLCK};
    int folder = open(STATE_FOLDER, O_RDONLY);

    fcntl(folder, F_GETLK, &lock);
    close(folder);
    return lock.l_type == F_UNLCK ? 0 : lock.l_pid;
}

json_t *status(void)
{
    struct broe_error error;
    json_t *answer = remote_status(&error);

    if (!answer)
        give_up("%s", error.text);
    return answer;
}

/* Each server has one task, whose name begins with the server's. -1 if there is none. */
int64_t field_of(const json_t *report, const char *list, const char *name, const char *field)
{
    const json_t *entries = json_object_get(report, list);

    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        const char *found = json_string_value(json_object_get(entry, "name"));
        const json_t *value = json_object_get(entry, field);

        if (strncmp(found, name, strlen(name)) == 0 && strcspn(found, ".") == strlen(name))
            return json_is_true(value) ? 1 : json_integer_value(value);
    }
    return -1;
}

static bool has_begun(struct bystander *bystander)
{
    const char *name = component_names[bystander->component];
    json_t *report = status();
    /* Until it opens its server, the figures are those of the last one. */
    bool begun = field_of(report, "servers", name, "pid") == bystander->process &&
                 field_of(report, "tasks", name, "jobs") > 0;

    if (field_of(report, "servers", name, "schedulable") != 1)
        give_up("the deadlines of server %s are not proved", name);
    bystander->first_misses = field_of(report, "tasks", name, "misses");
    json_decref(report);
    return begun;
}

void start_bystander(struct bystander *bystander)
{
    enum component component = bystander->component;

    bystander->process = fork();
    if (bystander->process == 0) {
        static struct broe_model model;
        struct broe_error error;

        if (!broe_model_parse(&model, "its own", text_of(component, 0, components[component].done),
                              &error))
            give_up("%s", error.text);
        _exit(synthetic_main(model.servers));
    }
    /* Its first release is a period away, and asking all that time is slow to emulate. */
    if (component == RARE)
        broe_pause_for(10 * BROE_SECOND);
    AWAIT(has_begun(bystander));
}

void end_bystander(struct bystander *bystander)
{
    const char *name = component_names[bystander->component];
    json_t *report = status();
    int64_t misses = field_of(report, "tasks", name, "misses") - bystander->first_misses;
    int64_t response = field_of(report, "tasks", name, "max_response_ns");
    int64_t delay = field_of(report, "servers", name, "max_delay_ns");

    if (field_of(report, "servers", name, "pid") != bystander->process)
        give_up("bystander %s has lost its server", name);
    /* The jobs before it attached count as misses, but none that it has run may be late. */
    if (misses != 0 || response > field_of(report, "tasks", name, "deadline_ns"))
        give_up("bystander %s is late: %ld misses after its first job, and responses to %ld ns",
                name, (long)misses, (long)response);
    if (delay > field_of(report, "servers", name, "delay_ns"))
        give_up("bystander %s was delayed for %ld ns", name, (long)delay);
    if (field_of(report, "servers", name, "exhausted_in_section") +
            field_of(report, "servers", name, "stalled_in_section") !=
        0)
        give_up("bystander %s ran out of budget in a section", name);
    if (bystander->component != LOOP && field_of(report, "servers", name, "recharges") == 0)
        give_up("bystander %s has failed no budget check", name);
    bystander->jobs += field_of(report, "tasks", name, "jobs");
    bystander->longest_response = broe_max(bystander->longest_response, response);
    bystander->longest_delay = broe_max(bystander->longest_delay, delay);
    json_decref(report);
    end_process(&bystander->process, SIGKILL);
}
