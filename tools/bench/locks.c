/* The cost of locks. */
#include <sys/wait.h>
#include <unistd.h>

#include "measures.h"

/* One pair is too short to time, so each sample is the mean of a batch. */
#define BATCH 100
#define BATCHES 20
#define JOB_PERIOD (2 * BROE_MILLISECOND)
#define HOLD (20 * BROE_MICROSECOND)

static const char lone_user[] = "[resource bus]\n"
                                "[server first]\nBudget=4ms\nPeriod=10ms\n"
                                "[task first.t]\nPeriod=2ms\nWork=bus:100us\n";

static const char contenders[] = "[resource bus]\nSize=8\n"
                                 "[server a]\nBudget=6ms\nPeriod=10ms\n"
                                 "[task a.t]\nPeriod=2ms\nWork=bus:100us\n"
                                 "[server b]\nBudget=6ms\nPeriod=10ms\n"
                                 "[task b.t]\nPeriod=2ms\nWork=bus:100us\n";

static struct broe_lock *bus_of(const struct role *role)
{
    struct broe_lock *bus = NULL;

    must(broe_lock_find(role->server, "bus", &bus));
    return bus;
}

static void record_batch(int64_t began)
{
    samples_add(trial.samples, (double)(broe_clock() - began) / BATCH);
}

static void lock_in_batches(const struct role *role)
{
    struct broe_lock *bus = bus_of(role);

    while (broe_task_wait() == 0)
        for (int batch = 0; batch < BATCHES; batch++) {
            int64_t began = broe_clock();

            for (int i = 0; i < BATCH; i++)
                if (broe_lock(bus) != 0 || broe_unlock(bus) != 0)
                    trial_fail("%s", broe_error());
            record_batch(began);
        }
}

static int lock_program(const struct broe_model_server *model)
{
    return trial_tasks(model, lock_in_batches);
}

void lock_own(void)
{
    trial_system(lone_user, lock_program);
}

void lock_peer(void)
{
    pthread_mutex_t *mutex = new_peer_mutex();

    become_fifo(10);
    for (int64_t release = broe_clock(); trial_goes_on(); sleep_until(release += JOB_PERIOD))
        for (int batch = 0; batch < BATCHES; batch++) {
            int64_t began = broe_clock();

            for (int i = 0; i < BATCH; i++)
                if (pthread_mutex_lock(mutex) != 0 || pthread_mutex_unlock(mutex) != 0)
                    trial_fail("the peer's mutex failed");
            record_batch(began);
        }
}

/* As at its slowest: with cold caches, the kernel asked at both ends, and two futexes woken. */
static void lock_slowly(const struct role *role)
{
    struct broe_lock *bus = bus_of(role);
    _Atomic uint32_t word = 0;

    while (broe_task_wait() == 0) {
        int64_t began = broe_clock();

        for (int end = 0; end < 2; end++) {
            must(end ? broe_unlock(bus) : broe_lock(bus));
            broe_task_budget();
            broe_futex_wake(&word);
        }
        record(broe_clock() - began);
    }
}

static int slow_program(const struct broe_model_server *model)
{
    return trial_tasks(model, lock_slowly);
}

void section_cost(void)
{
    trial_system(lone_user, slow_program);
}

/* In a section that was asked for at `asked`. It counts only if the other held the lock then. */
static void take_over(int64_t *released, int64_t asked)
{
    int64_t now = broe_clock();

    if (*released > asked)
        record(now - *released);
    while (broe_clock() < now + HOLD)
        continue;
    *released = broe_clock();
}

static void contend(const struct role *role)
{
    struct broe_lock *bus = bus_of(role);

    while (broe_task_wait() == 0)
        for (int i = 0; i < 10; i++) {
            int64_t asked = broe_clock();

            if (broe_lock(bus) != 0)
                return;
            take_over(broe_lock_data(bus, sizeof asked), asked);
            broe_unlock(bus);
        }
}

static int contending_program(const struct broe_model_server *model)
{
    return trial_tasks(model, contend);
}

void handover_own(void)
{
    trial_system(contenders, contending_program);
}

void handover_peer(void)
{
    pthread_mutex_t *mutex = new_peer_mutex();
    int64_t *released = trial_share(sizeof *released);
    int64_t release = broe_clock();
    pid_t other = trial_fork(NULL, BROE_FLOATING);

    become_deadline(6 * BROE_MILLISECOND, 10 * BROE_MILLISECOND);
    for (; trial_goes_on(); sleep_until(release += JOB_PERIOD))
        for (int i = 0; i < 10; i++) {
            int64_t asked = broe_clock();

            pthread_mutex_lock(mutex);
            take_over(released, asked);
            pthread_mutex_unlock(mutex);
        }
    if (other > 0)
        waitpid(other, NULL, 0);
}
