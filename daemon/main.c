/* broed: the supervisor as a daemon. Its end, by any signal, leaves every server running. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <libgen.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "linux/client/wire.h"
#include "linux/system/reserve.h"
#include "linux/system/sys.h"
#include "log.h"
#include "loop.h"
#include "recovery.h"
#include "state.h"
#include "supervisor/health.h"

#define DEFAULT_USER_PERCENT 25
/* For the kernel to free the bandwidth of programs that have just been stopped. */
#define DISMANTLING_DELAY BROE_SECOND

static const char usage[] =
    "Usage: broed [--socket PATH] [--user-bandwidth PERCENT] [--dismantle]\n\n"
    "Admits components, and gives their servers to programs that have no privilege.\n"
    "It stays in the foreground, and keeps its state in the socket's folder.\n\n"
    "  --socket PATH            where to listen; by default $BROE_SOCKET or " BROE_SOCKET_PATH "\n"
    "  --user-bandwidth PERCENT how much of a CPU each user but root may have admitted (25)\n"
    "  --dismantle              forget every component, remove the partitions, and exit\n\n"
    "Example: sudo broed --user-bandwidth 50\n";

struct settings {
    struct sockaddr_un address;
    long user_percent;
    bool dismantles;
};

#define refuse(error, ...) broe_fail(error, BROE_MACHINE_REFUSED, __VA_ARGS__)

static bool read_settings(int argc, char **argv, struct settings *settings,
                          struct broe_error *error)
{
    static const struct option options[] = {
        {"socket", required_argument, NULL, 's'}, {"user-bandwidth", required_argument, NULL, 'u'},
        {"dismantle", no_argument, NULL, 'd'},    {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},      {0},
    };
    const char *path = broe_socket_path();
    char *end = NULL;

    *settings = (struct settings){{.sun_family = AF_UNIX}, DEFAULT_USER_PERCENT};
    for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        if (option == 'h' || option == 'v')
            exit(fputs(option == 'h' ? usage : "broed " BROE_VERSION "\n", stdout) == EOF);
        if (option == 's')
            path = optarg;
        else if (option == 'd')
            settings->dismantles = true;
        else if (option != 'u')
            return broe_fail(error, BROE_BAD_INPUT,
                             "option %s is not known, or needs a value; see 'broed --help'",
                             argv[optind - 1]);
        else if ((settings->user_percent = strtol(optarg, &end, 10)) < 0 ||
                 settings->user_percent > 100000 || end == optarg ||
                 (*end && strcmp(end, "%") != 0))
            return broe_fail(error, BROE_BAD_INPUT,
                             "--user-bandwidth %s is not valid; give a whole percentage of one CPU",
                             optarg);
    }
    if (optind < argc)
        return broe_fail(error, BROE_BAD_INPUT,
                         "broed takes no '%s'; admit files with 'broe start'", argv[optind]);
    return snprintf(settings->address.sun_path, sizeof settings->address.sun_path, "%s", path) <
               (int)sizeof settings->address.sun_path ||
           broe_fail(error, BROE_BAD_INPUT,
                     "the socket's path is longer than %zu bytes; choose a shorter one",
                     sizeof settings->address.sun_path - 1);
}

/* Whoever can write the state can have any thread reserved, so it gets a folder of the daemon's
 * own. */
static bool open_state(struct daemon *daemon, struct sockaddr_un address, struct broe_error *error)
{
    const char *path = daemon->state_path;
    struct stat status = {0};

    snprintf(daemon->state_path, sizeof daemon->state_path, "%s.state", address.sun_path);
    mkdir(dirname(address.sun_path), 0755);
    mkdir(path, 0700);
    daemon->state_folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC | O_NOFOLLOW);
    if (daemon->state_folder < 0 || fstat(daemon->state_folder, &status) != 0)
        return refuse(error,
                      "cannot keep state in %s (%s); run as root, or choose another --socket", path,
                      strerror(errno));
    if (status.st_uid != geteuid() || status.st_mode & (S_IWGRP | S_IWOTH))
        return refuse(error, "others can write to %s; remove it", path);
    /* A store that was just forked when its daemon died has the lock until it first runs. */
    for (int64_t until = broe_clock() + BROE_SECOND;
         flock(daemon->state_folder, LOCK_EX | LOCK_NB) != 0; broe_pause_for(10 * BROE_MILLISECOND))
        if (broe_clock() > until)
            return refuse(error, "another broed has %s; stop that one first", path);
    return true;
}

static bool listen_at(struct clients *clients, const struct sockaddr_un *address,
                      struct broe_error *error)
{
    struct stat status;

    if (sd_listen_fds(true) == 1) {
        clients->listener = SD_LISTEN_FDS_START;
        fcntl(clients->listener, F_SETFL, O_NONBLOCK);
        return sd_is_socket_unix(clients->listener, SOCK_SEQPACKET, true, NULL, 0) > 0 ||
               refuse(error, "systemd passed another kind of socket; use ListenSequentialPacket=");
    }
    if (lstat(address->sun_path, &status) == 0 && S_ISSOCK(status.st_mode))
        unlink(address->sun_path);
    clients->listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    mode_t mask = umask(0111);
    bool bound = bind(clients->listener, (const struct sockaddr *)address, sizeof *address) == 0;

    umask(mask);
    return (bound && listen(clients->listener, SOMAXCONN) == 0) ||
           refuse(error, "cannot listen at %s (%s); choose another --socket", address->sun_path,
                  strerror(errno));
}

/* Before the watchdog starts, so that it inherits the mask. */
static void block_signals(void)
{
    sigset_t set;

    sigemptyset(&set);
    sigaddset(&set, SIGINT);
    sigaddset(&set, SIGTERM);
    sigaddset(&set, SIGCHLD);
    sigprocmask(SIG_BLOCK, &set, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);
}

static void allow_all_files(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

/* Programs that still run keep their reservations, and float. */
static bool dismantle(struct daemon *daemon, struct broe_error *error)
{
    struct broe_error ignored;
    cpu_set_t none;

    CPU_ZERO(&none);
    broe_pause_for(DISMANTLING_DELAY);
    if (!placement_set(&daemon->placement, &none, error))
        return false;
    state_forget(daemon);
    store_dismantle(daemon->state_folder);
    broe_health_check(&ignored);
    return true;
}

/* If it ended, systemd would give up on its socket too. So there it stays, and tells each client
 * why. */
static bool recover(struct daemon *daemon, struct broe_error *error)
{
    if (daemon_recover(daemon, error))
        return true;
    if (daemon->has_units)
        say(LOG_ERR, "%s", error->text);
    return daemon->has_units;
}

static bool serve(struct daemon *daemon, struct clients *clients, const struct settings *settings,
                  struct broe_error *error)
{
    daemon->allowance = settings->user_percent * BROE_WHOLE_CPU / 100;
    clients->daemon = daemon;
    daemon->has_units = sd_listen_fds(false) == 1;
    if (!watchdog_start(&daemon->watchdog, error) || !recover(daemon, error) ||
        !listen_at(clients, &settings->address, error))
        return false;

    bool served = loop_run(clients, error);

    watchdog_stop(&daemon->watchdog);
    return served;
}

int main(int argc, char **argv)
{
    static struct daemon daemon;
    static struct clients clients;
    struct settings settings;
    struct broe_error error;

    block_signals();
    allow_all_files();
    placement_init(&daemon.placement);
    if (!read_settings(argc, argv, &settings, &error) || !broe_check_privilege(&error) ||
        !open_state(&daemon, settings.address, &error) ||
        !(settings.dismantles ? dismantle(&daemon, &error)
                              : serve(&daemon, &clients, &settings, &error))) {
        say(LOG_ERR, "%s", error.text);
        return (int)error.failure;
    }
    return 0;
}
