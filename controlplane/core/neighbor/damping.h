/*
 * Flap damping. Each fall of an adjacency adds one to a penalty that halves in a set time. At five
 * the adjacency is held down until the penalty has halved.
 */
#pragma once

#include <math.h>
#include <stdint.h>

#define DAMPING_THRESHOLD 5.0

struct damping {
	double penalty;
	uint64_t updated_us;
	uint64_t held_until_us;
};

static inline void damping_note_fall(struct damping *damping, uint64_t half_life_us,
                                     uint64_t now_us)
{
	if (!half_life_us)
		return;
	damping->penalty *= exp2(-(double)(now_us - damping->updated_us) / (double)half_life_us);
	damping->penalty += 1;
	damping->updated_us = now_us;
	if (damping->penalty >= DAMPING_THRESHOLD)
		damping->held_until_us = now_us + half_life_us;
}
