/* The exec calls: the next program of this process gets the shim too, or is refused. */
#include <alloca.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "exec/policy.h"
#include "exec/program.h"
#include "exec/start.h"
#include "exec/thread.h"
#include "util/path.h"
#include "util/words.h"

#define PRELOAD "LD_PRELOAD="

/* A program to execute, as execveat() takes it; or by a name to look for, as execvpe() does. */
struct target {
    int folder;
    const char *path;
    int flags;
    bool searches;
};

static int execute(struct target target, char *const *arguments, char *const *environment)
{
    if (target.searches)
        return REAL(execvpe)(target.path, arguments, environment);
    if (target.folder == AT_FDCWD && !target.flags)
        return REAL(execve)(target.path, arguments, environment);
    return REAL(execveat)(target.folder, target.path, arguments, environment, target.flags);
}

static bool takes_shim(struct target target)
{
    struct broe_error error;
    char path[PATH_MAX];

    if (target.searches && !broe_find_program(target.path, path))
        return true;
    if (!target.searches && (target.folder == AT_FDCWD || *target.path == '/'))
        snprintf(path, sizeof path, "%s", target.path);
    else if (!target.searches)
        snprintf(path, sizeof path, "/proc/self/fd/%d%s%s", target.folder, *target.path ? "/" : "",
                 target.path);
    if (broe_program_takes_shim(path, &error) &&
        (access(shim_path, R_OK) == 0 ||
         broe_fail(&error, BROE_BAD_INPUT,
                   "%s could not read %s, and would leave its server; make that readable", path,
                   shim_path)))
        return true;
    shim_say("%s", error.text);
    return false;
}

/* Whatever the program has done to its environment, the next one needs the shim's part. */
static int replace(struct target target, char *const *arguments, char *const *environment)
{
    if (!shim_server())
        return execute(target, arguments, environment);
    if (!takes_shim(target)) {
        errno = EPERM;
        return -1;
    }

    struct broe_exec_text own_settings = broe_exec_settings_format(&settings);
    struct policy policy = thread_self() ? thread_self()->policy : (struct policy){SCHED_OTHER};
    char passed[64];
    const char *preloaded = "";
    bool has_settings = false;
    size_t count = 0;

    while (environment && environment[count])
        count++;

    char **entries = alloca((count + 5) * sizeof *entries);
    char **next = entries;

    for (size_t i = 0; i < count; i++) {
        has_settings |= broe_starts_with(environment[i], BROE_EXEC_VARIABLE "=");
        if (broe_starts_with(environment[i], PRELOAD))
            preloaded = environment[i] + strlen(PRELOAD);
        else
            *next++ = environment[i];
    }

    size_t size = sizeof PRELOAD + strlen(shim_path) + 1 + strlen(preloaded);
    bool lacks_shim = !strstr(preloaded, shim_path);

    *next = alloca(size);
    snprintf(*next++, size, PRELOAD "%s%s%s", lacks_shim ? shim_path : "",
             lacks_shim && *preloaded ? ":" : "", preloaded);
    snprintf(passed, sizeof passed, BROE_EXEC_POLICY_VARIABLE "=%d %d", policy.kind,
             policy.priority);
    if (policy_is_real_time(policy))
        *next++ = passed;
    if (!has_settings)
        *next++ = own_settings.text;
    if (!has_settings && shim_devices)
        *next++ = shim_devices;
    *next = NULL;
    return execute(target, arguments, entries);
}

/* For the calls that list their arguments. The environment may follow the last one. */
static int replace_listed(struct target target, const char *first, va_list rest,
                          bool has_environment)
{
    size_t count = 1;
    va_list counted;

    va_copy(counted, rest);
    for (const char *argument = first; argument; argument = va_arg(counted, const char *))
        count++;
    va_end(counted);

    const char **arguments = alloca(count * sizeof *arguments);

    arguments[0] = first;
    for (size_t i = 1; i < count; i++)
        arguments[i] = va_arg(rest, const char *);
    return replace(target, (char *const *)arguments,
                   has_environment ? va_arg(rest, char *const *) : environ);
}

#define LISTED(name, path, searches, has_environment)                                              \
    STANDS_IN int name(const char *(path), const char *arg, ...)                                   \
    {                                                                                              \
        va_list rest;                                                                              \
                                                                                                   \
        va_start(rest, arg);                                                                       \
        int status = replace_listed((struct target){AT_FDCWD, path, 0, searches}, arg, rest,       \
                                    has_environment);                                              \
        va_end(rest);                                                                              \
        return status;                                                                             \
    }

LISTED(execl, path, false, false)
LISTED(execle, path, false, true)
LISTED(execlp, file, true, false)

STANDS_IN int execve(const char *path, char *const argv[], char *const envp[])
{
    return replace((struct target){AT_FDCWD, path}, argv, envp);
}

STANDS_IN int execv(const char *path, char *const argv[])
{
    return replace((struct target){AT_FDCWD, path}, argv, environ);
}

STANDS_IN int execvpe(const char *file, char *const argv[], char *const envp[])
{
    return replace((struct target){AT_FDCWD, file, .searches = true}, argv, envp);
}

STANDS_IN int execvp(const char *file, char *const argv[])
{
    return replace((struct target){AT_FDCWD, file, .searches = true}, argv, environ);
}

STANDS_IN int execveat(int fd, const char *path, char *const argv[], char *const envp[], int flags)
{
    return replace((struct target){fd, path, flags}, argv, envp);
}

STANDS_IN int fexecve(int fd, char *const argv[], char *const envp[])
{
    return replace((struct target){fd, "", AT_EMPTY_PATH}, argv, envp);
}
