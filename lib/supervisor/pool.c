#include "supervisor/pool.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/words.h"

#define SEALS (F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL)
/* The kernel adds this one where the sysctl vm.memfd_noexec is set. */
#define SEAL_EXEC 0x20

int broe_memory_create(const char *name, size_t size, struct broe_error *error)
{
    char label[sizeof BROE_MEMORY_LABEL + (size_t)BROE_REGION_NAME_SIZE];

    snprintf(label, sizeof label, BROE_MEMORY_LABEL "%s", name);

    int file = memfd_create(label, MFD_CLOEXEC | MFD_ALLOW_SEALING);

    if (file >= 0 && ftruncate(file, (off_t)size) == 0 && fcntl(file, F_ADD_SEALS, SEALS) == 0)
        return file;
    (void)broe_fail(error, BROE_MACHINE_REFUSED,
                    "cannot make shared memory for %s (%s); raise the limits on open files, file "
                    "size and memory",
                    name, strerror(errno));
    if (file >= 0)
        close(file);
    return -1;
}

int broe_memory_reopen(int folder, const char *link, char name[BROE_REGION_NAME_SIZE])
{
    static const char prefix[] = "/memfd:" BROE_MEMORY_LABEL;
    char target[sizeof prefix + 2 * (size_t)BROE_REGION_NAME_SIZE] = "";

    /* By its name first, so that no other file of that process's is ever touched. */
    if (readlinkat(folder, link, target, sizeof target - 1) < 0 ||
        !broe_starts_with(target, prefix))
        return -1;

    const char *own = target + strlen(prefix);
    const char *end = strstr(own, " (deleted)");
    int file = openat(folder, link, O_RDWR | O_CLOEXEC | O_NONBLOCK);

    snprintf(name, sizeof(char[BROE_REGION_NAME_SIZE]), "%.*s",
             (int)(end ? (size_t)(end - own) : strlen(own)), own);
    if (file < 0 || (fcntl(file, F_GET_SEALS) & ~SEAL_EXEC) == SEALS)
        return file;
    close(file);
    return -1;
}

void *broe_memory_map(int file, size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);

    if (memory == MAP_FAILED)
        return NULL;
    madvise(memory, size, MADV_DONTFORK);
    return memory;
}

struct broe_region *broe_pool_find(const struct broe_pool *pool, const char *name)
{
    struct broe_region *region = pool->first;

    while (region && strcmp(region->name, name) != 0)
        region = region->next;
    return region;
}

struct broe_region *broe_pool_adopt(struct broe_pool *pool, const char *name, int file,
                                    struct broe_error *error)
{
    struct broe_region *region = calloc(1, sizeof *region);
    struct stat status = {0};

    fstat(file, &status);
    if (region)
        *region = (struct broe_region){"",
                                       file,
                                       broe_memory_map(file, (size_t)status.st_size),
                                       (size_t)status.st_size,
                                       .doorbell = -1,
                                       .next = pool->first};
    if (!region || !region->memory) {
        free(region);
        close(file);
        (void)broe_out_of_memory(error);
        return NULL;
    }
    snprintf(region->name, sizeof region->name, "%s", name);
    pool->changes++;
    return pool->first = region;
}

void broe_pool_remove(struct broe_pool *pool, struct broe_region *region)
{
    struct broe_region **link = &pool->first;

    while (*link != region)
        link = &(*link)->next;
    *link = region->next;
    pool->changes++;
    munmap(region->memory, region->size);
    close(region->file);
    if (region->doorbell >= 0)
        close(region->doorbell);
    free(region);
}

/* Memory that grows keeps its data, and any mark of a dead holder. */
static struct broe_region *make_region(struct broe_pool *pool, const char *name, size_t size,
                                       struct broe_region *smaller, struct broe_error *error)
{
    int file = broe_memory_create(name, size, error);
    struct broe_region *region = file < 0 ? NULL : broe_pool_adopt(pool, name, file, error);

    if (region && smaller) {
        memcpy(region->memory, smaller->memory, smaller->size);
        broe_pool_remove(pool, smaller);
    }
    return region;
}

bool broe_pool_take_slot(struct broe_pool *pool, const char *name, size_t size,
                         struct broe_slot *slot, struct broe_error *error)
{
    struct broe_region *region = broe_pool_find(pool, name);
    unsigned number = 0;

    if (region && region->size < size && region->slots_taken)
        return broe_fail(error, BROE_NOT_ADMITTED,
                         "'%s' is in use at a smaller size; stop its users first", name);
    if (!region || region->size < size)
        region = make_region(pool, name, size, region, error);
    if (!region)
        return false;
    /* Admission allows no more users than there are slots. */
    while (number + 1 < BROE_MAX_SERVERS && region->slots[number])
        number++;
    broe_slot_take(slot, region, number);
    return true;
}

void broe_slot_take(struct broe_slot *slot, struct broe_region *region, unsigned number)
{
    *slot = (struct broe_slot){region, number};
    region->slots[number] = true;
    region->slots_taken++;
}

void broe_slot_leave(struct broe_slot *slot)
{
    if (!slot->region)
        return;
    slot->region->slots[slot->number] = false;
    slot->region->slots_taken--;
    slot->region = NULL;
}

void broe_pool_prune(struct broe_pool *pool,
                     bool (*is_wanted)(const void *context, const char *name), const void *context)
{
    for (struct broe_region *region = pool->first, *next; region; region = next) {
        next = region->next;
        if (!region->slots_taken && !(is_wanted && is_wanted(context, region->name)))
            broe_pool_remove(pool, region);
    }
}

uint64_t broe_memory_inode(int file)
{
    struct stat status = {0};

    fstat(file, &status);
    return status.st_ino;
}
