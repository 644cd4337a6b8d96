/*
 * What an algorithm has to supply: for one destination at a time, a weight on each arc.
 *
 * The arcs of positive weight must form no cycle, none may leave an origin, and each must lead to
 * an origin in the end. Weights are relative among the arcs of one node, segments included. Which
 * arcs are positive is decided in integers; only how much they get is floating point.
 */
#pragma once

#include "controlplane/algorithms/algorithm.h"

struct job {
	const struct graph *graph;
	const struct route_options *options;
	struct routes *routes; /* being made; a method may set hop_limit */
};

struct method {
	void *(*open)(const struct job *job);
	/* `weights` has an entry for each arc, and comes zeroed. */
	void (*weigh)(void *state, uint32_t destination, double *weights);
	void (*close)(void *state);
};

extern const struct method spf_method, lbra_method, mara_method, balanced_method,
	hop_limited_method, nearest_method;

static inline bool is_cancelled(const atomic_bool *cancel)
{
	return cancel && atomic_load_explicit(cancel, memory_order_relaxed);
}

static inline bool job_cancelled(const struct job *job)
{
	return is_cancelled(job->options->cancel);
}
