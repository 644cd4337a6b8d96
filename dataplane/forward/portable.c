/* The forwarding path for any CPU. */
#include "dataplane/forward/stages.h"

static inline uint64_t entries_with(const struct burst *burst, uint64_t packets, uint32_t bit)
{
	uint64_t found = 0;

	mask_foreach(i, packets)
		found |= (uint64_t) !!(burst->entry[i] & bit) << i;
	return found;
}

static inline uint64_t leaving_by(const struct burst *burst, uint64_t packets, uint16_t egress)
{
	uint64_t found = 0;

	mask_foreach(i, packets)
		found |= (uint64_t)(burst->egress[i] == egress) << i;
	return found;
}

void burst_run_portable(struct forwarder *forwarder, uint16_t port, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		__builtin_prefetch(rte_pktmbuf_mtod(forwarder->received.packets[i], void *));
	inspect_packets(forwarder, port, mask_of_first(count));
	route_family(forwarder, FIB_IPV4);
	route_family(forwarder, FIB_IPV6);
}
