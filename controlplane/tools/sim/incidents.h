/* What happens in a random history. */
#pragma once

#include "controlplane/tools/sim/script.h"
#include "controlplane/tools/topology/demands.h"

struct history {
	struct rng rng;
	struct topology topology;
	struct sim *sim;
	struct script script;
	struct demands demands; /* under adaptive */
	uint64_t time_us;
	int rival; /* the algorithm that reloads tend towards, in algorithms[]; or -1 */
	bool calm; /* nothing fails, so no loop has an excuse but a time-out */
};

static inline uint32_t draw(struct history *history, uint32_t bound)
{
	return rng_below(&history->rng, bound);
}

static inline bool one_in(struct history *history, uint32_t chances)
{
	return draw(history, chances) == 0;
}

/* Few values, so that paths often tie. */
static inline uint64_t draw_bandwidth(struct history *history)
{
	static const uint64_t gigabits[] = {1, 1, 2, 10, 40};

	return gigabits[draw(history, ARRAY_SIZE(gigabits))] * 1000000000;
}

/* Draws the script, and traffic if any router may come to adapt to it. */
void incidents_draw(struct history *history);

/* Mends what the steps so far have broken: all of it, or each thing by chance. */
void incidents_repair(struct history *history, uint32_t chances);
