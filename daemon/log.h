/* The daemon's messages. They go to standard error, with their priority if that is the journal. */
#pragma once

#include <syslog.h>

__attribute__((format(printf, 2, 3))) void say(int priority, const char *format, ...);
