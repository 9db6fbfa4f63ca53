/* A thread's CPU time, with what it had from the server; and sleeps that no request to join cuts
 * short. */
#include <errno.h>
#include <sys/resource.h>
#include <unistd.h>

#include "exec/shim.h"
#include "exec/thread.h"

/* The kernel's encoding of a CPU clock: the thread's id inverted, above three bits for its kind. */
#define KIND_BITS 3
#define OF_A_THREAD 4
#define SCHEDULER_TIME 2

static clockid_t clock_of(pid_t thread)
{
    return (clockid_t)(~(unsigned)thread << KIND_BITS | OF_A_THREAD | SCHEDULER_TIME);
}

static int read_thread_clock(const struct thread *thread, struct timespec *time)
{
    int status = REAL(clock_gettime)(clock_of(thread->id), time);

    if (status == 0)
        *time = broe_timespec(time->tv_sec * BROE_SECOND + time->tv_nsec + thread_runtime(thread));
    return status;
}

STANDS_IN int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    pid_t id = clock_id == CLOCK_THREAD_CPUTIME_ID ? 0 : ~(clock_id >> KIND_BITS);
    bool of_a_thread =
        clock_id == CLOCK_THREAD_CPUTIME_ID || (clock_id < 0 && clock_id == clock_of(id));

    if (!of_a_thread || !shim_has_server())
        return REAL(clock_gettime)(clock_id, tp);
    if (thread_self() && (id == 0 || id == thread_self()->id))
        return read_thread_clock(thread_self(), tp);

    const struct thread *thread = thread_acquire(NULL, id);

    if (!thread)
        return REAL(clock_gettime)(clock_id, tp);

    int status = read_thread_clock(thread, tp);

    thread_release();
    return status;
}

STANDS_IN int getrusage(__rusage_who_t who, struct rusage *usage)
{
    int status = REAL(getrusage)(who, usage);

    if (status == 0 && who == RUSAGE_THREAD && shim_has_server() && thread_self()) {
        int64_t microseconds =
            usage->ru_utime.tv_usec + thread_runtime(thread_self()) / BROE_MICROSECOND;

        usage->ru_utime.tv_sec += microseconds / 1000000;
        usage->ru_utime.tv_usec = microseconds % 1000000;
    }
    return status;
}

STANDS_IN int clock_nanosleep(clockid_t clock_id, int flags, const struct timespec *req,
                              struct timespec *rem)
{
    bool relative = !(flags & TIMER_ABSTIME);
    struct timespec left;
    unsigned join_requests;
    int status;

    do {
        join_requests = thread_join_requests();
        status = REAL(clock_nanosleep)(clock_id, flags, req, &left);
        req = relative ? &left : req;
    } while (status == EINTR && join_requests != thread_join_requests());
    if (status == EINTR && relative && rem)
        *rem = left;
    return status;
}

STANDS_IN int nanosleep(const struct timespec *requested_time, struct timespec *remaining)
{
    int status = clock_nanosleep(CLOCK_REALTIME, 0, requested_time, remaining);

    if (status != 0)
        errno = status;
    return status == 0 ? 0 : -1;
}

STANDS_IN int usleep(useconds_t useconds)
{
    struct timespec time = broe_timespec(useconds * BROE_MICROSECOND);

    return nanosleep(&time, NULL);
}

STANDS_IN unsigned sleep(unsigned seconds)
{
    struct timespec time = {.tv_sec = seconds};

    return nanosleep(&time, &time) == 0 ? 0 : (unsigned)time.tv_sec;
}
