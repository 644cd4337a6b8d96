/* The forwarding path for any CPU. */
#include "dataplane/forward/stages.h"

static inline uint64_t having_bit(const uint32_t *words, uint64_t packets, uint32_t bit)
{
	uint64_t found = 0;

	FOR_PACKETS(i, packets, found |= (uint64_t) !!(words[i] & bit) << i);
	return found;
}

static inline uint64_t leaving_by(const struct burst *burst, uint64_t packets, union fib_exit exit)
{
	uint64_t found = 0;

	mask_foreach(i, packets)
		found |= (uint64_t)(burst->exit[i] == exit.word) << i;
	return found;
}

static inline uint64_t not_plain(const struct burst *burst, uint64_t packets)
{
	uint64_t found = 0;

	mask_foreach(i, packets)
		found |= (uint64_t)(burst->length[i] > burst->path[i]->exit.plain_length) << i;
	return found;
}

static inline bool all_plain_and_untagged(UNUSED const struct burst *burst)
{
	return false;
}

static inline void leaves_to_targets(struct burst *burst, uint32_t ipv4, uint32_t ipv6)
{
	mask_foreach(i, burst->admitted[FIB_IPV4])
		burst->target[i] = to_target(burst->entry[i], ipv4);
	mask_foreach(i, burst->admitted[FIB_IPV6])
		burst->target[i] = to_target(burst->entry[i], ipv6);
}

static inline uint32_t collect(const struct burst *burst, UNUSED size_t count, uint64_t packets,
                               struct rte_mbuf **to)
{
	return collect_singly(burst, packets, to);
}

void burst_run_portable(struct forwarder *forwarder, uint16_t port, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		__builtin_prefetch(rte_pktmbuf_mtod(forwarder->burst.packets[i], void *));
	inspect_packets(forwarder, port, mask_of_first(count));
	route_burst(forwarder, port, count);
}
