/*
 * A long run of the daemon in the quiet guest, with faults at random moments.
 *
 * Two writers share a book under a lock, and are killed and stopped. Three bystanders share no lock
 * with them: a 1 kHz loop and a slower server in each busy stretch, and one that runs throughout.
 */
#pragma once

#include <jansson.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/types.h>

#include "linux/system/sys.h"

#define WRITERS 2
#define CELLS 32
#define STATE_FOLDER "/tmp/soak/socket.state"

/* What the writers report, in memory that they have from the soak and not from the daemon. */
extern struct witness {
    _Atomic uint64_t committed; /* the number of the last entry that was written whole */
    _Atomic long torn, lost, repairs;
    struct writer_witness {
        _Atomic long entries;
        _Atomic int signal, cell; /* for it to send itself, at that cell of its next entry */
    } writers[WRITERS];
} * witness;

_Noreturn void write_book(int writer);

__attribute__((format(printf, 1, 2))) _Noreturn void give_up(const char *format, ...);

/* Polls until the condition holds. */
#define AWAIT(condition)                                                                           \
    for (int64_t until_ = broe_clock() + 30 * BROE_SECOND; !(condition);                           \
         broe_pause_for(BROE_MILLISECOND))                                                         \
        if (broe_clock() > until_)                                                                 \
    give_up("this never came true: %s", #condition)

/* system.c: the components and their processes. */
extern pid_t daemon_process, writer_processes[WRITERS];

enum component {
    WRITER_A,
    WRITER_B,
    LOOP,
    STEADY,
    RARE,
    COMPONENTS
};

/* Asks for one of the component's sizes, of which each is enough. Returns whether it is granted. */
bool resize(enum component component, int size);
int64_t budget_of(enum component component, int size);

void start_daemon(void);
void end_process(pid_t *process, int signal);
void start_writer(int writer);
pid_t store_process(void);

/* The caller frees it. */
json_t *status(void);
int64_t field_of(const json_t *report, const char *list, const char *name, const char *field);
extern const char *const component_names[COMPONENTS];

struct bystander {
    enum component component;
    pid_t process;
    int64_t first_misses; /* from the opening of its server until it attached */
    int64_t jobs, longest_response, longest_delay; /* over all of its runs */
};

void start_bystander(struct bystander *bystander);

/* It gives up if that has missed a deadline, or was denied its share. */
void end_bystander(struct bystander *bystander);

/* faults.c */
extern uint64_t soak_seed;
extern bool sabotages; /* the store is killed with the daemon */

void change_slew(void);
void inject_fault(bool spares_daemon);
void print_faults(void);
