/* A 1 kHz controller. Each sample that arrives on its socket releases one job. */
#include <poll.h>
#include <sys/mman.h>

#include "link.h"
#include "shared.h"

#define CYCLE 0.001F
#define STIFFNESS 120.0F
#define DAMPING 20.0F

static float force_for(struct link_message sample, struct link_message before)
{
    float time = (float)(sample.cycle - before.cycle) * CYCLE;
    float speed = before.cycle && time > 0 ? (sample.value - before.value) / time : 0;

    return -STIFFNESS * sample.value - DAMPING * speed;
}

int main(void)
{
    int link = link_open(LINK_CONTROLLER);
    struct link_message before = {0};
    struct broe_server *server;
    struct broe_lock *lock;

    must(broe_server_open("controller", &server));
    must(broe_lock_find(server, "state", &lock));
    mlockall(MCL_CURRENT);
    must(broe_task_attach(server, "loop", NULL));
    must(broe_task_wake_on(link, POLLIN));
    while (broe_task_wait() == 0) {
        struct link_message sample = before;

        /* After a stall of the machine, only the newest sample counts. Two a job catch up. */
        for (int i = 0; i < 2 && link_receive(link, &sample); i++)
            continue;

        float force = force_for(sample, before);

        link_send(link, LINK_CONTROLLER, (struct link_message){sample.cycle, force});
        before = sample;

        struct state *state = lock_state(lock);

        *state = (struct state){state->cycles + 1, sample.value, force};
        must(broe_unlock(lock));
    }
    must(broe_task_detach());
    return broe_server_close(server) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
