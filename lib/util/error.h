/* A failure in words: its cause and its remedy. */
#pragma once

#include <stdbool.h>

#include "abi/failure.h"
#include "abi/limits.h"

#define BROE_OUT_OF_MEMORY "out of memory; free some, or raise the limit"

struct broe_origin {
    const char *file; /* NULL if it comes from no file */
    unsigned line;    /* 0 for the file as a whole */
};

struct broe_error {
    enum broe_failure failure;
    bool located; /* the text starts with a file's name */
    char text[BROE_ERROR_SIZE];
};

/* The arguments may include the error's own text. */
__attribute__((format(printf, 4, 5))) void broe_error_set(struct broe_error *error,
                                                          enum broe_failure failure,
                                                          struct broe_origin origin,
                                                          const char *format, ...);

/* These fill in the error and are false, so that a function can return them. */
#define broe_fail_at(error, failure, origin, ...)                                                  \
    (broe_error_set(error, failure, origin, __VA_ARGS__), false)
#define broe_fail(error, failure, ...)                                                             \
    broe_fail_at(error, failure, (struct broe_origin){0}, __VA_ARGS__)
#define broe_bad_input(error, origin, ...) broe_fail_at(error, BROE_BAD_INPUT, origin, __VA_ARGS__)
#define broe_out_of_memory(error) broe_fail(error, BROE_MACHINE_REFUSED, BROE_OUT_OF_MEMORY)
