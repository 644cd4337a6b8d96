/* The forwarding path for any CPU. */
#include "dataplane/forward/stages.h"

static inline uint64_t entries_with(const struct burst *burst, uint64_t packets, uint32_t bit)
{
	uint64_t found = 0;

	mask_foreach(i, packets)
		found |= (uint64_t) !!(burst->entry[i] & bit) << i;
	return found;
}

static inline const uint32_t *match_sparse(const struct trie_sparse *node, uint64_t half)
{
	return trie_sparse_match(node, half);
}

void burst_run_portable(struct forwarder *forwarder, struct rte_mbuf *const *packets,
                        unsigned count)
{
	for (unsigned i = 0; i < count; i++) {
		forwarder->burst.packets[i] = packets[i];
		rte_prefetch0(rte_pktmbuf_mtod(packets[i], void *));
	}
	inspect_packets(forwarder, mask_of_first(count));
	route_family(forwarder, FIB_IPV4);
	route_family(forwarder, FIB_IPV6);
}
