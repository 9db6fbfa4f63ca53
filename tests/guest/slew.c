/* `slew PPM`: sets the rate of a guest's clock. */
#include "support/slew.h"

int main(int argc, char **argv)
{
    return !(argc == 2 && set_slew(strtol(argv[1], NULL, 10)));
}
