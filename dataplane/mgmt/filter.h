/*
 * Compiles a libpcap filter on a thread of its own. A long filter takes seconds to optimise, and a
 * host name in one waits for DNS, while the management thread must go on sending probes.
 */
#pragma once

#include "common/error.h"

#include <pcap/pcap.h>

struct filter;

/* Fails with -EBUSY while too many are being compiled. */
int filter_compile(struct filter **result, const char *text, struct error *err);

/* Returns -EINPROGRESS, -EINVAL, or 0 with a program that lasts as long as the filter. */
int filter_result(const struct filter *filter, const struct bpf_insn **program, struct error *err);

/* Never waits: a compilation that still runs cleans up after itself. */
void filter_free(struct filter *filter);
