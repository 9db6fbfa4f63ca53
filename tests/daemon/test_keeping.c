/* The daemon loses nothing: no shared data, no mark of a dead holder, and no change that it has
 * granted. */
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "daemon/rig.h"
#include "linux/client/wire.h"
#include "linux/system/machine.h"
#include "linux/system/sys.h"

#define SERVER(name, budget) "[server " name "]\nBudget=" budget "\nPeriod=20ms\n"
#define KEEPER(size) "[resource a]\nSize=" size "\n" SERVER("s", "2ms") "Holds=a:200us\n"

static const char *state_folder(void)
{
    return scratch_path("socket.state");
}

static void restart_daemon(int signal)
{
    daemon_end(signal);
    daemon_start();
}

static void visit(const char *finding)
{
    struct client *client = client_start("s", "visit", 0);

    client_expect(client, "running");
    assert_string_equal(client_read_line(client), finding);
    assert_int_equal(client_end(client, 0), 0);
}

static struct client *hold(void)
{
    struct client *client = client_start("s", "hold", 0);

    client_expect(client, "running");
    client_expect(client, "holding");
    return client;
}

/* The process that has a record lock on the state folder, or 0. */
static pid_t store_process(void)
{
    struct flock lock = {.l_type = F_WRLCK};
    int folder = open(state_folder(), O_RDONLY);

    assert_int_equal(fcntl(folder, F_GETLK, &lock), 0);
    close(folder);
    return lock.l_type == F_UNLCK ? 0 : lock.l_pid;
}

static void await_store_other_than(pid_t last, bool wants_one)
{
    for (int tries = 0; store_process() == last || !store_process() == wants_one; tries++) {
        assert_true(tries < 20000);
        usleep(1000);
    }
}

TEST(shared_data_outlives_the_daemon_with_no_program_attached)
{
    daemon_start();
    admit("c", KEEPER("8"));
    visit("found 0\n");
    restart_daemon(SIGKILL);
    visit("found 1\n");
    restart_daemon(SIGTERM);
    restart_daemon(SIGKILL);
    visit("found 2\n");

    /* With the mechanism off. */
    daemon_end(SIGKILL);

    pid_t store = store_process();

    kill(store, SIGKILL);
    await_store_other_than(store, false);
    daemon_start();
    visit("found 0\n");
}

TEST(the_mark_of_a_dead_holder_outlives_the_daemon)
{
    daemon_start();
    admit("c", KEEPER("8"));
    client_end(hold(), SIGKILL);
    daemon_await("died holding a lock");
    restart_daemon(SIGKILL);
    visit("found 1, and a dead holder\n");

    /* This one dies while the daemon is away, and so leaves nobody with the memory. */
    struct client *holder = hold();

    daemon_end(SIGKILL);
    client_end(holder, SIGKILL);
    daemon_start();
    visit("found 3, and a dead holder\n");
    visit("found 4\n");
}

TEST(a_resource_that_grows_keeps_its_data_and_its_mark)
{
    daemon_start();
    admit("c", KEEPER("8"));
    client_end(hold(), SIGKILL);
    admit("c", KEEPER("100000"));
    visit("found 1, and a dead holder\n");
    restart_daemon(SIGKILL);
    visit("found 2\n");
}

TEST(the_store_is_replaced_if_it_dies_and_ends_with_the_last_resource)
{
    daemon_start();
    admit("c", KEEPER("8"));
    visit("found 0\n");

    pid_t store = store_process();

    kill(store, SIGKILL);
    await_store_other_than(store, true);
    restart_daemon(SIGKILL);
    visit("found 1\n");
    command_run(ARGUMENTS("stop", "c"), 0);
    await_store_other_than(-1, false);
}

TEST(a_component_of_resources_alone_keeps_them_while_their_users_come_and_go)
{
    daemon_start();
    admit("data", "[resource a]\nSize=8\n");
    assert_contains(outcome.out, "only resources");
    restart_daemon(SIGKILL);
    for (int round = 0; round < 2; round++) {
        admit("c", KEEPER("8"));
        visit(round ? "found 1\n" : "found 0\n");
        command_run(ARGUMENTS("stop", "c"), 0);
    }
    command_run(ARGUMENTS("stop", "data"), 0);
    command_run(ARGUMENTS("start", component_file("empty", "# nothing\n")), 2);
}

static void fill_up(bool full)
{
    int file = open(scratch_path("socket.state/filler"), O_WRONLY | O_CREAT | O_TRUNC, 0600);

    while (full && write(file, (char[512]){0}, 512) > 0)
        continue;
    close(file);
}

/* Anything that is open for writing would keep it from that. */
static void make_read_only(bool read_only)
{
    assert_int_equal(
        mount(NULL, state_folder(), NULL, MS_REMOUNT | (read_only ? MS_RDONLY : 0), "size=64k"), 0);
}

static void refuse_changes_while(void (*spoil)(bool), const char *cause)
{
    struct broe_reservation before, after;

    daemon_start();
    admit("running", SERVER("running", "2ms"));
    admit("closed", SERVER("closed", "2ms"));

    struct client *client = client_start("running", "busy", 0);

    client_expect(client, "running");
    ask_status();

    pid_t thread = (pid_t)server_field("running", "tid");

    broe_kernel_reservation(thread, &before);
    spoil(true);
    command_run(ARGUMENTS("start", component_file("new", SERVER("new", "2ms"))), 3);
    assert_contains(outcome.err, state_folder());
    assert_contains(outcome.err, cause);
    command_run(ARGUMENTS("start", component_file("running", SERVER("running", "4ms"))), 3);
    command_run(ARGUMENTS("stop", "running"), 3);
    client_expect(client_start("closed", "busy", 0), "cannot store");
    client_expect(client_start("", "busy", OWNER), "cannot store");
    for (int round = 0; round < 2; round++, restart_daemon(SIGKILL)) {
        ask_status();
        assert_int_equal(json_array_size(json_object_get(outcome.json, "servers")), 2);
        assert_int_equal(server_field("running", "budget_ns"), 2000000);
        assert_string_equal(json_string_value(json_object_get(server_entry("running"), "state")),
                            "running");
        assert_string_equal(json_string_value(json_object_get(server_entry("closed"), "state")),
                            "admitted");
        assert_int_equal(broe_kernel_reservation(thread, &after), 0);
        assert_int_equal(after.runtime, before.runtime);
    }
    spoil(false);
    client_expect(client_start("closed", "busy", 0), "running");
}

static int mount_small_folder(void **state)
{
    (void)state;
    mkdir(state_folder(), 0700);
    return geteuid() != 0
               ? 0
               : unshare(CLONE_NEWNS) || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) ||
                     mount("state", state_folder(), "tmpfs", 0, "size=64k,mode=700");
}

static int unmount_folder(void **state)
{
    mount(NULL, state_folder(), NULL, MS_REMOUNT, "size=1m");

    int status = end_daemon(state);

    umount2(state_folder(), MNT_DETACH);
    return status;
}

TEST(a_change_that_finds_the_folder_full_is_refused_and_changes_nothing)
{
    refuse_changes_while(fill_up, "No space left");
}

TEST(a_change_that_finds_the_folder_read_only_is_refused_and_changes_nothing)
{
    refuse_changes_while(make_read_only, "Read-only");
}

static void expect_servers(size_t count)
{
    ask_status();
    assert_int_equal(json_array_size(json_object_get(outcome.json, "servers")), count);
}

TEST(several_files_are_started_all_or_none_and_the_refused_one_is_named)
{
    const char *first = component_file("first", SERVER("first", "4ms"));
    const char *big = component_file("big", SERVER("big", "4ms"));
    const char *twin = component_file("twin", SERVER("first", "1ms"));
    const char *last = component_file("last", SERVER("last", "100us"));

    daemon_start();
    command_as(OWNER, ARGUMENTS("start", component_file("last", SERVER("last", "100us"))), 0);
    component_file("last", SERVER("last", "200us"));
    /* The user's share has room for only one of the two. */
    command_as(OWNER, ARGUMENTS("start", last, first, big), 1);
    assert_true(strncmp(outcome.err, big, strlen(big)) == 0);
    assert_contains(outcome.err, "none of the files was started");
    assert_string_equal(outcome.out, "");
    command_as(OWNER, ARGUMENTS("start", first, twin, last), 2);
    assert_true(strncmp(outcome.err, twin, strlen(twin)) == 0);
    expect_servers(1);
    assert_int_equal(server_field("last", "budget_ns"), 100000);
    command_as(OWNER, ARGUMENTS("start", first, last), 0);
    expect_servers(2);

    /* One by one, the first of these would not fit. */
    command_as(OWNER,
               ARGUMENTS("start", component_file("last", SERVER("last", "4ms")),
                         component_file("first", SERVER("first", "100us"))),
               0);
}

TEST(two_files_of_one_name_are_refused)
{
    daemon_start();
    mkdir(scratch_path("other"), 0755);
    command_run(ARGUMENTS("start", component_file("app", SERVER("x", "1ms")),
                          component_file("other/app", SERVER("y", "1ms"))),
                2);
    assert_contains(outcome.err, "it would be component app, and so would");
    expect_servers(0);
}

TEST(what_a_connection_adds_and_never_starts_is_forgotten)
{
    static const char text[] = SERVER("s", "1ms");
    struct broe_request request = {BROE_WIRE_VERSION, BROE_OPERATION_ADD, .name = "c"};
    struct broe_error error;
    struct broe_reply reply;

    daemon_start();
    for (int ending = 0; ending < 2; ending++) {
        int socket = broe_wire_connect(broe_socket_path(), &error);

        request.operation = BROE_OPERATION_ADD;
        broe_wire_ask(socket, &request, text, strlen(text));
        assert_int_equal(broe_wire_hear(socket, &reply, NULL, &error), 0);
        request.operation = ending ? BROE_OPERATION_START : BROE_OPERATION_STOP;
        broe_wire_ask(socket, &request, text, strlen(text));
        assert_int_equal(broe_wire_hear(socket, &reply, NULL, &error), -EINVAL);
        close(socket);
    }
    expect_servers(0);
}

TEST(a_name_in_users_that_is_no_user_is_pointed_out)
{
    daemon_start();
    admit("c",
          "[resource a]\nUsers=root no-such-user\n" SERVER("s", "1ms") "Users=60001, nor-this\n");
    assert_contains(outcome.err, "'no-such-user', which is no user");
    assert_contains(outcome.err, "'nor-this', which is no user");
    assert_null(strstr(outcome.err, "'root'"));
    assert_null(strstr(outcome.err, "'60001'"));
}

TEST(a_damaged_state_is_named_by_its_path_and_left_as_it_is)
{
    static const char *const states[] = {
        "{\"format\":1,\"compo", "{\"format\":1}",
        "{\"format\":1,\"components\":[{\"name\":\"c\",\"text\":\"[sever s]\"}]}"};
    const char *path = scratch_path("socket.state/state.json");
    char command[1024];

    daemon_start();
    daemon_end(SIGTERM);
    snprintf(command, sizeof command, "timeout 20 '%s' 2>'%s'", built("BROED"),
             scratch_path("said"));
    for (size_t i = 0; i < COUNT(states); i++) {
        scratch_file("socket.state/state.json", states[i]);

        int status = system(command); // NOLINT(cert-env33-c): the test's own command

        assert_int_equal(WEXITSTATUS(status), 2);
        assert_contains(contents(scratch_path("said")), path);
        assert_string_equal(contents(path), states[i]);
    }
    unlink(path);
}

TEST(a_thread_on_record_from_another_boot_is_left_alone)
{
    daemon_start();
    admit("c", SERVER("s", "1ms"));
    client_expect(client_start("s", "busy", 0), "running");
    daemon_end(SIGKILL);

    char *text = strdup(contents(scratch_path("socket.state/state.json")));

    strstr(text, "\"boot\":\"")[strlen("\"boot\":\"")] = 'x';
    scratch_file("socket.state/state.json", text);
    free(text);
    daemon_start();
    ask_status();
    assert_true(json_is_null(json_object_get(server_entry("s"), "pid")));
}

TEST(doctor_tells_a_user_that_the_daemon_serves_them)
{
    daemon_start();
    command_as(OWNER, ARGUMENTS("doctor"), 0);
    assert_contains(outcome.out, "the daemon serves this user");
    assert_contains(outcome.out, "a task ran in a server");
    assert_null(strstr(outcome.out, "setcap"));
}

TEST(a_floating_server_that_is_stopped_holds_up_a_partition_with_the_reason)
{
    require_partitions();
    daemon_start();
    admit("floating", SERVER("floating", "1ms"));

    struct client *client = client_start("floating", "busy", 0);

    client_expect(client, "running");
    kill(client->process, SIGSTOP);
    waitpid(client->process, NULL, WUNTRACED);
    ask_status();

    char path[64], text[128];

    snprintf(path, sizeof path, "/proc/%d/stat", (int)server_field("floating", "tid"));

    const char *field = strrchr(contents(path), ')');

    /* The 39th field is the CPU where it lies. */
    for (int i = 2; i < 39; i++)
        field = strchr(field + 1, ' ');
    snprintf(text, sizeof text, SERVER("pinned", "1ms") "CPU=%ld\n", strtol(field, NULL, 10));
    command_run(ARGUMENTS("start", component_file("pinned", text)), 3);
    assert_contains(outcome.err, "is stopped or frozen");
    kill(client->process, SIGCONT);
    admit("pinned", text);
}

TEST(a_pinned_component_is_not_refused_while_a_pinned_command_cleans_up)
{
    require_partitions();
    daemon_start();
    for (int round = 0; round < 5; round++) {
        command_run(ARGUMENTS("exec", "--budget=10ms", "--period=100ms", "--cpu=1", "true"), 0);
        admit("pinned", SERVER("pinned", "1ms") PINNED);
        command_run(ARGUMENTS("stop", "pinned"), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(shared_data_outlives_the_daemon_with_no_program_attached,
                                  end_daemon),
        cmocka_unit_test_teardown(the_mark_of_a_dead_holder_outlives_the_daemon, end_daemon),
        cmocka_unit_test_teardown(a_resource_that_grows_keeps_its_data_and_its_mark, end_daemon),
        cmocka_unit_test_teardown(the_store_is_replaced_if_it_dies_and_ends_with_the_last_resource,
                                  end_daemon),
        cmocka_unit_test_teardown(
            a_component_of_resources_alone_keeps_them_while_their_users_come_and_go, end_daemon),
        cmocka_unit_test_setup_teardown(
            a_change_that_finds_the_folder_full_is_refused_and_changes_nothing, mount_small_folder,
            unmount_folder),
        cmocka_unit_test_setup_teardown(
            a_change_that_finds_the_folder_read_only_is_refused_and_changes_nothing,
            mount_small_folder, unmount_folder),
        cmocka_unit_test_teardown(
            several_files_are_started_all_or_none_and_the_refused_one_is_named, end_daemon),
        cmocka_unit_test_teardown(two_files_of_one_name_are_refused, end_daemon),
        cmocka_unit_test_teardown(what_a_connection_adds_and_never_starts_is_forgotten, end_daemon),
        cmocka_unit_test_teardown(a_name_in_users_that_is_no_user_is_pointed_out, end_daemon),
        cmocka_unit_test_teardown(a_damaged_state_is_named_by_its_path_and_left_as_it_is,
                                  end_daemon),
        cmocka_unit_test_teardown(a_thread_on_record_from_another_boot_is_left_alone, end_daemon),
        cmocka_unit_test_teardown(doctor_tells_a_user_that_the_daemon_serves_them, end_daemon),
        cmocka_unit_test_teardown(
            a_floating_server_that_is_stopped_holds_up_a_partition_with_the_reason, end_daemon),
        cmocka_unit_test_teardown(
            a_pinned_component_is_not_refused_while_a_pinned_command_cleans_up, end_daemon),
    };

    require_deadline_scheduling();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
