/* Copies the controller's state under the lock, and prints it once the lock is free again. */
#include "shared.h"

int main(void)
{
    struct broe_server *server;
    struct broe_lock *lock;

    must(broe_server_open("logger", &server));
    must(broe_lock_find(server, "state", &lock));
    must(broe_task_attach(server, "log", NULL));
    while (broe_task_wait() == 0) {
        struct state copy = *lock_state(lock);

        must(broe_unlock(lock));
        fprintf(stderr, "logger: cycle %u, angle %.4f, force %.3f\n", copy.cycles,
                (double)copy.angle, (double)copy.force);
    }
    must(broe_task_detach());
    return broe_server_close(server) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
