/* A file by itself, so that the ledger's test can have the linker take a condition out. */
#include "linux/budget/proof.h"

bool broe_proves_replenishment(struct broe_sleep_facts facts)
{
    return facts.undisturbed && facts.slept_once && facts.timed_out && facts.slept_long_enough &&
           facts.knows_its_size;
}
