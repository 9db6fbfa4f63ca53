#include "loop.h"

#include <sys/eventfd.h>
#include <systemd/sd-daemon.h>

#include "admission.h"
#include "closing.h"
#include "cpus.h"

/* In microseconds. */
#define INSPECTION_INTERVAL 1000000
#define INSPECTION_ACCURACY 1000

struct inspector {
    struct daemon *daemon;
    sd_event_source *timer;
};

static int on_news(sd_event_source *source, int news, uint32_t events, void *daemon)
{
    eventfd_t count;

    (void)source, (void)events;
    if (eventfd_read(news, &count) == 0)
        daemon_review(daemon);
    return 0;
}

/* The store is the daemon's only child. */
static int on_child(sd_event_source *source, const struct signalfd_siginfo *info, void *context)
{
    struct daemon *daemon = context;

    (void)source, (void)info;
    if (daemon->system)
        daemon_prune(daemon);
    return 0;
}

static int on_inspection(sd_event_source *source, uint64_t time, void *context)
{
    const struct inspector *inspector = context;

    (void)time;
    cpus_inspect(inspector->daemon);
    return sd_event_source_set_time_relative(source, INSPECTION_INTERVAL);
}

/* After any event. With no partition the timer is off, so that an idle daemon never wakes. */
static int plan_inspection(sd_event_source *source, void *context)
{
    const struct inspector *inspector = context;
    bool has_partitions = CPU_COUNT(&inspector->daemon->placement.cpus) > 0;

    (void)source;
    return sd_event_source_set_enabled(inspector->timer,
                                       has_partitions ? SD_EVENT_ON : SD_EVENT_OFF);
}

static int add_sources(sd_event *loop, struct clients *clients, struct inspector *inspector)
{
    struct daemon *daemon = clients->daemon;
    int status;

    /* A signal that has no handler ends the loop. */
    if ((status = sd_event_add_signal(loop, NULL, SIGINT, NULL, NULL)) < 0 ||
        (status = sd_event_add_signal(loop, NULL, SIGTERM, NULL, NULL)) < 0 ||
        (status = sd_event_add_signal(loop, NULL, SIGCHLD, on_child, daemon)) < 0 ||
        (status = sd_event_set_watchdog(loop, true)) < 0 ||
        (status = sd_event_add_io(loop, NULL, daemon->watchdog.news, EPOLLIN, on_news, daemon)) <
            0 ||
        (status = sd_event_add_time(loop, &inspector->timer, CLOCK_MONOTONIC, 0,
                                    INSPECTION_ACCURACY, on_inspection, inspector)) < 0 ||
        (status = sd_event_add_post(loop, NULL, plan_inspection, inspector)) < 0)
        return status;
    return clients_attach(clients, loop);
}

bool loop_run(struct clients *clients, struct broe_error *error)
{
    struct inspector inspector = {clients->daemon};
    sd_event *loop = NULL;
    int status = sd_event_new(&loop);

    if (status >= 0)
        status = add_sources(loop, clients, &inspector);
    if (status >= 0) {
        sd_notify(false, "READY=1");
        status = sd_event_loop(loop);
        sd_notify(false, "STOPPING=1");
    }
    clients_close(clients);
    sd_event_source_unref(inspector.timer);
    sd_event_unref(loop);
    return status >= 0 ||
           broe_fail(error, BROE_MACHINE_REFUSED,
                     "the event loop fails (%s); raise the limits on open files and memory",
                     strerror(-status));
}
