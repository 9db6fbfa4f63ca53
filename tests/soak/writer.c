/* A writer: each job checks that the book is whole and has lost no entry, and writes the next. */
#include <broe/broe.h>
#include <errno.h>
#include <unistd.h>

#include "soak.h"

static void check(const volatile uint64_t *book, uint64_t entry)
{
    for (int cell = 0; cell < CELLS; cell++)
        witness->torn += book[cell] != entry;
}

static void write_entry(volatile uint64_t *book, struct writer_witness *own)
{
    uint64_t entry = book[0] + 1;

    check(book, entry - 1);
    witness->lost += entry <= witness->committed;
    for (int cell = 0; cell < CELLS; cell++) {
        /* In place, so that it is still in its section, with its ceiling up. */
        if (own->signal && cell == own->cell)
            broe_syscall(SYS_kill, getpid(), atomic_exchange(&own->signal, 0), 0, 0, 0, 0);
        book[cell] = entry;
        for (broe_ns until = broe_now() + BROE_US(3); broe_now() < until;)
            continue;
    }
    check(book, entry);
    witness->committed = entry;
    own->entries++;
}

static void repair(volatile uint64_t *book, struct broe_lock *lock)
{
    for (int cell = 1; cell < CELLS; cell++)
        book[cell] = book[0];
    witness->repairs++;
    broe_lock_consistent(lock);
}

/* The daemon may be away, or unable to store the opening. */
void write_book(int writer)
{
    struct broe_server *server;
    struct broe_lock *lock;

    while (broe_server_open(component_names[writer], &server) != 0)
        usleep(10000);
    if (broe_lock_find(server, "book", &lock) != 0 || broe_task_attach(server, "t", NULL) != 0)
        give_up("%s", broe_error());

    volatile uint64_t *book = broe_lock_data(lock, CELLS * sizeof *book);

    while (broe_task_wait() == 0) {
        int status = broe_lock(lock);

        if (status == -EOWNERDEAD)
            repair(book, lock);
        else if (status != 0)
            break;
        write_entry(book, &witness->writers[writer]);
        broe_unlock(lock);
    }
    give_up("a writer ends: %s", broe_error());
}
