/* Components come and go: each change is planned whole, checked, and then put into effect. */
#pragma once

#include "daemon.h"

/*
 * Admits all of the batch or none, each in place of one of the same name. It takes the components
 * over in any case. If there are several, a refusal begins with the file of the one to blame.
 */
bool daemon_admit(struct daemon *daemon, struct batch *batch, struct broe_error *error);

/* Frees the memory that no component declares any more, and has the rest kept. */
void daemon_prune(struct daemon *daemon);

/* Stops its servers. It goes once they are closed. */
bool daemon_withdraw(struct daemon *daemon, struct component *component, bool by_its_unit,
                     struct broe_error *error);

/* Drops the withdrawn components that can go. */
void daemon_tidy(struct daemon *daemon);

/* One that has a server of this component open, or NULL. */
const struct session *daemon_session_of(const struct daemon *daemon,
                                        const struct component *component);
