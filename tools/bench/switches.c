/* The cost of going from one task to another, to the kernel, and of being a task at all. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "linux/system/machine.h"
#include "measures.h"

#define PER_JOB 20
#define JOB_PERIOD (2 * BROE_MILLISECOND)
#define DISPATCH_BATCH 100
#define STACK_IN_USE (24 << 10)

static struct broe_server *server;
static _Atomic int64_t woken_at;
static _Atomic uint32_t word;

static void open_server(int64_t budget)
{
    struct broe_server_params params = {budget, 10 * BROE_MILLISECOND, BROE_SERVER_FIXED_PRIORITY,
                                        BROE_MAX_TASKS};

    must(broe_server_create(&params, &server));
}

static bool next_job(void)
{
    if (!trial_goes_on())
        broe_server_stop(server);
    return broe_task_wait() == 0;
}

static void wake_or_be_woken(size_t is_waker)
{
    struct broe_task *urgent = NULL;

    if (!is_waker) {
        must(broe_task_attach(
            server, "urgent",
            &(struct broe_task_params){.priority = 2, .flags = BROE_TASK_SPORADIC}));
        while (broe_task_wait() == 0)
            record(broe_clock() - woken_at);
        return;
    }
    must(broe_task_attach(server, "waker", &(struct broe_task_params){JOB_PERIOD, .priority = 1}));
    while (next_job())
        for (int i = 0; i < PER_JOB && (urgent || broe_task_find(server, "urgent", &urgent) == 0);
             i++) {
            atomic_store_explicit(&woken_at, broe_clock(), memory_order_relaxed);
            broe_task_wake(urgent);
        }
}

void wake_own(void)
{
    open_server(4 * BROE_MILLISECOND);
    trial_threads(2, wake_or_be_woken);
}

static void futex(int operation, uint32_t value)
{
    broe_syscall(SYS_futex, (long)&word, operation, value, 0, 0, 0);
}

static void hand_off(size_t is_waker)
{
    become_fifo(is_waker ? 10 : 20);
    for (uint32_t seen = 0; !is_waker && trial_goes_on();) {
        futex(FUTEX_WAIT_PRIVATE, seen);
        record(broe_clock() - woken_at);
        seen = word;
    }
    for (int64_t release = broe_clock(); is_waker && release < trial.end + JOB_PERIOD;) {
        sleep_until(release += JOB_PERIOD);
        for (int i = 0; i < PER_JOB; i++) {
            atomic_store_explicit(&woken_at, broe_clock(), memory_order_relaxed);
            word++;
            futex(FUTEX_WAKE_PRIVATE, 1);
        }
    }
}

void wake_peer(void)
{
    trial_threads(2, hand_off);
}

static void attach_numbered(size_t index)
{
    char name[BROE_NAME_SIZE];

    snprintf(name, sizeof name, "task-%zu", index);
    must(broe_task_attach(server, name, &(struct broe_task_params){0}));
}

/* Each always-ready task ends its job at once. A batch that spans two budgets is left out. */
static void pass_on(size_t index)
{
    static _Atomic unsigned arrived;
    static unsigned count;
    static int64_t began;

    attach_numbered(index);
    if (++arrived == trial.size)
        trial.end = broe_clock() + trial.duration;
    while (broe_task_wait() == 0) {
        if (arrived < trial.size || ++count % DISPATCH_BATCH)
            continue;

        int64_t now = broe_clock();

        if (now - began < 2 * BROE_MILLISECOND && count > 2 * trial.size)
            samples_add(trial.samples, (double)(now - began) / DISPATCH_BATCH);
        if (now >= trial.end && count > 4 * trial.size)
            broe_server_stop(server);
        began = now;
    }
}

void dispatch_own(void)
{
    open_server(6 * BROE_MILLISECOND);
    trial_threads(trial.size, pass_on);
}

static int64_t resident_bytes(void)
{
    char text[4096];

    broe_read_file("/proc/self/smaps_rollup", text, sizeof text);

    const char *field = strstr(text, "Rss:");

    return field ? 1024 * strtoll(field + strlen("Rss:"), NULL, 10) : 0;
}

static pthread_barrier_t all_there;
static int64_t resident_before;

__attribute__((noinline)) static void use_stack(void)
{
    volatile char stack[STACK_IN_USE];

    for (size_t i = 0; i < sizeof stack; i += 1024)
        stack[i] = 0;
}

static void stand_and_be_counted(size_t index)
{
    if (server)
        attach_numbered(index);
    use_stack();
    if (pthread_barrier_wait(&all_there) != 0)
        record((resident_bytes() - resident_before) / trial.size);
    pthread_barrier_wait(&all_there);
}

void memory_peer(void)
{
    resident_before = resident_bytes();
    pthread_barrier_init(&all_there, NULL, trial.size);
    trial_threads(trial.size, stand_and_be_counted);
}

void memory_own(void)
{
    open_server(6 * BROE_MILLISECOND);
    memory_peer();
}

static void time_calls(long number)
{
    for (int i = 0; i < PER_JOB / 4; i++) {
        int64_t began = broe_clock();

        syscall(number);
        record(broe_clock() - began);
    }
}

static void call_as_task(long number)
{
    open_server(4 * BROE_MILLISECOND);
    must(broe_task_attach(server, "caller", &(struct broe_task_params){JOB_PERIOD}));
    while (next_job())
        time_calls(number);
}

void trapped_call(void)
{
    call_as_task(SYS_gettid);
}

void relayed_call(void)
{
    call_as_task(SYS_getuid);
}

void native_call(void)
{
    become_fifo(10);
    for (int64_t release = broe_clock(); trial_goes_on(); sleep_until(release += JOB_PERIOD))
        time_calls(SYS_getuid);
}
