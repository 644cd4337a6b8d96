/* Picks a bond's member by the flow hash, under a seed of the bond's own. */
#include "common/bytes.h"
#include "dataplane/forward/flow.h"
#include "dataplane/forward/hash.h"
#include "dataplane/worker/worker.h"

#include <rte_ip.h>

/* All that is not IP hashes alike, so protocol frames keep their order. */
static uint32_t hash_frame(uint32_t seed, const uint8_t *frame, size_t length)
{
	size_t start = RTE_ETHER_HDR_LEN;

	if (load_be16(frame + ETH_TYPE) == RTE_ETHER_TYPE_VLAN)
		start += RTE_VLAN_HLEN;
	if (length < start + sizeof(struct rte_ipv4_hdr))
		return 0;

	uint16_t type = load_be16(frame + start - RTE_ETHER_TYPE_LEN);
	unsigned version = frame[start] >> 4;
	bool is_ip = (type == RTE_ETHER_TYPE_IPV4 && version == 4) ||
	             (type == RTE_ETHER_TYPE_IPV6 && version == 6 &&
	              length >= start + sizeof(struct rte_ipv6_hdr));

	return is_ip ? flow_hash_packet(seed, frame + start, length - start) : 0;
}

uint8_t spread_choose(const struct spread *spread, const struct rte_mbuf *packet)
{
	uint32_t hash = hash_frame(spread->seed, rte_pktmbuf_mtod(packet, const uint8_t *),
	                           packet->data_len);
	uint32_t bucket = hash >> (HASH_SEEDED_BITS - BOND_BUCKET_BITS) & (BOND_BUCKETS - 1);

	return atomic_load_explicit(&spread->members[bucket], memory_order_relaxed);
}
