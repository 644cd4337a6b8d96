/* LBRA as its paper prints it (appendix A.1), with our corrections: the oracle for the fast one. */
#pragma once

#include "controlplane/algorithms/graph.h"

#define PLAIN_MAX_NODES 80

/* All is indexed by node, and keeps the paper's names. */
struct plain {
	uint32_t count;
	bool destination_even;
	bool is_origin[PLAIN_MAX_NODES];
	uint64_t cap[PLAIN_MAX_NODES][PLAIN_MAX_NODES];
	bool S[PLAIN_MAX_NODES][PLAIN_MAX_NODES]; /* next hops */
	bool P[PLAIN_MAX_NODES][PLAIN_MAX_NODES]; /* nodes passed */
	uint64_t b[PLAIN_MAX_NODES];              /* feasible bandwidth */
	uint32_t T[PLAIN_MAX_NODES * PLAIN_MAX_NODES / 2][2];
	uint32_t links;
	uint32_t turns;
};

void plain_lbra(struct plain *plain, const struct graph *graph, uint32_t destination);

/* The part of node i's traffic that goes to node k. */
double plain_share(const struct plain *plain, uint32_t i, uint32_t k);
