#include "state.h"

#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "log.h"

#define STATE_FORMAT 1
#define STATE_FILE "state.json"
#define NEXT_STATE_FILE "state.json.part"

static json_t *slot_json(const struct broe_slot *slot)
{
    if (!slot->region)
        return json_null();
    return json_pack("{ss sI si}", "memory", slot->region->name, "inode",
                     (json_int_t)broe_memory_inode(slot->region->file), "seat", (int)slot->number);
}

static json_t *session_json(const struct session *session)
{
    const struct broe_grant *grant = &session->grant;
    json_t *locks = json_array();

    for (size_t use = 0; use < grant->terms.lock_count; use++)
        json_array_append_new(locks, slot_json(&grant->locks[use]));
    return json_pack("{ss si si sI sI sI si si sI sI so so}", "server", grant->terms.name,
                     "process", session->thread.process, "thread", session->thread.id, "born",
                     (json_int_t)session->thread.born, "user", (json_int_t)session->user,
                     "opened_at_ns", (json_int_t)session->opened_at, "spare_tasks",
                     (int)session->spare_tasks, "layout", (int)grant->layout->version, "margin_ns",
                     (json_int_t)grant->terms.margin, "page_inode",
                     (json_int_t)broe_memory_inode(grant->memory_file), "board",
                     slot_json(&grant->ceilings), "locks", locks);
}

void state_save(const struct daemon *daemon)
{
    json_t *components = json_array();
    json_t *sessions = json_array();

    for (size_t i = 0; i < daemon->system->count; i++) {
        const struct component *component = daemon->system->components[i];

        json_array_append_new(components, json_pack("{ss sI sb sb ss}", "name", component->name,
                                                    "owner", (json_int_t)component->owner,
                                                    "transient", component->transient, "withdrawn",
                                                    component->withdrawn, "text", component->text));
    }
    for (size_t i = 0; i < registry_of(daemon)->count; i++)
        json_array_append_new(sessions, session_json(registry_of(daemon)->sessions[i]));

    json_t *state =
        json_pack("{si so so}", "format", STATE_FORMAT, "components", components, "open", sessions);
    char *text = json_dumps(state, JSON_COMPACT);
    int file = openat(daemon->state_folder, NEXT_STATE_FILE,
                      O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0600);

    if (!text || file < 0 || write(file, text, strlen(text)) != (ssize_t)strlen(text) ||
        renameat(daemon->state_folder, NEXT_STATE_FILE, daemon->state_folder, STATE_FILE) != 0)
        say(LOG_ERR,
            "cannot save the state (%s), so a restart would lose this change; make room in its "
            "folder",
            strerror(errno));
    if (file >= 0)
        close(file);
    free(text);
    json_decref(state);
}

void state_forget(const struct daemon *daemon)
{
    unlinkat(daemon->state_folder, STATE_FILE, 0);
}

bool state_load(const struct daemon *daemon, json_t **state, struct broe_error *error)
{
    int file = openat(daemon->state_folder, STATE_FILE, O_RDONLY | O_CLOEXEC | O_NOFOLLOW);
    json_error_t cause;

    if (file < 0)
        return errno == ENOENT ||
               broe_fail(error, BROE_MACHINE_REFUSED,
                         "cannot read " STATE_FILE " (%s); check its rights", strerror(errno));
    *state = json_loadfd(file, 0, &cause);
    close(file);
    if (json_integer_value(json_object_get(*state, "format")) > STATE_FORMAT)
        return broe_fail(
            error, BROE_BAD_INPUT,
            STATE_FILE
            " is of a later format than %d; upgrade broed, or stop the applications and remove it",
            STATE_FORMAT);
    return json_integer_value(json_object_get(*state, "format")) > 0 ||
           broe_fail(
               error, BROE_BAD_INPUT,
               STATE_FILE
               " is damaged; stop the applications, remove it, and start the components again");
}
