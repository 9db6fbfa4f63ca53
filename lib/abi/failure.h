/* The kinds of failure. Each is an exit status of the command, and a field of a refusal. */
#pragma once

enum broe_failure {
    BROE_NOT_ADMITTED = 1,
    BROE_BAD_INPUT = 2,
    BROE_MACHINE_REFUSED = 3,
    BROE_COMPONENT_FAILED = 4,
};
