/* This machine, as the analysis sees it. */
#pragma once

#include "analysis/platform.h"
#include "model/model.h"

/* The Linux target, with this machine's CPUs, and its limits and overheads as they first were. */
bool broe_this_machine(struct broe_platform *platform, enum broe_protocol protocol,
                       struct broe_error *error);

/* Refuses a server that is pinned to a CPU which this machine lacks. */
bool broe_check_cpus(const struct broe_model *model, struct broe_error *error);
