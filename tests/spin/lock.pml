/*
 * One global lock and the ceilings of one CPU, with servers that may die at any step.
 * tests/spin/run checks it.
 *
 * Servers 0 and 1 are pinned to one CPU. Server 2 is on another: it has no ceiling table, and may sleep in
 * the queue as a floating server does, or only spin as a pinned one does. Each locks any number of
 * times, and each request may be broe_lock(), broe_trylock() or a broe_timedlock() that gives up.
 * The supervisor vacates a dead server's slots, and a new server may then take them.
 *
 * Each d_step makes at most one access to a shared word. `step` is a server's program counter, so
 * that a death can cut in anywhere.
 *
 * Properties, by the name that a failed assertion shows:
 *   exclusion       No two live servers hold the lock.
 *   not_stolen      The supervisor never frees the lock of a live holder.
 *   ceiling_obeyed  No server enters a section under the ceiling of a live server of its CPU.
 *                   Without FAULTS, it never finds that server holding the lock or queued either.
 *                   With FAULTS it has two exceptions: the server's ceiling_timeout ran out, or the
 *                   ceiling is that of a waiter asleep in the queue.
 *   ceiling_falls   A vacated slot has no ceiling.
 *   told            A locker that finds half-written data gets EOWNERDEAD.
 *   told_exactly    It gets EOWNERDEAD if and only if a holder ended with the lock, and nobody has
 *                   vouched for the data since.
 *   no_lost_wake    Once nothing can move without a timeout or a new request, nobody is asleep.
 *   left_free       The lock is then free, its queue empty and the ceiling table clear.
 *
 * Scenarios (-D):
 *   ONE_CPU  Only servers 0 and 1 use the lock, so they have a timeout to sleep in its queue.
 *   FAULTS   A budget can end in a section, ceiling_timeout can run out, and a thread can end in
 *            its section.
 *   DEATHS   How many servers can be dead and not yet vacated at a time.
 * Each NO_... macro, and LATE_MARK, breaks one mechanism, to show that a property depends on it.
 *
 * Abstractions:
 *   - Memory is sequentially consistent. The C code's relaxed accesses (a ceiling's store, and the
 *     load of `abandoned` after the take) are taken in program order. Nobody corrupts memory.
 *   - There is no time. Any timeout may come at any moment or never, so none hides a lost wake-up.
 *     Bounds on waiting, the order of grants, starvation and livelock are not checked.
 *   - EDF is reduced to this: a server that wakes may preempt the other at any step, and a
 *     preempted one resumes only when the other sleeps or dies. Only this keeps a look at the ceiling table
 *     valid until the lock (NO_EDF). The kernel never throttles a server, and no server
 *     sleeps for a page or has its reservation revised.
 *   - There is one lock, so no nesting, and a ceiling is up or down: it blocks every user.
 *   - A server has one task, and is idle while that task waits at home.
 *   - A death stops all threads of a process at once. The supervisor does not die.
 *   - Tickets and counts never wrap all the way round: a ticket is kept as its rank, and a count's
 *     count as whether it has changed since a server listened.
 *   - A server's load of a word that only it writes is part of its next step. The hints `turns` and
 *     `holder_cpu` are left out.
 */

#ifdef ONE_CPU
#define SERVERS 2
#define SLEEPS_IN_QUEUE true
#else
#define SERVERS 3
#define SLEEPS_IN_QUEUE (me == 2)
#endif

#ifndef DEATHS
#define DEATHS 1
#endif

/* The event counts: `changed` of the lock, and `lowered` of the ceiling table. */
#define CHANGED 1
#define LOWERED 2

mtype = {
    Idle, Look, ListenAtCeiling, LookAgain, WaitAtCeiling, AsleepAtCeiling, Running,
    Yield, Exhausted, Repost,
    TryQueued, TryTake, Draw, StoreTicket, Enqueue, Queued,
    AcquireHolder, AcquireQueued, AcquireTicket, AcquireTake, Dequeue, WaitInQueue, AsleepInQueue,
    Refused, LeaveRefused, HomeHolder, HomeQueued, WaitAtHome, AsleepAtHome,
    Taken, Repair, Vouch, Write, Writing, Release, Leave,
    RingLoad, RingAdd, RingWake, Dead,
    VacateHolder, Mark, Free, ChangedAdd, ChangedWake, Lower, LoweredAdd, LoweredWake
};

/* Shared memory. */
byte holder;
byte queued;
byte ticket[6]; /* ranks from 1: fifo->tickets[], and then those drawn and not yet stored */
bool abandoned;
bool ceiling[2];
bool marked[3]; /* each count's lowest bit */
bool torn;      /* the data is half written */

/* The kernel. */
byte asleep_on[3]; /* the count that a server sleeps on with no timeout */
bool on_cpu[3];    /* running, or preempted */
bool preempted[3];

/* Each server's own. */
mtype step[3] = Idle;
mtype after_ring[3];
mtype after_pause[3];
byte ringing[3];
byte current[3]; /* the count that still has the value that broe_eventcount_prepare() gave */
byte unread[3];  /* the slots that waited_longest() has yet to compare */
bool listened[3];

/* The supervisor's own. */
mtype chore = Idle;
byte slot;

/* Only for the properties. */
byte owners;
bool orphaned;
bool timed_out[3];
bool woke_in_section[3];

hidden byte i, j, rank;
hidden byte exclusion, not_stolen, ceiling_obeyed, ceiling_falls;
hidden byte told, told_exactly, no_lost_wake, left_free;

#define me _pid
#define BIT(server) (1 << (server))
#define PINNED (me < 2)
#define PEER (1 - me)
#ifdef NO_EDF
#define AT(place) (step[me] == place)
#else
#define AT(place) (step[me] == place && !preempted[me])
#endif
#define WOKEN(place) (step[me] == place && !asleep_on[me])
#define GO(place) step[me] = place
#define STILL(server) (step[server] == Idle || asleep_on[server])
#define DEAD(server) (step[server] == Dead)
#define EXCUSED (timed_out[me] || step[PEER] == AsleepInQueue)

inline check(property, condition)
{
    property = (condition);
    assert(property)
}

inline get_cpu()
{
    on_cpu[me] = PINNED;
    if
    :: PINNED -> preempted[PEER] = on_cpu[PEER]
    :: else
    fi
}

inline leave_cpu()
{
    if
    :: PINNED && !preempted[me] -> preempted[PEER] = false
    :: else
    fi;
    on_cpu[me] = false;
    preempted[me] = false;
    timed_out[me] = false;
    woke_in_section[me] = false
}

inline resume_section(next)
{
    get_cpu();
    woke_in_section[me] = PINNED;
    GO(next)
}

/* eventcount.h */

inline listen(count)
{
    marked[count] = true;
    current[me] = count
}

inline add(count, amount)
{
    marked[count] = (marked[count] + amount) % 2;
    for (i : 0 .. 2) {
        current[i] = (current[i] == count -> 0 : current[i])
    }
}

inline futex_wake(count)
{
    for (i : 0 .. 2) {
        asleep_on[i] = (asleep_on[i] == count -> 0 : asleep_on[i])
    }
}

/* A sleep that its timeout will end is one that can end at any moment. */
inline futex_wait(times_out, place)
{
    asleep_on[me] = (times_out -> 0 : current[me]);
    current[me] = 0;
    leave_cpu();
    GO(place)
}

inline ring(count, next)
{
    ringing[me] = count;
    after_ring[me] = next;
    GO(RingLoad)
}

inline end_ring()
{
    GO(after_ring[me]);
    after_ring[me] = 0;
    ringing[me] = 0
}

/* broe_ceiling_post(BROE_LEVEL_NONE) */
inline lower_ceiling(next)
{
    if
    :: PINNED && ceiling[me] ->
        ceiling[me] = false;
#ifdef NO_LOWERED_RING
        GO(next)
#else
        ring(LOWERED, next)
#endif
    :: else -> GO(next)
    fi
}

inline drop_ticket(index)
{
    rank = ticket[index];
    ticket[index] = 0;
    for (j : 0 .. 5) {
        ticket[j] = ticket[j] - (rank && ticket[j] > rank)
    }
}

/* Forgets the tickets that nobody can read any more, which keeps the states few. */
inline forget_tickets()
{
    for (i : 0 .. 2) {
        if
        :: (queued | unread[0] | unread[1] | unread[2]) & BIT(i) || step[i] == Enqueue
        :: else -> drop_ticket(i)
        fi
    }
}

inline acquiring_fails()
{
    GO((listened[me] -> WaitInQueue : Queued));
    listened[me] = false
}

inline become_holder(next)
{
    check(exclusion, owners == 0);
    holder = me + 1;
    owners = BIT(me);
    listened[me] = false;
    current[me] = 0;
    GO(next)
}

#ifdef NO_COMPARE
#define TAKES true
#else
#define TAKES (holder == 0)
#endif

#ifdef NO_CEILING_CHECK
#define BLOCKED false
#else
#define BLOCKED (PINNED && ceiling[PEER])
#endif

/* A server that wakes inside a section looks at the ceiling table when that section ends. */
#ifndef NO_LOOK_AFTER_SECTION
#define MUST_LOOK woke_in_section[me]
#else
#define MUST_LOOK false
#endif

active [SERVERS] proctype server()
{
    do
    /* broe_dispatch(), broe_slice_begin() and pass_ceiling() */
    :: d_step { WOKEN(Idle) || WOKEN(AsleepAtHome) -> get_cpu(); GO((PINNED -> Look : Running)) }
    :: d_step { AT(Look) -> GO((BLOCKED -> ListenAtCeiling : Running)) }
#ifdef NO_CEILING_RECHECK
    :: d_step { AT(ListenAtCeiling) -> listen(LOWERED); GO(WaitAtCeiling) }
#else
    :: d_step { AT(ListenAtCeiling) -> listen(LOWERED); GO(LookAgain) }
#endif
    :: d_step { AT(LookAgain) && BLOCKED -> GO(WaitAtCeiling) }
    :: d_step { AT(LookAgain) && !BLOCKED -> current[me] = 0; GO(Look) }
    :: d_step { AT(WaitAtCeiling) -> futex_wait(false, AsleepAtCeiling) }
#ifdef NO_LOOK_AFTER_WAKE
    :: d_step { WOKEN(AsleepAtCeiling) -> get_cpu(); GO(Running) }
#else
    :: d_step { WOKEN(AsleepAtCeiling) -> get_cpu(); GO(Look) }
#endif
#ifdef FAULTS
    :: d_step { AT(WaitAtCeiling) -> futex_wait(true, AsleepAtCeiling) }
    :: d_step { AT(Look) && BLOCKED -> timed_out[me] = true; GO(Running) }

    /* exhaust() in a section. On its return the server posts its ceiling, and does not look. */
    :: d_step {
        PINNED && (AT(Writing) || SLEEPS_IN_QUEUE && AT(Queued)) ->
        after_pause[me] = step[me];
        lower_ceiling(Yield)
    }
    :: d_step { AT(Yield) -> leave_cpu(); GO(Exhausted) }
    :: d_step { WOKEN(Exhausted) -> resume_section(Repost) }
    :: d_step { AT(Repost) -> ceiling[me] = true; GO(after_pause[me]); after_pause[me] = 0 }
#endif

    /* Idling, a failed check, or the end of the budget, outside a section: the ceiling is down. */
    :: d_step { AT(Running) -> leave_cpu(); GO(Idle) }

:: d_step { AT(Running) && MUST_LOOK -> woke_in_section[me] = false; GO(Look) }

    /* make_attempt(): broe_ceiling_update() */
    :: d_step {
        AT(Running) && !MUST_LOOK ->
        if
        :: PINNED ->
#ifndef FAULTS
            check(ceiling_obeyed,
                  DEAD(PEER) || !(ceiling[PEER] || (owners | queued) & BIT(PEER)));
#else
            check(ceiling_obeyed, DEAD(PEER) || !ceiling[PEER] || EXCUSED);
#endif
#ifndef NO_RAISE
            ceiling[me] = true;
#endif
        :: else
        fi;
        GO(TryQueued)
    }

    /* broe_fifo_try() */
    :: d_step { AT(TryQueued) -> GO((queued -> Draw : TryTake)) }
    :: d_step { AT(TryTake) && TAKES -> become_holder(Taken) }
    :: d_step { AT(TryTake) && !TAKES -> GO(Draw) }

    /* broe_trylock() does not queue: leave_section() */
    :: d_step { AT(Draw) -> lower_ceiling(Running) }

    /* broe_fifo_join() */
    :: d_step {
        AT(Draw) ->
        rank = 1;
        for (j : 0 .. 5) {
            rank = rank + (ticket[j] > 0)
        }
        ticket[3 + me] = rank;
        GO(StoreTicket)
    }
    :: d_step {
        AT(StoreTicket) ->
        drop_ticket(me);
        ticket[me] = ticket[3 + me];
        ticket[3 + me] = 0;
        GO(Enqueue)
    }
    :: d_step { AT(Enqueue) -> queued = queued | BIT(me); GO(Queued) }

    /* broe_contend_queue(): the waiter spins once more, or sleeps, or gives up. */
    :: d_step { AT(Queued) && !holder -> GO(AcquireQueued) }
#ifdef NO_QUEUE_RECHECK
    :: d_step { AT(Queued) && SLEEPS_IN_QUEUE -> listen(CHANGED); GO(WaitInQueue) }
#else
    :: d_step {
        AT(Queued) && SLEEPS_IN_QUEUE ->
        listen(CHANGED);
        listened[me] = true;
        GO(AcquireHolder)
    }
#endif
    :: d_step { AT(WaitInQueue) -> futex_wait(false, AsleepInQueue) }
    :: d_step { AT(WaitInQueue) -> futex_wait(true, AsleepInQueue) }
    :: d_step { WOKEN(AsleepInQueue) -> resume_section(Queued) }
    :: d_step {
        AT(Queued) ->
        queued = queued & ~BIT(me);
        forget_tickets();
#ifdef NO_GIVE_UP_RING
        GO(LeaveRefused)
#else
        ring(CHANGED, LeaveRefused)
#endif
    }

    /* broe_fifo_acquire() */
    :: d_step { AT(AcquireHolder) && holder -> acquiring_fails() }
    :: d_step { AT(AcquireHolder) && !holder -> GO(AcquireQueued) }
    :: d_step {
        AT(AcquireQueued) ->
        unread[me] = queued & ~BIT(me);
        GO((unread[me] -> AcquireTicket : AcquireTake))
    }
    :: d_step {
        AT(AcquireTicket) ->
        i = (unread[me] & 1 -> 0 : (unread[me] & 2 -> 1 : 2));
        if
        :: ticket[i] < ticket[me] -> unread[me] = 0; acquiring_fails()
        :: else ->
            unread[me] = unread[me] & ~BIT(i);
            GO((unread[me] -> AcquireTicket : AcquireTake))
        fi;
        forget_tickets();
        skip
    }
    :: d_step { AT(AcquireTake) && TAKES -> become_holder(Dequeue) }
    :: d_step { AT(AcquireTake) && !TAKES -> acquiring_fails() }
    :: d_step { AT(Dequeue) -> queued = queued & ~BIT(me); forget_tickets(); GO(Taken) }

    /* leave_section(), and await_stranger(): it times out, asks again, or waits at home. */
    :: d_step { AT(LeaveRefused) -> lower_ceiling(Refused) }
    :: d_step { AT(Refused) -> GO(Running) }
#ifdef NO_HOME_RECHECK
    :: d_step { AT(Refused) -> listen(CHANGED); GO(WaitAtHome) }
#else
    :: d_step { AT(Refused) -> listen(CHANGED); GO(HomeHolder) }
#endif
    :: d_step { AT(HomeHolder) -> GO((holder -> WaitAtHome : HomeQueued)) }
    :: d_step { AT(HomeQueued) && queued -> GO(WaitAtHome) }
    :: d_step { AT(HomeQueued) && !queued -> current[me] = 0; GO(Running) }
    :: d_step {
        AT(WaitAtHome) ->
        futex_wait(false, AsleepAtHome);
        GO((asleep_on[me] -> AsleepAtHome : Idle))
    }
    :: d_step { AT(WaitAtHome) -> futex_wait(true, Idle) }

    /* acquire() reads `abandoned`. A task that is told repairs the data, or unlocks without. */
    :: d_step {
        AT(Taken) ->
        check(told, !torn || abandoned);
        check(told_exactly, abandoned == orphaned);
        GO((abandoned -> Repair : Write))
    }
    :: d_step { AT(Repair) -> GO(Release) }
    :: d_step { AT(Repair) -> torn = false; GO(Vouch) }
    :: d_step { AT(Vouch) -> abandoned = false; orphaned = false; GO(Write) }
    :: d_step { AT(Write) -> torn = true; GO(Writing) }
    :: d_step { AT(Writing) -> torn = false; GO(Release) }
#ifdef FAULTS
    /* detach_at_exit() */
    :: d_step {
        AT(Writing) ->
#ifndef NO_EXIT_MARK
        abandoned = true;
#endif
        orphaned = true;
        GO(Release)
    }
#endif

    /* release() */
    :: d_step {
        AT(Release) ->
        holder = 0;
        owners = 0;
#ifdef NO_RELEASE_RING
        GO(Leave)
#else
        ring(CHANGED, Leave)
#endif
    }
    :: d_step { AT(Leave) -> lower_ceiling(Running) }

    /* broe_eventcount_notify() */
    :: d_step { AT(RingLoad) && marked[ringing[me]] -> GO(RingAdd) }
    :: d_step { AT(RingLoad) && !marked[ringing[me]] -> end_ring() }
    :: d_step { AT(RingAdd) -> add(ringing[me], 1); GO(RingWake) }
    :: d_step { AT(RingWake) -> futex_wake(ringing[me]); end_ring() }

    /* Death, whether it runs, sleeps or is preempted. */
    :: d_step {
        !DEAD(me) && DEAD(0) + DEAD(1) + DEAD(2) < DEATHS ->
        orphaned = orphaned || (owners & BIT(me));
        owners = owners & ~BIT(me);
        leave_cpu();
        GO(Dead);
        asleep_on[me] = 0;
        after_ring[me] = 0;
        after_pause[me] = 0;
        ringing[me] = 0;
        current[me] = 0;
        unread[me] = 0;
        drop_ticket(3 + me);
        forget_tickets();
        listened[me] = false
    }
    od
}

/* broe_grant_vacate() */
inline begin_vacate(dead)
{
    slot = dead;
#ifndef NO_DEQUEUE
    queued = queued & ~BIT(slot);
#endif
    forget_tickets();
    chore = VacateHolder
}

inline end_vacate()
{
    check(ceiling_falls, slot == 2 || !ceiling[slot]);
    step[slot] = Idle;
    slot = 0;
    chore = Idle
}

#if defined(NO_HOLDER_TEST)
#define HELD_BY_DEAD (holder != 0)
#elif defined(NO_FREE)
#define HELD_BY_DEAD false
#else
#define HELD_BY_DEAD (holder == slot + 1)
#endif

#if defined(NO_MARK)
#define FIRST Free
#define AFTER_FREE ChangedAdd
#elif defined(LATE_MARK)
#define FIRST Free
#define AFTER_FREE Mark
#define AFTER_MARK ChangedAdd
#else
#define FIRST Mark
#define AFTER_FREE ChangedAdd
#endif

#ifndef AFTER_MARK
#define AFTER_MARK Free
#endif

/* With NO_FORCED_..., it may skip a count that has no listeners' mark, as broe_eventcount_notify() does. */
active proctype supervisor()
{
    do
    /* vacate_lock() */
    :: d_step { chore == Idle && DEAD(0) -> begin_vacate(0) }
    :: d_step { chore == Idle && DEAD(1) -> begin_vacate(1) }
    :: d_step { chore == Idle && DEAD(2) -> begin_vacate(2) }
    :: d_step { chore == VacateHolder -> chore = (HELD_BY_DEAD -> FIRST : ChangedAdd) }
    :: d_step { chore == Mark -> abandoned = true; chore = AFTER_MARK }
    :: d_step { chore == Free -> check(not_stolen, owners == 0); holder = 0; chore = AFTER_FREE }
#ifdef NO_FORCED_CHANGED
    :: d_step { chore == ChangedAdd && !marked[CHANGED] -> chore = Lower }
#endif
    :: d_step { chore == ChangedAdd -> add(CHANGED, 2); chore = ChangedWake }
    :: d_step { chore == ChangedWake -> futex_wake(CHANGED); chore = Lower }

    /* The ceiling table. */
    :: d_step { chore == Lower && slot == 2 -> end_vacate() }
    :: d_step {
        chore == Lower && slot < 2 ->
#ifndef NO_CEILING_CLEANUP
        ceiling[slot] = false;
#endif
        chore = LoweredAdd
    }
#ifdef NO_FORCED_LOWERED
    :: d_step { chore == LoweredAdd && !marked[LOWERED] -> end_vacate() }
#endif
    :: d_step { chore == LoweredAdd -> add(LOWERED, 2); chore = LoweredWake }
    :: d_step { chore == LoweredWake -> futex_wake(LOWERED); end_vacate() }

    /* Not the supervisor's work: the properties of a system at rest. */
    :: d_step {
        STILL(0) && STILL(1) && STILL(2) ->
        check(no_lost_wake, !asleep_on[0] && !asleep_on[1] && !asleep_on[2]);
        check(left_free, !holder && !queued && !ceiling[0] && !ceiling[1])
    }
    od
}
