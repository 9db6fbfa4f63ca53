/* For hosts. It may run in a signal handler, so it only writes and traps. */
#include "core/invariant.h"

#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

void broe_invariant_fails(const char *text)
{
    static char start[] = "broe: an invariant fails at ", end[] = "\n";
    struct iovec parts[] = {{start, sizeof start - 1}, {(char *)text, strlen(text)}, {end, 1}};

    (void)!writev(STDERR_FILENO, parts, 3);
    __builtin_trap();
}
