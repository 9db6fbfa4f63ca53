#include "linux/calls/devices.h"

#include <dirent.h>
#include <linux/sockios.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "linux/system/failure.h"

#define GPIO_IOCTLS 0xb4
#define GPIO_CHIP "gpiochip"

bool broe_devices_have(const struct broe_devices *devices, struct broe_file file)
{
    for (unsigned i = 0; file.kind == BROE_FILE_DEVICE && i < devices->count; i++)
        if (devices->numbers[i] == file.device)
            return true;
    return false;
}

static int add(struct broe_devices *devices, const char *name, dev_t number)
{
    if (broe_devices_have(devices, (struct broe_file){BROE_FILE_DEVICE, number}))
        return 0;
    if (devices->count == BROE_MAX_DEVICES)
        return broe_refuse_format(-ENOSPC, "a server can declare %d devices; name fewer",
                                  BROE_MAX_DEVICES);
    if (strstr(name, GPIO_CHIP))
        devices->has_gpio = true;
    devices->numbers[devices->count] = number;
    devices->count++;
    return 0;
}

/* Returns -ENODEV if it has none. */
static int add_folder(struct broe_devices *devices, const char *path)
{
    DIR *folder = opendir(path);
    int status = -ENODEV;
    struct stat found;

    if (!folder)
        return status;
    for (const struct dirent *entry; status != -ENOSPC && (entry = readdir(folder));)
        if (fstatat(dirfd(folder), entry->d_name, &found, 0) == 0 && S_ISCHR(found.st_mode))
            status = add(devices, entry->d_name, found.st_rdev);
    closedir(folder);
    return status;
}

int broe_devices_add(struct broe_devices *devices, const char *path)
{
    char target[PATH_MAX];
    struct stat found;

    if (!realpath(path, target) || stat(target, &found) != 0)
        return broe_refuse_format(-ENOENT,
                                  "cannot find the device %s (%s); correct the path, or plug it in",
                                  path, strerror(errno));

    int status =
        S_ISCHR(found.st_mode) ? add(devices, target, found.st_rdev) : add_folder(devices, target);

    if (status == -ENODEV)
        return broe_refuse_format(status,
                                  "%s is no character device, and no folder that has one; name one "
                                  "under /dev",
                                  path);
    return status;
}

long broe_device_call(struct broe_wait *wait, const struct broe_call *call)
{
    struct broe_executor *executor = wait->task->fiber.executor;
    bool was_masked = executor->masked;

    broe_executor_mask(executor, true);

    long result = broe_call_undisturbed(call);

    broe_executor_mask(executor, was_masked);
    return result;
}

static bool only_asks(unsigned request)
{
    return request == FIONREAD || request == FIONBIO || request == TIOCOUTQ ||
           request == SIOCGSTAMP || request == SIOCGSTAMPNS;
}

long broe_serve_ioctl(struct broe_wait *wait, const struct broe_call *call)
{
    const struct broe_devices *devices = wait->task->table->devices;
    struct broe_file file = broe_file_of((int)call->arguments[0]);
    unsigned request = (unsigned)call->arguments[1];

    if (broe_devices_have(devices, file) ||
        (file.kind == BROE_FILE_ANONYMOUS && devices->has_gpio &&
         _IOC_TYPE(request) == GPIO_IOCTLS))
        return broe_device_call(wait, call);
    if ((file.kind == BROE_FILE_SOCKET || file.kind == BROE_FILE_PIPE) && only_asks(request))
        return broe_call_undisturbed(call);
    return BROE_RELAY;
}

long broe_serve_device_clock(struct broe_wait *wait, const struct broe_call *call)
{
    struct broe_file file = broe_file_of(~((clockid_t)call->arguments[0] >> 3));

    return broe_devices_have(wait->task->table->devices, file) ? broe_device_call(wait, call)
                                                               : BROE_RELAY;
}
