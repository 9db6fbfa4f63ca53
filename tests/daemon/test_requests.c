/* Requests that the library would never send are refused, and others are still served. */
#include <errno.h>
#include <linux/sched.h>
#include <netinet/in.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "abi/layout.h"
#include "daemon/rig.h"
#include "linux/client/wire.h"
#include "linux/system/machine.h"
#include "linux/system/sys.h"
#include "supervisor/reply.h"

#define FLOOD 200

static struct broe_error refusal;

/* The daemon knows a peer by its effective user when it connects. */
static int connect_as(uid_t user)
{
    assert_int_equal(seteuid(user), 0);

    int socket = broe_wire_connect(broe_socket_path(), &refusal);

    assert_int_equal(seteuid(0), 0);
    assert_true(socket >= 0);
    return socket;
}

static int hear(int socket)
{
    struct broe_reply reply;
    int status = broe_wire_hear(socket, &reply, NULL, &refusal);

    close(socket);
    return status;
}

static int ask(uid_t user, const void *message, size_t size)
{
    int socket = connect_as(user);

    assert_int_equal(send(socket, message, size, MSG_NOSIGNAL), size);
    return hear(socket);
}

static void assert_others_are_served(void)
{
    admit("s", USER_OF_A("s", ""));
    client_expect(client_start("s", "once", OWNER), "running");
    assert_innocent_kept_its_share();
}

TEST(malformed_requests_are_refused)
{
    static struct {
        struct broe_request request;
        char text[BROE_MAX_REQUEST];
    } big = {{BROE_WIRE_VERSION, BROE_OPERATION_START, .name = "c"}, "\xff"};
    struct broe_request request = {BROE_WIRE_VERSION, BROE_OPERATION_CREATE};

    begin_with_innocent("");
    for (size_t size = 1; size <= sizeof request; size++)
        assert_int_equal(ask(STRANGER, &request, size), -EBADMSG);
    assert_int_equal(ask(STRANGER, &big, sizeof big), -EMSGSIZE);
    assert_contains(refusal.text, "128 KiB");
    assert_int_equal(ask(STRANGER, &big, sizeof request + 1), -EINVAL);
    assert_contains(refusal.text, "UTF-8");
    request.operation = BROE_OPERATION_OPEN;
    memset(request.name, 'x', sizeof request.name);
    assert_int_equal(ask(STRANGER, &request, sizeof request), -EINVAL);
    request.version = BROE_NEWEST_VERSION + 1;
    assert_int_equal(ask(STRANGER, &request, sizeof request), -EPROTONOSUPPORT);
    assert_others_are_served();
}

TEST(a_size_out_of_range_is_refused)
{
    static const struct broe_create_request sizes[] = {
        {0, 0}, {-1, 10000000}, {INT64_MAX, INT64_MAX}, {20000000, 10000000}, {INT64_MIN, 1}};

    begin_with_innocent("");
    for (size_t i = 0; i < COUNT(sizes); i++) {
        int socket = connect_as(0);

        broe_wire_ask(
            socket,
            &(struct broe_request){BROE_WIRE_VERSION, BROE_OPERATION_CREATE, getpid(), getpid()},
            &sizes[i], sizeof *sizes);
        assert_int_equal(hear(socket), -EINVAL);
    }
    assert_others_are_served();
}

TEST(only_a_thread_of_the_peer_is_reserved)
{
    struct broe_reservation reservation;

    begin_with_innocent("");
    admit("s", USER_OF_A("s", ""));

    /* Another process's, none, and the peer's own now that it is another user again. */
    const pid_t threads[] = {daemon_process, 0, -1, INT32_MAX, getpid()};

    for (size_t i = 0; i < COUNT(threads); i++) {
        struct broe_request request = {BROE_WIRE_VERSION, BROE_OPERATION_OPEN, threads[i],
                                       threads[i], "s"};
        int socket = connect_as(OWNER);

        broe_wire_ask(socket, &request, NULL, 0);
        assert_int_equal(hear(socket), -EPERM);
        assert_contains(refusal.text, "ask for a thread of your own");
    }
    assert_int_equal(broe_kernel_reservation(daemon_process, &reservation), -ESRCH);
    assert_others_are_served();
}

/* Returns 0 in the child, which is OWNER's. */
static pid_t fork_as_owner(pid_t number)
{
    struct clone_args arguments = {.exit_signal = SIGCHLD,
                                   .set_tid = number ? (uintptr_t)&number : 0,
                                   .set_tid_size = !!number};
    pid_t child = (pid_t)syscall(SYS_clone3, &arguments, sizeof arguments);

    assert_true(child >= 0);
    if (child == 0 && syscall(SYS_setuid, OWNER) != 0)
        _exit(126);
    return child;
}

TEST(a_process_that_took_over_the_peers_number_is_not_reserved)
{
    struct sockaddr_un address = {AF_UNIX};
    int connection = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    int status = -1;

    require_kernel("6.5");
    begin_with_innocent("");
    admit("s", USER_OF_A("s", ""));
    snprintf(address.sun_path, sizeof address.sun_path, "%s", broe_socket_path());

    pid_t peer = fork_as_owner(0);
    char path[64];

    if (peer == 0)
        _exit(connect(connection, (struct sockaddr *)&address, sizeof address));
    waitpid(peer, &status, 0);
    assert_int_equal(status, 0);
    if (fork_as_owner(peer) == 0)
        _exit((int)sleep(20));
    snprintf(path, sizeof path, "/proc/%d/status", peer);
    while (!strstr(contents(path), "Uid:\t60001"))
        usleep(1000);
    broe_wire_ask(connection,
                  &(struct broe_request){BROE_WIRE_VERSION, BROE_OPERATION_OPEN, peer, peer, "s"},
                  NULL, 0);
    status = hear(connection);
    kill(peer, SIGKILL);
    waitpid(peer, NULL, 0);
    assert_int_equal(status, -EPERM);
    assert_others_are_served();
}

/* A connection within this process, whose other end reads nothing. Closing it takes a minute. */
static int lingering_socket(int listener)
{
    struct sockaddr_in address = {AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int sender = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    static const char block[1 << 16];

    assert_int_equal(bind(listener, (struct sockaddr *)&address, sizeof address), 0);
    assert_int_equal(listen(listener, 1), 0);
    getsockname(listener, (struct sockaddr *)&address, &(socklen_t){sizeof address});
    assert_int_equal(connect(sender, (struct sockaddr *)&address, sizeof address), 0);
    while (send(sender, block, sizeof block, MSG_DONTWAIT) > 0)
        continue;
    setsockopt(sender, SOL_SOCKET, SO_LINGER, &(struct linger){1, 60}, sizeof(struct linger));
    return sender;
}

TEST(a_descriptor_that_is_slow_to_close_holds_up_nobody)
{
    begin_with_innocent("");

    int listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    int passed = lingering_socket(listener);
    int connection = connect_as(STRANGER);

    /* So that the daemon's reference is the last. */
    kill(daemon_process, SIGSTOP);
    waitpid(daemon_process, NULL, WUNTRACED);
    broe_wire_reply(connection, NULL, 0, passed);
    close(passed);
    kill(daemon_process, SIGCONT);

    int answered = poll(&(struct pollfd){connection, POLLIN, 0}, 1, 10000);

    close(listener);
    assert_int_equal(hear(connection), -EBADMSG);
    assert_int_equal(answered, 1);
    assert_others_are_served();
}

TEST(a_flood_of_silent_connections_is_turned_away)
{
    int sockets[FLOOD];

    begin_with_innocent("");
    for (size_t i = 0; i < FLOOD; i++)
        sockets[i] = connect_as(STRANGER);
    assert_int_equal(hear(sockets[FLOOD - 1]), -EAGAIN);
    assert_contains(refusal.text, "too many connections");
    assert_others_are_served();
    /* In the end the daemon hangs up on those that it let in. */
    assert_int_equal(recv(sockets[0], &(char){0}, 1, 0), 0);
    for (size_t i = 0; i < FLOOD - 1; i++)
        close(sockets[i]);
    command_as(STRANGER, ARGUMENTS("status"), 0);
}

TEST(a_flood_of_requests_whose_answers_are_never_read_holds_up_nobody)
{
    begin_with_innocent("");
    for (int i = 0; i < 25 * FLOOD; i++) {
        int socket = connect_as(STRANGER);

        broe_wire_ask(socket, &(struct broe_request){BROE_WIRE_VERSION, BROE_OPERATION_STATUS},
                      NULL, 0);
        close(socket);
    }
    assert_others_are_served();
}

#define BURST 16

/* Sends the longest text that there may be, `times` at once. Returns whether to wait. */
static bool is_told_to_wait(uid_t user, size_t times)
{
    static char text[BROE_MAX_REQUEST - sizeof(struct broe_request)];
    struct broe_request request = {BROE_WIRE_VERSION, BROE_OPERATION_START, .name = "c"};
    int sockets[BURST];
    bool told = false;

    memset(text, '\n', sizeof text - 1);
    text[sizeof text - 1] = '?';
    for (size_t i = 0; i < times; i++) {
        sockets[i] = connect_as(user);
        broe_wire_ask(sockets[i], &request, text, sizeof text);
    }
    for (size_t i = 0; i < times; i++) {
        int status = hear(sockets[i]);

        assert_true(status == -EINVAL || status == -EAGAIN);
        told |= status == -EAGAIN && strstr(refusal.text, "too much of the daemon's time");
    }
    return told;
}

TEST(a_user_who_keeps_the_daemon_busy_is_told_to_wait)
{
    begin_with_innocent("");
    for (int64_t limit = broe_clock() + 60 * BROE_SECOND; !is_told_to_wait(STRANGER, BURST);)
        assert_true(broe_clock() < limit);
    assert_false(is_told_to_wait(OWNER, 1));
    assert_others_are_served();
    for (int64_t limit = broe_clock() + 60 * BROE_SECOND; is_told_to_wait(STRANGER, 1);) {
        assert_true(broe_clock() < limit);
        broe_pause_for(BROE_SECOND);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(malformed_requests_are_refused, end_daemon),
        cmocka_unit_test_teardown(a_size_out_of_range_is_refused, end_daemon),
        cmocka_unit_test_teardown(only_a_thread_of_the_peer_is_reserved, end_daemon),
        cmocka_unit_test_teardown(a_process_that_took_over_the_peers_number_is_not_reserved,
                                  end_daemon),
        cmocka_unit_test_teardown(a_descriptor_that_is_slow_to_close_holds_up_nobody, end_daemon),
        cmocka_unit_test_teardown(a_flood_of_silent_connections_is_turned_away, end_daemon),
        cmocka_unit_test_teardown(a_flood_of_requests_whose_answers_are_never_read_holds_up_nobody,
                                  end_daemon),
        cmocka_unit_test_teardown(a_user_who_keeps_the_daemon_busy_is_told_to_wait, end_daemon),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
