/*
 * Random histories. A seed gives a small network, a mode, and a script of failures, partitions,
 * restarts and changes, played over lossy links. The network is checked as the script leaves it,
 * and again once everything is mended.
 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "common/error.h"

struct history_options {
	const char *algorithm;    /* NULL to draw one */
	const char *distribution; /* likewise */
	FILE *trace;              /* where to describe the history, or NULL */
};

/* Returns a negative errno, and the broken invariant, if the history shows a fault. */
int history_run(uint64_t seed, const struct history_options *options, struct error *err);
