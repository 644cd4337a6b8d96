/* Demands that were measured at several times, and their reduction to one matrix. */
#pragma once

#include "controlplane/tools/topology/options.h"
#include "controlplane/topology/topology.h"

struct sample {
	struct demand demand; /* its rate may be 0 */
	uint32_t time;        /* numbered in order of first appearance */
};

struct samples {
	VEC(struct sample) list;
	GHashTable *time_by_name;
	GPtrArray *times;
};

/* `time` is NULL in a file without times. */
void samples_add(struct samples *samples, struct demand demand, const char *time);
/* Gives the demands, and tells the topology how they were combined. */
void samples_combine(struct samples *samples, enum read_samples how, struct demands *demands,
                     struct topology *topology, const char *path);
void samples_free(struct samples *samples);
