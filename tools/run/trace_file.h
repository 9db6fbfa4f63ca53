/* A file to write while signals are blocked. A reader that stops cannot keep Ctrl-C waiting. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

struct trace_file {
    int descriptor;
    int cause; /* the errno of the first write that failed; all later ones fail too */
};

/* Appends, and overwrites nothing yet. Closing the stream closes the trace_file. */
FILE *trace_file_open(const char *path, struct trace_file *trace_file);

/* Discards what the file had in it. */
bool trace_file_empty(const struct trace_file *trace_file);
