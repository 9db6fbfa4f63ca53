/* Finding a server's tasks and locks by name, and making local locks. */
#include "linux/server/params.h"
#include "linux/server/server.h"

int broe_task_find(struct broe_server *server, const char *name, struct broe_task **task)
{
    int status = broe_check_server_and_name(server, name);

    if (status != 0)
        return status;
    *task = broe_tasks_find(&server->tasks, name);
    if (!*task)
        return broe_refuse_format(-ENOENT,
                                  "the server has no task '%s'; declare it in the component file, "
                                  "or attach it with parameters",
                                  name);
    return 0;
}

int broe_lock_find(struct broe_server *server, const char *name, struct broe_lock **lock)
{
    int status = broe_check_server_and_name(server, name);

    if (status != 0)
        return status;
    *lock = broe_locks_find(&server->locks, name);
    if (!*lock)
        return broe_refuse_format(-ENOENT,
                                  "the server has not declared resource '%s'; name it in a Work= "
                                  "or in Holds=, or make a local one with broe_lock_create()",
                                  name);
    return 0;
}

static int create_lock(struct broe_server *server, const char *name, size_t size)
{
    struct broe_lock_terms terms = {.size = size};

    if (broe_locks_find(&server->locks, name))
        return broe_refuse_format(-EEXIST, "the server has a lock '%s'; choose another name", name);
    if (server->locks.count == BROE_MAX_LOCKS)
        return broe_refuse_format(-ENOSPC, "the server has %d locks; merge some", BROE_MAX_LOCKS);
    if (size > BROE_MAX_DATA_SIZE)
        return broe_refuse(-EINVAL, "a lock carries 1 GiB at most; allocate the data apart");
    memcpy(terms.name, name, strlen(name) + 1);
    /* From there the supervisor has its name, for a trace. */
    server->client.memory->locks[server->locks.count] = terms;
    return broe_locks_add(&server->locks, &terms, NULL);
}

int broe_lock_create(struct broe_server *server, const char *name, size_t size,
                     struct broe_lock **lock)
{
    int status = broe_check_server_and_name(server, name);

    if (status != 0)
        return status;
    pthread_mutex_lock(&server->mutex);
    status = create_lock(server, name, size);
    pthread_mutex_unlock(&server->mutex);
    return status == 0 ? broe_lock_find(server, name, lock) : status;
}
