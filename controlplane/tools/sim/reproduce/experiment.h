/* The papers' experiments, a file each. */
#pragma once

#include <stdint.h>

#include "controlplane/tools/sim/reproduce/report.h"

struct experiment_options {
	uint64_t seed;
	bool quick; /* fewer and smaller networks: about a second, for tests */
};

struct experiment {
	const char *name;
	const char *title;
	const char *paper; /* authors, title and year */
	int (*run)(const struct experiment_options *options, struct report *report,
	           struct error *err);
};

extern const struct experiment experiment_tree;
extern const struct experiment experiment_scale_free;
extern const struct experiment experiment_lbra;
extern const struct experiment experiment_hop_limited;
extern const struct experiment experiment_distance_vector;
