/* Traffic between the routers of a topology, from a REPETITA or CSV file. */
#pragma once

#include "common/vec.h"
#include "controlplane/tools/topology/load.h"

#define DEMANDS_MAX_COUNT 4000000U

struct demand {
	uint32_t from, to; /* distinct routers; a pair may come more than once, and adds up */
	double rate;       /* bit/s, above 0 */
};

struct demands VEC_OF(struct demand);

/* Warnings join those of the topology. On failure the demands are left empty. */
int demands_load(struct demands *demands, struct topology *topology, const char *path,
                 struct error *err);
int demands_parse(struct demands *demands, struct topology *topology, const char *path,
                  const void *data, size_t size, struct error *err);
