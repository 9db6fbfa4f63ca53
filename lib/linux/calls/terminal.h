/* When a read of a terminal returns, by its settings; see termios(3). */
#pragma once

#include <asm/ioctls.h>
#include <asm/termbits.h>
#include <linux/major.h>
#include <sys/sysmacros.h>

#include "linux/calls/files.h"

/* A terminal that is ready for writing takes this much without a wait. */
#define BROE_TERMINAL_PIECE 1024

struct broe_terminal_rule {
    size_t least;    /* bytes that it waits for; 0 if it never waits */
    int64_t timeout; /* for the first byte, or 0 */
    int64_t gap;     /* the timeout for each later one, or 0 */
};

static inline bool broe_is_pty_master(struct broe_file file)
{
    return file.device == makedev(TTYAUX_MAJOR, 2);
}

/*
 * False if it is no terminal; or if job control would stop the caller, which the kernel does only
 * to a thread that takes signals; or if poll() waits for more bytes than the read would.
 */
static inline bool broe_terminal_rule(int number, struct broe_file file, bool reads, size_t size,
                                      struct broe_terminal_rule *rule)
{
    struct termios settings;
    pid_t group = 0;

    *rule = (struct broe_terminal_rule){1};
    /* The settings that a master gives are its slave's. */
    if (broe_is_pty_master(file))
        return true;
    if (broe_syscall(SYS_ioctl, number, TCGETS, (long)&settings, 0, 0, 0) != 0)
        return false;
    if ((reads || settings.c_lflag & TOSTOP) &&
        broe_syscall(SYS_ioctl, number, TIOCGPGRP, (long)&group, 0, 0, 0) == 0 &&
        group != broe_syscall(SYS_getpgid, 0, 0, 0, 0, 0, 0))
        return false;
    if (!reads || settings.c_lflag & ICANON)
        return true;

    size_t least = settings.c_cc[VMIN];
    int64_t time = settings.c_cc[VTIME] * (BROE_SECOND / 10);

    if (least == 0)
        *rule = (struct broe_terminal_rule){time != 0, time};
    else if (least > 1 && time)
        *rule = (struct broe_terminal_rule){least, .gap = time};
    return time || least <= size;
}
