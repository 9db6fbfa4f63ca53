/* What a spinning thread sees of the clock: its budgets, and the gaps in them. */
#include <stdio.h>
#include <string.h>

#include "linux/server/server.h"
#include "linux/system/machine.h"
#include "measures.h"

#define BUDGET (2 * BROE_MILLISECOND)
#define PERIOD (10 * BROE_MILLISECOND)
/* Longer than one turn of the loop can take, and shorter than any interrupt. */
#define GAP 500
/* Only the wait for the next budget is this long, but for a stall of the host. */
#define BETWEEN_BUDGETS (4 * BROE_MILLISECOND)
#define SETTLING (3 * PERIOD)
#define BATCHED_JOB (60 * BROE_MICROSECOND)
#define BATCHED_JOBS 16

struct burst {
    int64_t useful;  /* spent in the loop itself */
    int64_t charged; /* by the kernel */
};

static struct broe_server *server;

static void spin(void (*note)(struct burst), int64_t between_budgets)
{
    int64_t began = broe_clock();
    int64_t cpu_time = 0;
    int64_t useful = 0;

    for (int64_t last = began, now; (now = broe_clock()) < began + SETTLING + trial.duration;
         last = now) {
        useful += now - last < GAP ? now - last : 0;
        if (now - last < between_budgets)
            continue;

        int64_t earlier = cpu_time;

        /* Reading that clock is this loop's own work. */
        cpu_time = broe_read_clock(CLOCK_THREAD_CPUTIME_ID);
        if (earlier && now > began + SETTLING)
            note((struct burst){useful, cpu_time - earlier});
        useful = -now;
        now = broe_clock();
        useful += now;
    }
}

static void attach_busy_task(int64_t budget)
{
    must(broe_server_create(&(struct broe_server_params){budget, PERIOD}, &server));
    must(broe_task_attach(server, "busy", &(struct broe_task_params){0}));
    must(broe_task_wait());
}

static void note_overrun(struct burst burst)
{
    record(broe_max(burst.useful - BUDGET, 0));
}

void overrun_own(void)
{
    attach_busy_task(BUDGET);
    spin(note_overrun, BETWEEN_BUDGETS);
}

void overrun_peer(void)
{
    become_deadline(BUDGET, PERIOD);
    spin(note_overrun, BETWEEN_BUDGETS);
}

static void note_both(struct burst burst)
{
    record(burst.useful);
    samples_add(trial.beside, (double)burst.charged);
}

void useful_work(void)
{
    samples_prepare(trial.beside);
    attach_busy_task(BUDGET);
    spin(note_both, BETWEEN_BUDGETS);
}

void useful_work_peer(void)
{
    samples_prepare(trial.beside);
    become_deadline(BUDGET, PERIOD);
    spin(note_both, BETWEEN_BUDGETS);
}

static void note_efficiency(struct burst burst)
{
    samples_add(trial.samples, 100.0 * (double)burst.useful / (double)burst.charged);
}

void efficiency_own(void)
{
    attach_busy_task(BUDGET);
    spin(note_efficiency, BETWEEN_BUDGETS);
}

/* From when it already runs, so that only interruptions count. */
void efficiency_peer(void)
{
    become_fifo(99);
    for (int64_t release = broe_clock(); trial_goes_on(); sleep_until(release += PERIOD)) {
        struct burst burst = {0};
        int64_t began = broe_clock();

        for (int64_t last = began, now; burst.charged < BUDGET; last = now) {
            now = broe_clock();
            burst.useful += now - last < GAP ? now - last : 0;
            burst.charged = now - began;
        }
        note_efficiency(burst);
    }
}

/* What tasks may use of the reservation. */
static int64_t turn_length(void)
{
    return server->client.terms.runtime - server->client.terms.margin;
}

static void note_start(struct burst burst)
{
    record(turn_length() - burst.useful);
}

static void note_stop(struct burst burst)
{
    record(burst.charged - turn_length());
}

/* For these two, a budget so short that it seldom has a tick in it. */
void activation_cost(void)
{
    attach_busy_task(BUDGET / 10);
    spin(note_start, BETWEEN_BUDGETS);
}

void stopping_cost(void)
{
    attach_busy_task(BUDGET / 10);
    spin(note_stop, BETWEEN_BUDGETS);
}

/* At each point of its grid a job is released too. The points drift through the kernel's ticks. */
static const char aligned_pair[] =
    "[server s]\nBudget=100us\nPeriod=997us\nAligned=yes\n"
    "[task s.busy]\nWork=1ms\n[task s.empty]\nPeriod=997us\nWork=1us\n";
static void (*note_aligned)(struct burst);

static void spin_or_wait(const struct role *role)
{
    server = role->server;
    if (role->index == 0 && broe_task_wait() == 0)
        spin(note_aligned, BROE_WARM_PERIOD / 2);
    while (role->index != 0 && broe_task_wait() == 0)
        continue;
}

static int aligned_program(const struct broe_model_server *model)
{
    return trial_tasks(model, spin_or_wait);
}

/* At its slowest: the next sleep proves no replenishment, and the kernel has to be asked. */
static void note_start_and_doubt(struct burst burst)
{
    note_start(burst);
    server->budget.ledger.latest_deadline = server->budget.ledger.overrun_deadline = BROE_NEVER;
}

void aligned_wake_cost(void)
{
    note_aligned = note_start_and_doubt;
    trial_system(aligned_pair, aligned_program);
}

void aligned_stopping_cost(void)
{
    note_aligned = note_stop;
    trial_system(aligned_pair, aligned_program);
}

/* Each job is long enough for the server to read its CPU clock after it. */
static void work_after_another(const struct role *role)
{
    static int64_t last_end;

    (void)role;
    while (broe_task_wait() == 0) {
        int64_t began = broe_clock();

        if (began - last_end < BETWEEN_BUDGETS)
            record(began - last_end);
        while ((last_end = broe_clock()) < began + BATCHED_JOB)
            continue;
    }
}

static int batch_program(const struct broe_model_server *model)
{
    return trial_tasks(model, work_after_another);
}

void aligned_job_cost(void)
{
    static char text[64 * (BATCHED_JOBS + 1)] =
        "[server s]\nBudget=3ms\nPeriod=10ms\nAligned=yes\n";

    for (int i = 0; i < BATCHED_JOBS; i++)
        snprintf(text + strlen(text), 64, "[task s.t%d]\nPeriod=10ms\nWork=100us\n", i);
    trial_system(text, batch_program);
}

void reserved_share(void)
{
    struct broe_reservation reservation;

    attach_busy_task(BUDGET);
    if (broe_kernel_reservation(server->executor.thread, &reservation) != 0)
        trial_fail("the kernel does not show the reservation");
    samples_add(trial.samples, 100.0 * (double)reservation.runtime / (double)reservation.period);
    samples_add(trial.beside, 100.0 * BUDGET / PERIOD);
}

/* The gap that each empty job of another task makes in a busy one. */
static void interrupt_or_spin(size_t spins)
{
    static _Atomic unsigned jobs;

    must(broe_task_attach(server, spins ? "busy" : "empty",
                          &(struct broe_task_params){spins ? 0 : BROE_MILLISECOND / 2}));
    while (!spins && broe_task_wait() == 0)
        jobs++;
    for (int64_t last = broe_clock(), now; spins && (now = broe_clock()) < trial.end; last = now)
        if (now - last > GAP && atomic_exchange(&jobs, 0) == 1 && now - last < BROE_MILLISECOND)
            record(now - last);
    broe_server_stop(server);
}

void job_cost(void)
{
    must(broe_server_create(&(struct broe_server_params){3 * BUDGET, PERIOD}, &server));
    trial_threads(2, interrupt_or_spin);
}

/* It rests between spells, so that the kernel never throttles it. */
void noise_floor(void)
{
    become_fifo(99);
    for (int spell = 1; trial_goes_on(); spell++) {
        int64_t longest = 0;

        for (int64_t last = broe_clock(), end = last + BROE_MILLISECOND; last < end;) {
            int64_t now = broe_clock();

            longest = broe_max(longest, now - last);
            last = now;
        }
        record(longest);
        if (spell % 8 == 0)
            broe_pause_for(2 * BROE_MILLISECOND);
    }
}
