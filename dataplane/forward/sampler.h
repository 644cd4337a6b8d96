/*
 * Samples of the flows that one worker sends, for the management thread to find the large ones.
 *
 * An interface gives a sample about once in each `stride` bytes, so a flow is sampled in proportion
 * to its bytes, a slow link is seen as sharply as a fast one, and the cost does not grow with the
 * packet rate. Each sample stands for all the bytes since the interface's last.
 */
#pragma once

#include "common/rng.h"
#include "dataplane/fib/flows.h"

#include <rte_common.h>

#define SAMPLER_RING 8192

struct flow_sample {
	struct fib_flow flow;
	uint32_t bytes;
};

struct sampler {
	/* Positions are counts of the bytes that the interface has sent. */
	struct sampler_pace {
		uint64_t stride; /* the management thread's; 0 for no samples */
		uint64_t origin; /* of the present stride */
		uint64_t sampled;
	} paces[FIB_MAX_INTERFACES];
	struct rng rng;
	uint32_t written;
	uint32_t read __rte_cache_aligned;
	struct flow_sample ring[SAMPLER_RING];
};

static inline bool sampler_is_due(const struct sampler_pace *pace, uint64_t position)
{
	return position - pace->origin > __atomic_load_n(&pace->stride, __ATOMIC_ACQUIRE) - 1;
}

/* The rest is for the management thread. */

struct forwarder;
struct sampler *forwarder_sampler(struct forwarder *forwarder);

/* What the worker has sent on an interface, while it runs. */
uint64_t forwarder_bytes_sent(const struct forwarder *forwarder, uint16_t interface);

/* Call it before the first stride is set: it spares the worker the ring's page faults. */
void sampler_prepare(struct sampler *sampler);
void sampler_set_stride(struct sampler *sampler, uint16_t interface, uint64_t stride);

/* At SAMPLER_RING, samples may have been lost. */
unsigned sampler_waiting(const struct sampler *sampler);
const struct flow_sample *sampler_peek(const struct sampler *sampler, unsigned index);
void sampler_consume(struct sampler *sampler, unsigned count);
