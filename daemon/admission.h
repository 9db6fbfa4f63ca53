/* Components come and go: each change is planned whole, checked, and then put into effect. */
#pragma once

#include "daemon.h"

/* Admits a component, in place of one of the same name. It takes the component over in any case. */
bool daemon_admit(struct daemon *daemon, struct component *component, struct broe_error *error);

/* Stops its servers. It goes once they are closed. */
void daemon_withdraw(struct daemon *daemon, struct component *component);

/* Drops the withdrawn components that can go. */
void daemon_tidy(struct daemon *daemon);

/* One that has a server of this component open, or NULL. */
const struct session *daemon_session_of(const struct daemon *daemon,
                                        const struct component *component);
