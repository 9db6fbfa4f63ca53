/* The soak's faults. After each, the daemon runs, and each writer writes again. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "soak.h"
#include "support/slew.h"
#include "util/random.h"

uint64_t soak_seed;
bool sabotages;

static int sizes[COMPONENTS];

static int draw(int least, int most)
{
    return (int)broe_random(&soak_seed, least, most);
}

static void pause_up_to(int milliseconds)
{
    broe_pause_for(broe_random(&soak_seed, 0, milliseconds * BROE_MILLISECOND));
}

void change_slew(void)
{
    int most = draw(0, 2) ? NTP_SLEW : CHRONY_SLEW;

    if (!set_slew(draw(0, 1) ? draw(-most, most) : most * (2 * draw(0, 1) - 1)))
        give_up("cannot slew the clock; this is only for a guest");
}

static void signal_in_section(int writer, int signal)
{
    witness->writers[writer].cell = draw(1, CELLS - 1);
    witness->writers[writer].signal = signal;
    AWAIT(!witness->writers[writer].signal);
}

static void kill_in_section(void)
{
    int writer = draw(0, WRITERS - 1);

    signal_in_section(writer, SIGKILL);
    end_process(&writer_processes[writer], 0);
}

static void kill_anywhere(void)
{
    end_process(&writer_processes[draw(0, WRITERS - 1)], SIGKILL);
}

static void end_stop(int writer)
{
    waitpid(writer_processes[writer], NULL, WUNTRACED);
    pause_up_to(80);
    if (draw(0, 3))
        kill(writer_processes[writer], SIGCONT);
    else
        end_process(&writer_processes[writer], SIGKILL);
}

static void stop_in_section(void)
{
    int writer = draw(0, WRITERS - 1);

    signal_in_section(writer, SIGSTOP);
    end_stop(writer);
}

static void stop_anywhere(void)
{
    int writer = draw(0, WRITERS - 1);

    kill(writer_processes[writer], SIGSTOP);
    end_stop(writer);
}

static int size_on_record(enum component component)
{
    json_t *report = status();
    int64_t budget = field_of(report, "servers", component_names[component], "budget_ns");

    json_decref(report);
    return (int)((budget - budget_of(component, 0)) /
                 (budget_of(component, 1) - budget_of(component, 0)));
}

static void resize_any(void)
{
    enum component component = (enum component)draw(0, COMPONENTS - 1);

    sizes[component] = draw(0, 4);
    if (!resize(component, sizes[component]))
        give_up("a resize of %s is refused", component_names[component]);
}

static void end_daemon(int signal)
{
    end_process(&daemon_process, signal);
    if (sabotages && store_process())
        kill(store_process(), SIGKILL);
    pause_up_to(10);
}

static void restart_daemon(void)
{
    end_daemon(draw(0, 1) ? SIGKILL : SIGTERM);
    start_daemon();
    for (enum component component = 0; component < COMPONENTS; component++)
        if (size_on_record(component) != sizes[component])
            give_up("the size of %s is not the one last granted", component_names[component]);
}

/* Then no program has the book, and no daemon has seen its holder die. */
static void kill_all_with_the_daemon(void)
{
    end_daemon(SIGKILL);
    kill_in_section();
    for (int writer = 0; writer < WRITERS; writer++)
        if (writer_processes[writer])
            end_process(&writer_processes[writer], SIGKILL);
    start_daemon();
}

/* A resize that was answered must be on record. One that was not may be either way. */
static void kill_daemon_at_work(void)
{
    enum component component = (enum component)draw(0, COMPONENTS - 1);
    int wanted = (sizes[component] + 1) % 5;
    int how = -1;

    if (draw(0, 1)) {
        end_process(&writer_processes[0], SIGKILL);
        start_writer(0);
    }

    pid_t asker = fork();

    if (asker == 0)
        _exit(!resize(component, wanted));
    pause_up_to(12);
    end_daemon(SIGKILL);
    waitpid(asker, &how, 0);
    start_daemon();

    int found = size_on_record(component);

    if (found != wanted && (how == 0 || found != sizes[component]))
        give_up("a resize of %s is lost", component_names[component]);
    sizes[component] = found;
}

static void fill_state_folder(void)
{
    static const char block[4096];
    enum component component = (enum component)draw(0, COMPONENTS - 1);
    int file = open(STATE_FOLDER "/filler", O_WRONLY | O_CREAT | O_CLOEXEC, 0600);

    unlink(STATE_FOLDER "/state.json.part");
    while (write(file, block, sizeof block) > 0)
        continue;
    close(file);
    if (resize(component, (sizes[component] + 1) % 5) ||
        size_on_record(component) != sizes[component])
        give_up("a resize is granted, though it cannot be stored");
    if (draw(0, 1))
        kill_in_section();
    if (draw(0, 1))
        restart_daemon();
    unlink(STATE_FOLDER "/filler");
}

static void kill_store(void)
{
    pid_t store = store_process();

    kill(store, SIGKILL);
    AWAIT(store_process() != store && store_process() != 0);
}

static void step_wall_clock(void)
{
    int64_t time = broe_read_clock(CLOCK_REALTIME) + draw(-3600, 3600) * BROE_SECOND;
    struct timespec stepped = broe_timespec(time);

    if (clock_settime(CLOCK_REALTIME, &stepped) != 0)
        give_up("cannot step the wall clock");
}

static struct fault {
    const char *name;
    void (*inject)(void);
    long count;
} faults[] = {
    {"kills in a section", kill_in_section},
    {"kills anywhere", kill_anywhere},
    {"stops in a section", stop_in_section},
    {"stops anywhere", stop_anywhere},
    {"resizes", resize_any},
    {"kills of the store", kill_store},
    {"steps of the wall clock", step_wall_clock},
#define SPARING_FAULTS 7
    {"full state folders", fill_state_folder},
    {"restarts of the daemon", restart_daemon},
    {"kills of the daemon and all writers", kill_all_with_the_daemon},
    {"kills of the daemon at work", kill_daemon_at_work},
};

#define FAULTS (int)(sizeof faults / sizeof *faults)

static void await_writers(void)
{
    long entries[WRITERS];

    for (int writer = 0; writer < WRITERS; writer++) {
        entries[writer] = witness->writers[writer].entries;
        if (!writer_processes[writer])
            start_writer(writer);
    }
    for (int writer = 0; writer < WRITERS; writer++)
        AWAIT(witness->writers[writer].entries > entries[writer]);
    if (witness->torn || witness->lost)
        give_up("data is %s", witness->lost ? "lost" : "torn");
}

void inject_fault(bool spares_daemon)
{
    struct fault *fault = &faults[draw(0, (spares_daemon ? SPARING_FAULTS : FAULTS) - 1)];

    if (!writer_processes[0])
        await_writers();
    if (draw(0, 3) == 0)
        change_slew();
    pause_up_to(12);
    fault->inject();
    fault->count++;
    await_writers();
}

void print_faults(void)
{
    for (int i = 0; i < FAULTS; i++)
        printf("%6ld %s\n", faults[i].count, faults[i].name);
}
