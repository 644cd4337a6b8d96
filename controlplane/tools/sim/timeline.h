/* What happens to a network under traffic, second by second. */
#pragma once

#include "controlplane/tools/sim/engine/traffic.h"
#include "controlplane/tools/sim/script.h"

struct moment {
	double busiest; /* utilisation, at the second's end */
	double moved;   /* the part of the traffic that changed its next hop during it */
	uint64_t updates;
	uint64_t frame_bytes; /* of the whole protocol, hellos too */
};

/* The first is the moment at which it began. */
struct timeline VEC_OF(struct moment);

/* Plays the script, and goes on until `seconds` have passed in all. Traffic must be flowing. */
void timeline_record(struct timeline *timeline, struct sim *sim, const struct script *script,
                     unsigned seconds);

/* The part of the traffic that moved after second `from`, up to second `to`. */
double timeline_moved(const struct timeline *timeline, size_t from, size_t to);
