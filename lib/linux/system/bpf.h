/* What a seccomp filter would say to a call, without making it. */
#pragma once

#include <linux/filter.h>
#include <stdbool.h>

#include "linux/system/arch.h"

/* Only a filter that the kernel would refuse gets an answer that means nothing. */
bool broe_bpf_allows(const struct sock_fprog *filter, struct broe_call call);
