/*
 * One destination's routes, made from an algorithm's weights on arcs.
 *
 * This is where segments vanish: an arc into a segment and each arc out of it become one hop to a
 * real router, with the product of their shares.
 */
#pragma once

#include "controlplane/algorithms/method.h"

struct route_entry {
	uint32_t first_hop; /* the alternates follow the hops */
	uint32_t own_weight;
	uint16_t level;
	uint16_t lift;
	uint8_t status;
	uint8_t hop_count;
	uint8_t alternate_count;
	bool ends_hold;
};

struct route_column {
	struct route_entry *entries; /* one for each source */
	struct route_hop *hops;
};

/* A hop whose weight is not yet scaled to an integer. */
struct candidate {
	struct route_hop hop;
	double weight;
};

struct candidates VEC_OF(struct candidate);
struct route_hops VEC_OF(struct route_hop);

struct column_builder {
	const struct job *job;
	const double *weights;
	struct alternates *alternates; /* NULL unless they are wanted */
	struct ends *ends;
	struct candidates candidates;
	struct route_hops hops;
};

/* With empty columns. */
struct routes *routes_new(const struct graph *graph, uint32_t source);
void column_set_hops(struct route_column *column, const struct route_hops *hops);

void column_builder_init(struct column_builder *builder, const struct job *job, double *weights);
void column_builder_free(struct column_builder *builder);

/* Makes the destination's column of the job's routes from the weights as they are now. */
void column_build(struct column_builder *builder, uint32_t destination);
