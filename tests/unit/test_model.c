#include <stdio.h>
#include <stdlib.h>

#include "support/scratch.h"
#include "support/test.h"
#include "util/duration.h"

#define US BROE_MICROSECOND
#define MS BROE_MILLISECOND
#define SERVER "[server s]\nBudget=1ms\nPeriod=4ms\n"
#define TASK SERVER "[resource r]\n[task s.t]\n"

TEST(every_key_is_read)
{
    struct broe_model model;

    load_model(&model, "[task e.spark]\nPeriod=20ms\nDeadline=15ms\nOffset=1ms\nPriority=10\n"
                       "Arrival=sporadic\nWork=400us bus:(100us map:50us) 1.5us\nActual=forever\n"
                       "[resource bus]\nSize=8\n[resource e.map]\n[resource can]\n"
                       "[server e]\nBudget=2ms\nPeriod=5ms\nScheduler=fp\nSections=preemptive\n"
                       "CPU=1\nHolds=can:300us\nExec=./e \"a # b\" c # comment\n");

    const struct broe_model_server *server = model.servers;
    const struct broe_model_task *task = server->tasks;
    const struct broe_step steps[] = {
        {BROE_STEP_COMPUTE, 400 * US}, {BROE_STEP_LOCK, 0, 2},       {BROE_STEP_COMPUTE, 100 * US},
        {BROE_STEP_LOCK, 0, 0},        {BROE_STEP_COMPUTE, 50 * US}, {BROE_STEP_UNLOCK, 0, 0},
        {BROE_STEP_UNLOCK, 0, 2},      {BROE_STEP_COMPUTE, 1500},
    };

    assert_true(server->budget == 2 * MS && server->period == 5 * MS && server->cpu == 1);
    assert_true(server->policy == BROE_POLICY_FP && server->preemptive_sections);
    assert_string_equal(server->command[1], "a # b");
    assert_string_equal(server->command[2], "c");
    assert_null(server->command[3]);
    assert_ptr_equal(server->uses[0].resource->server, server);
    assert_int_equal(server->uses[1].stated_hold, 300 * US);
    assert_int_equal(server->uses[2].resource->size, 8);
    assert_true(task->timing.period == 20 * MS && task->timing.deadline == 15 * MS);
    assert_true(task->offset == MS && task->timing.level == broe_level_of_priority(10));
    assert_int_equal(task->timing.arrival, BROE_ARRIVAL_SPORADIC);
    assert_true(broe_work_is_endless(&task->actual));
    assert_int_equal(task->work.step_count, COUNT(steps));
    for (size_t i = 0; i < COUNT(steps); i++) {
        assert_int_equal(task->work.steps[i].kind, steps[i].kind);
        assert_int_equal(task->work.steps[i].duration, steps[i].duration);
        assert_int_equal(task->work.steps[i].use, steps[i].use);
    }
    broe_model_free(&model);
}

TEST(a_resource_may_be_named_wait)
{
    struct broe_model model;

    load_model(&model, "[resource wait]\n[server s]\nBudget=1ms\nPeriod=4ms\n"
                       "[task s.t]\nWork=wait:10us wait 2ms wait : 5us WAIT 1ms\n");
    assert_int_equal(model.tasks->work.total, 15 * US);
    assert_int_equal(model.tasks->work.waits, 2);
    assert_int_equal(model.tasks->work.waited, 3 * MS);
    broe_model_free(&model);
}

TEST(absent_keys_take_their_defaults)
{
    struct broe_model model;

    load_model(&model, TASK "Period=9ms\nWork=1ms\n[task s.busy]\nWork=1ms\n");
    assert_true(model.servers->cpu == BROE_FLOATING && model.servers->policy == BROE_POLICY_EDF);
    assert_false(model.servers->preemptive_sections);
    assert_int_equal(model.tasks[0].timing.deadline, 9 * MS);
    assert_int_equal(model.tasks[0].actual.total, MS);
    assert_int_equal(model.tasks[1].timing.arrival, BROE_ARRIVAL_ALWAYS);
    assert_int_equal(model.tasks[1].timing.level, BROE_LEVEL_BACKGROUND);
    broe_model_free(&model);
}

TEST(files_share_a_global_resource_at_the_largest_size)
{
    const char *paths[] = {
        scratch_file("a", "[resource bus]\nSize=9000\n[server a]\nBudget=1ms\nPeriod=4ms\n"),
        scratch_file("b", "[resource bus]\nSize=16\n[task a.t]\nWork=bus:1us\n"),
    };
    struct broe_model model;
    struct broe_error error;

    assert_true(broe_model_load(&model, paths, 2, &error));
    assert_int_equal(model.resource_count, 1);
    assert_int_equal(model.resources->size, 9000);
    assert_int_equal(model.servers->task_count, 1);
    broe_model_free(&model);
}

static void assert_reads_as_clean(const char *bytes, size_t size)
{
    const char *path = scratch_bytes("saved", bytes, size);
    struct broe_model model;
    struct broe_error error;

    if (!broe_model_load(&model, &path, 1, &error))
        fail_msg("%s", error.text);
    assert_int_equal(model.servers->budget, 500 * US);
    assert_int_equal(model.servers->period, 4 * MS);
    assert_int_equal(model.servers->period_origin.line, 3);
    broe_model_free(&model);
}

TEST(files_read_the_same_however_they_were_saved)
{
    static const char *const saved[] = {
        "[server s]\r\nBudget=500us\r\nPeriod=4ms\r\n",
        "[server s]\rBudget=500us\rPeriod=4ms",
        "\xef\xbb\xbf[server s]\nBudget=500\xc2\xb5s\nPeriod=4\xc2\xa0ms\n",
        "[server s]\nBudget=500\xce\xbcs\nPeriod=.004s\n",
        "[server s]\nBUDGET=500\u202f\u039cS\nPeriod=4\u2009ms\n",
        "[server s] # caf\xe9\nBudget=500\xb5s\nPeriod=4ms\n",
        "  [ SERVER\ts ]\n\tbudget = 0.5 MS ; half\n  PERIOD= 4 ms\t# whole\n",
    };
    static const char latin[] = "[server s]\r\nBudget=500\xb5s\r\nPeriod=4ms";
    char wide[2 * sizeof latin + 1] = "\xff\xfe";
    char *long_line;

    for (size_t i = 0; i < COUNT(saved); i++)
        assert_reads_as_clean(saved[i], strlen(saved[i]));
    for (size_t i = 0; latin[i]; i++)
        wide[2 + 2 * i] = latin[i];
    assert_reads_as_clean(wide, sizeof wide - 1);
    assert_reads_as_clean(wide + 2, sizeof wide - 3);
    assert_true(asprintf(&long_line, "[server s]\nBudget=%100000s\nPeriod=4ms", "500us") > 0);
    assert_reads_as_clean(long_line, strlen(long_line));
    free(long_line);
}

static void assert_refused(const char *path, unsigned line, const char *cause)
{
    struct broe_model model;
    struct broe_error error;
    char place[256];

    if (broe_model_load(&model, &path, 1, &error))
        fail_msg("accepted, and not refused with: %s", cause);
    snprintf(place, sizeof place, line ? "%s:%u: " : "%s: ", path, line);
    assert_int_equal(error.failure, BROE_BAD_INPUT);
    assert_contains(error.text, cause);
    assert_contains(error.text, place);
}

TEST(each_mistake_is_named_with_its_line)
{
    static const struct {
        const char *text;
        unsigned line;
        const char *cause;
    } mistakes[] = {
        {"", 1, "no server is declared"},
        {"Budget=1ms\n", 1, "outside any section"},
        {"[server s\n", 1, "must end its line with ']'"},
        {"[service s]\n", 1, "unknown section"},
        {"[server]\n", 1, "is not a name"},
        {"[server a b]\n", 1, "'a b' is not a name"},
        {"[server s]\nPeriod=1ms\n", 1, "has no Budget="},
        {"[server s]\nBudget=1ms\nPeriod=4ms\nDevices=spidev0.0\n", 4, "is not a whole path"},
        {"[server s]\nBudget=1ms\nPeriod=4ms\nRelayPriority=0\n", 4, "from 1 to 99"},
        {"[server s]\nBudget=1ms\nPeriod=4ms\n[task s.t]\nWork=1us wait\n", 5, "say for how long"},
        {"[server s]\nBudget=1ms\nPeriod=4ms\n[task s.t]\nWork=1us wait:1ms\n", 5, "has no colon"},
        {"[server s]\nBudget=1ms\nPeriod=4ms\n[task s.t]\nWork=wait 1ms\n", 5, "nothing but wait"},
        {"[resource r]\n[server s]\nBudget=1ms\nPeriod=4ms\n[task s.t]\nWork=r:(1us wait 1ms)\n", 6,
         "waits while it holds 'r'"},
        {"[server s]\nBudget=5ms\nPeriod=4ms\n", 2, "5ms, exceeds its period, 4ms"},
        {"[server s]\nBudget=5\nPeriod=4ms\n", 2, "needs a unit"},
        {"[server s]\nBudget=-1ms\nPeriod=4ms\n", 2, "is negative"},
        {"[server s]\nBudget=0ms\nPeriod=4ms\n", 2, "is zero"},
        {"[server s]\nBudget=1,5ms\nPeriod=4ms\n", 2, "decimal comma"},
        {"[server s]\nBudget=0.5ns\nPeriod=4ms\n", 2, "finer than a nanosecond"},
        {"[server s]\nBudget=1ms 2ms\nPeriod=4ms\n", 2, "goes on after its unit"},
        {"[server s]\nBudget=1ms\nPeriod=99999999999999999999s\n", 3, "too long"},
        {SERVER "Budgte=1ms\n", 4, "did you mean Budget="},
        {SERVER "Colour=red\n", 4, "it takes Budget= Scheduler="},
        {SERVER "Budget=2ms\n", 4, "already set on line 2"},
        {SERVER "CPU=\n", 4, "has no value"},
        {SERVER "CPU=-1\n", 4, "from 0 to 1023"},
        {SERVER "Scheduler=rr\n", 4, "use edf or fp"},
        {SERVER "Exec=\"a\n", 4, "leaves a quote open"},
        {SERVER "nonsense\n", 4, "cannot read 'nonsense'"},
        {SERVER SERVER, 4, "already declared at"},
        {SERVER "Holds=bus:1us\n", 4, "resource 'bus' is not declared"},
        {SERVER "Holds=1us\n", 4, "lists resource:duration"},
        {SERVER "Holds=m:1us\n[resource s.m]\n", 4, "is local"},
        {SERVER "Holds=r:1us r:2us\n[resource r]\n", 4, "twice"},
        {SERVER "[resource r]\n[resource s.r]\n", 5, "would hide the global"},
        {SERVER "[task t]\n", 4, "names no server"},
        {SERVER "[task u.t]\nWork=1ms\n", 4, "server 'u' is not declared"},
        {TASK, 5, "has no Work="},
        {TASK "Work=1ms\n[task s.t]\n", 7, "already declared at"},
        {TASK "Work=1ms q:1ms\n", 6, "resource 'q' is not declared"},
        {TASK "Work=u.m:1ms\n", 6, "not a resource that server s can use"},
        {TASK "Work=r:100\n", 6, "needs a unit"},
        {TASK "Work=r:(1ms\n", 6, "leaves a section open"},
        {TASK "Work=1ms)\n", 6, "closes nothing"},
        {TASK "Work=r:(r:1ms)\n", 6, "inside itself"},
        {TASK "Work=r:(1ms 1ms)\n", 6, "on 'r', 2ms, exceeds its budget, 1ms"},
        {SERVER "Holds=r:2ms\n[resource r]\n", 4, "exceeds its budget"},
        {TASK "Work=0ms\n", 6, "takes no time"},
        {TASK "Work=forever\n", 6, "put that in Actual="},
        {TASK "Work=1000000s 1s\n", 6, "adds up to more"},
        {TASK "Work=1ms\nActual=r:1ms\n", 7, "which Work= does not"},
        {TASK "Work=1ms\nDeadline=1ms\n", 7, "add Period="},
        {TASK "Work=1ms\nPriority=1\n", 7, "means nothing under EDF"},
        {SERVER
         "Scheduler=fp\n[task s.a]\nPeriod=1s\nPriority=1\nWork=1ms\n[task s.b]\nPeriod=1s\n",
         9, "only one has a Priority="},
    };

    for (size_t i = 0; i < COUNT(mistakes); i++)
        assert_refused(scratch_file("bad", mistakes[i].text), mistakes[i].line, mistakes[i].cause);
}

TEST(what_is_not_a_component_file_is_refused)
{
    assert_refused(scratch_path("missing"), 0, "cannot read it");
    assert_refused(scratch_path(""), 0, "cannot read it");
    assert_refused(scratch_bytes("binary", "\177ELF\0\0\1", 7), 0, "not a text file");
    assert_refused("/dev/zero", 0, "larger than 16 MiB");
}

TEST(durations_are_written_as_they_are_read)
{
    uint64_t seed = 3;

    assert_string_equal(broe_duration_format(1500 * US).text, "1.5ms");
    assert_string_equal(broe_duration_round(999600).text, "1ms");
    assert_string_equal(broe_duration_round(12345678).text, "12.3ms");
    for (int i = 0; i < 10000; i++) {
        int64_t duration = broe_random(&seed, 0, BROE_DURATION_MAX >> i % 50);
        int64_t again = -1;

        assert_null(broe_duration_parse(broe_duration_format(duration).text, &again));
        assert_int_equal(again, duration);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_key_is_read),
        cmocka_unit_test(a_resource_may_be_named_wait),
        cmocka_unit_test(absent_keys_take_their_defaults),
        cmocka_unit_test(files_share_a_global_resource_at_the_largest_size),
        cmocka_unit_test(files_read_the_same_however_they_were_saved),
        cmocka_unit_test(each_mistake_is_named_with_its_line),
        cmocka_unit_test(what_is_not_a_component_file_is_refused),
        cmocka_unit_test(durations_are_written_as_they_are_read),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
