#include "support/machine.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "linux/system/machine.h"
#include "linux/system/reserve.h"
#include "supervisor/cpuset.h"
#include "support/test.h"

#define EXIT_SKIPPED 77

/* tests/daemon/mutate and tests/guest/suites run one test at a time. */
__attribute__((constructor)) static void choose_tests(void)
{
    cmocka_set_test_filter(getenv("BROE_TEST_ONLY"));
}

static bool under_ci(void)
{
    const char *ci = getenv("CI");

    return ci && strcmp(ci, "true") == 0;
}

void require_deadline_scheduling(void)
{
    struct broe_error error;

    if (broe_check_privilege(&error))
        return;
    printf("skipped: %s\n", error.text);
    exit(under_ci() ? EXIT_FAILURE : EXIT_SKIPPED);
}

static void require(bool condition, const char *what)
{
    if (condition)
        return;
    print_message("skipped: this test needs %s\n", what);
    if (under_ci())
        fail();
    skip();
}

void require_root(void)
{
    require(geteuid() == 0, "root");
}

void require_partitions(void)
{
    struct broe_cpusets cpusets;
    bool writable = broe_cpusets_open(&cpusets) && faccessat(cpusets.root, ".", W_OK, 0) == 0;

    broe_cpusets_close(&cpusets);
    require(writable && sysconf(_SC_NPROCESSORS_ONLN) >= 2, "two CPUs and writable cpusets");
}

void require_kernel(const char *release)
{
    char what[64];

    snprintf(what, sizeof what, "Linux %s or later", release);
    require(broe_kernel_is_at_least(release), what);
}

void require_posix_timers(void)
{
    require(!broe_kernel_is_preempt_rt(), "a kernel without PREEMPT_RT");
}
