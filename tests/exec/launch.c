#include "launch.h"

#include <glob.h>
#include <stdio.h>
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
    char pattern[64];
    pid_t found = 0;
    glob_t all;

    snprintf(pattern, sizeof pattern, "/proc/%d/task/*", process);
    for (int tries = 0; !found; tries++, usleep(10000)) {
        assert_true(tries < 3000);
        assert_int_equal(glob(pattern, 0, NULL, &all), 0);
        for (size_t i = 0; i < all.gl_pathc; i++) {
            pid_t thread = (pid_t)strtol(strrchr(all.gl_pathv[i], '/') + 1, NULL, 10);

            found = broe_kernel_reservation(thread, &reservation) == 0 ? thread : found;
        }
        globfree(&all);
    }
    return found;
}

void prepare_launches(void)
{
    require_deadline_scheduling();
    setenv("BROE_SOCKET", scratch_path("no-daemon"), true);
}
