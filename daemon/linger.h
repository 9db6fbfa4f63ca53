/*
 * A client can pass a socket that lingers when it is closed, and whoever drops the last reference
 * sleeps until a signal comes. Between these two calls, one comes every millisecond.
 */
#pragma once

void linger_guard_begin(void);
void linger_guard_end(void);
