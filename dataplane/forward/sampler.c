#include "dataplane/forward/burst.h"

static void put_sample(struct sampler *sampler, struct flow_sample sample)
{
	if (sampler->written - __atomic_load_n(&sampler->read, __ATOMIC_ACQUIRE) == SAMPLER_RING)
		return;
	sampler->ring[sampler->written % SAMPLER_RING] = sample;
	__atomic_store_n(&sampler->written, sampler->written + 1, __ATOMIC_RELEASE);
}

/* Strides are shortened at random, by up to half, so that no pattern of traffic is missed. */
static void start_stride(struct sampler *sampler, struct sampler_pace *pace, uint64_t position)
{
	uint64_t stride = __atomic_load_n(&pace->stride, __ATOMIC_RELAXED);

	pace->sampled = position;
	pace->origin = position - rng_below(&sampler->rng, stride / 2 + 1);
}

void sample_packets(struct forwarder *forwarder, uint64_t packets, unsigned interface,
                    uint32_t bytes)
{
	const struct burst *burst = &forwarder->burst;
	struct sampler *sampler = &forwarder->sampler;
	struct sampler_pace *pace = &sampler->paces[interface];
	uint64_t position = forwarder->counters.tx[interface].bytes - bytes;

	mask_foreach(i, packets & all_admitted(burst)) {
		position += burst->length[i];
		if (!sampler_is_due(pace, position))
			continue;
		put_sample(sampler,
		           (struct flow_sample){{burst->path[i]->target, burst->hash[i]},
		                                MIN(position - pace->sampled, UINT32_MAX)});
		start_stride(sampler, pace, position);
	}
}

struct sampler *forwarder_sampler(struct forwarder *forwarder)
{
	return &forwarder->sampler;
}

uint64_t forwarder_bytes_sent(const struct forwarder *forwarder, uint16_t interface)
{
	uint64_t bytes = 0;

	fib_counter_add(&bytes, &forwarder->counters.tx[interface].bytes);
	return bytes;
}

void sampler_prepare(struct sampler *sampler)
{
	memset(sampler->ring, 0, sizeof(sampler->ring));
}

void sampler_set_stride(struct sampler *sampler, uint16_t interface, uint64_t stride)
{
	__atomic_store_n(&sampler->paces[interface].stride, stride, __ATOMIC_RELEASE);
}

unsigned sampler_waiting(const struct sampler *sampler)
{
	return __atomic_load_n(&sampler->written, __ATOMIC_ACQUIRE) - sampler->read;
}

const struct flow_sample *sampler_peek(const struct sampler *sampler, unsigned index)
{
	return &sampler->ring[(sampler->read + index) % SAMPLER_RING];
}

void sampler_consume(struct sampler *sampler, unsigned count)
{
	__atomic_store_n(&sampler->read, sampler->read + count, __ATOMIC_RELEASE);
}
