#include "linux/waits/copies.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/eventfd.h>

#include "linux/system/descriptors.h"
#include "linux/system/failure.h"

int broe_copies_open(struct broe_copies *copies, unsigned tasks)
{
    copies->spare = calloc(tasks + 1, sizeof *copies->spare);
    if (!copies->spare)
        return broe_refuse_memory();
    copies->placeholder = broe_descriptor_take(eventfd(0, EFD_CLOEXEC));
    return 0;
}

void broe_copies_close(struct broe_copies *copies)
{
    if (!copies->spare)
        return;
    while (copies->spare_count)
        broe_descriptor_close(copies->spare[--copies->spare_count]);
    broe_descriptor_close(copies->placeholder);
    free(copies->spare);
}

static bool replace(int number, int file)
{
    return broe_syscall(SYS_dup3, file, number, O_CLOEXEC, 0, 0, 0) == number;
}

int broe_copy_hold(struct broe_wait *wait, int file)
{
    struct broe_copies *copies = &wait->all->copies;

    if (wait->copy != BROE_NO_COPY)
        return wait->copy;
    if (copies->spare_count == 0)
        wait->copy = (int)broe_max(broe_descriptor_copy(file), BROE_NO_COPY);
    else if (replace(copies->spare[copies->spare_count - 1], file))
        wait->copy = copies->spare[--copies->spare_count];
    return wait->copy == BROE_NO_COPY ? file : wait->copy;
}

void broe_copy_drop(struct broe_wait *wait)
{
    struct broe_copies *copies = &wait->all->copies;

    if (wait->copy == BROE_NO_COPY)
        return;
    if (replace(wait->copy, copies->placeholder))
        copies->spare[copies->spare_count++] = wait->copy;
    else
        broe_descriptor_close(wait->copy);
    wait->copy = BROE_NO_COPY;
}
