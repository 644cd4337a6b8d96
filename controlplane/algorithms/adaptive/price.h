/*
 * The price of one direction of a link, which the router that measures it keeps.
 *
 * A price rises while the link is among the busiest and busier than the way round it, and falls
 * otherwise. It is all the state that `adaptive` has. It changes only on evidence that stands out
 * from the link's own noise, so under steady traffic it comes to rest.
 *
 * Utilisation is offered load over bandwidth: 1 is full, and more is overload.
 */
#pragma once

#include "common/clock.h"
#include "controlplane/algorithms/graph.h"

#define PRICE_INTERVAL_US (500 * MILLISECOND_US) /* between samples */
#define PRICE_MAX 20.0f
#define UTILISATION_MAX 16.0f

/* A link that is no busier has no price. */
#define UTILISATION_LIGHT 0.5f

/* A zeroed one is of an idle link. */
struct gauge {
	/* For the network to know. */
	float price;
	float utilisation; /* follows the mean in steps that are worth an update */

	float mean; /* of the samples since the price or the traffic last changed */
	unsigned samples;
	float last_sample;
	float noise; /* the median change from one sample to the next, relative */

	unsigned awake; /* for how many more samples it attends to small errors */
	float gain;
	float momentum;
	float fatigue;
	bool rising;
};

/* What the network knows of each arc. */
struct arc_loads {
	float *utilisations;
	float *prices;
};

/* All zero. */
struct arc_loads arc_loads_new(const struct graph *graph);
void arc_loads_free(struct arc_loads *loads);

void gauge_sample(struct gauge *gauge, float utilisation);

/* Call it at most once after each sample. Returns whether the price has changed. */
bool gauge_adjust(struct gauge *gauge, const struct graph *graph, const struct arc_loads *loads,
                  uint32_t arc);
