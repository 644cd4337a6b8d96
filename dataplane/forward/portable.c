/* The forwarding path for any CPU. */
#include "dataplane/forward/stages.h"

static inline uint64_t entries_with(const struct burst *burst, uint64_t packets, uint32_t bit)
{
	uint64_t found = 0;

	mask_foreach(i, packets)
		found |= (uint64_t) !!(burst->entry[i] & bit) << i;
	return found;
}

static inline uint64_t leaving_by(const struct burst *burst, uint64_t packets, union fib_exit exit)
{
	uint64_t found = 0;

	mask_foreach(i, packets)
		found |= (uint64_t)(burst->exit[i] == exit.word) << i;
	return found;
}

static inline void leaves_to_targets(struct burst *burst, uint64_t packets, uint32_t by_default)
{
	mask_foreach(i, packets)
		burst->entry[i] = trie_target(burst->entry[i]) ?: by_default;
}

void burst_run_portable(struct forwarder *forwarder, uint16_t port, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		__builtin_prefetch(rte_pktmbuf_mtod(forwarder->burst.packets[i], void *));
	inspect_packets(forwarder, port, mask_of_first(count));
	route_burst(forwarder, count);
}
