/* What other threads can tell a dispatcher about one of its tasks. */
#pragma once

enum broe_mail {
    BROE_MAIL_JOIN = 1,   /* the fiber is lent, and should run even if no job is due */
    BROE_MAIL_RETURN = 2, /* the fiber is lent again */
    BROE_MAIL_SIGNAL = 4, /* the home thread has a signal for it */
    BROE_MAIL_WAKE = 8,
    BROE_MAIL_EXTENSION = 16,
    BROE_MAIL_FUTEX = 32,   /* the listener has heard a wake-up */
    BROE_MAIL_BLOCKED = 64, /* a signal that the task blocks has become pending */
};
