/* Synthetic networks. They are connected, and the same parameters give the same network. */
#pragma once

#include "controlplane/topology/topology.h"

enum topology_model {
	TOPOLOGY_BARABASI_ALBERT, /* grows from a clique of m routers: 37 links at n = 20, m = 2 */
	TOPOLOGY_WAXMAN,          /* grows as in BRITE, preferring near routers: n * m links */
	TOPOLOGY_ERDOS_RENYI,     /* about n * m links, or each pair with `probability` */
	TOPOLOGY_FULL_MESH,
	TOPOLOGY_SHARED_SEGMENT,
	TOPOLOGY_MODEL_COUNT,
};

/* Each link draws one value, uniformly, for all its ends. */
struct topology_range {
	uint64_t min, max;
};

/* Zero selects the default of every field but the first three. */
struct topology_recipe {
	enum topology_model model;
	uint32_t routers;
	uint64_t seed;
	uint32_t links_per_router;            /* m; 2 */
	double probability;                   /* Erdos-Renyi only */
	struct topology_range bandwidth;      /* bit/s; 1G */
	struct topology_range broadcast_cost; /* not given */
	uint64_t delay_us;                    /* 1 ms */
};

int topology_generate(struct topology *topology, const struct topology_recipe *recipe,
                      struct error *err);

const char *topology_model_name(enum topology_model model);
int topology_model_parse(const char *name, enum topology_model *model, struct error *err);
