#include "launch.h"

#include <stdlib.h>
#include <unistd.h>

#include "linux/system/machine.h"

void expect_output(const char *const *arguments, const char *output)
{
    command_run(arguments, 0);
    assert_string_equal(outcome.out, output);
}

pid_t await_reservation(pid_t process)
{
    struct broe_reservation reservation;
    pid_t threads[MOST_THREADS];
    pid_t found = 0;

    for (int tries = 0; !found; tries++, usleep(10000)) {
        assert_true(tries < 3000);
        for (size_t i = 0, count = list_threads(process, threads); i < count; i++)
            found = broe_kernel_reservation(threads[i], &reservation) == 0 ? threads[i] : found;
    }
    return found;
}

void prepare_launches(void)
{
    require_deadline_scheduling();
    setenv("BROE_SOCKET", scratch_path("no-daemon"), true);
}
