/* Packets that leave the plain path: dropped, handed over, or sent after a closer look. */
#include "dataplane/forward/burst.h"
#include "dataplane/forward/packet.h"

void drop_packet(struct forwarder *forwarder, struct rte_mbuf *packet, enum forward_drop reason)
{
	forwarder->counters.drops[reason]++;
	rte_pktmbuf_free(packet);
}

void hand_over_packet(struct forwarder *forwarder, struct rte_mbuf *packet,
                      struct forward_note note)
{
	struct forward_queue *queue = &forwarder->output.exceptions;

	packet->hash.fdir.lo = note.interface;
	packet->hash.fdir.hi = note.reason;
	forwarder->counters.exceptions[note.reason]++;
	queue->packets[queue->count++] = packet;
}

void pass_forks(struct forwarder *forwarder, uint64_t packets)
{
	struct burst *burst = &forwarder->burst;

	mask_foreach(i, packets) {
		burst->path[i] = fib_pass_forks(&forwarder->reader, burst->path[i], burst->hash[i]);
		burst->exit[i] = burst->path[i]->exit.word;
	}
}

/* The first reason that a packet cannot go out, or FORWARD_EXCEPTIONS. */
static enum forward_exception find_obstacle(const uint8_t *ip, uint32_t ip_length,
                                            enum fib_family family, const struct fib_path *path)
{
	if (path->action == FIB_LOCAL)
		return FORWARD_LOCAL;
	if (family == FIB_IPV4 && ip4_header_length(ip) != IP4_HEADER)
		return FORWARD_OPTIONS;
	if (family == FIB_IPV6 && ip6_is_link_local(ip + IP6_SOURCE))
		return FORWARD_BEYOND_SCOPE;
	if (path->action != FIB_FORWARD && path->action != FIB_RESOLVE)
		return FORWARD_NO_ROUTE;
	if (ip[family == FIB_IPV4 ? IP4_TTL : IP6_HOP_LIMIT] <= 1)
		return FORWARD_TTL_EXPIRED;
	if (path->action == FIB_RESOLVE)
		return FORWARD_UNRESOLVED;
	return ip_length > path->mtu ? FORWARD_TOO_BIG : FORWARD_EXCEPTIONS;
}

/* Returns whether it did. */
static bool dispose_if_stuck(struct forwarder *forwarder, unsigned index, enum fib_family family)
{
	const struct burst *burst = &forwarder->burst;
	const struct fib_path *path = burst->path[index];
	const uint8_t *frame = burst->frame[index];
	struct rte_mbuf *packet = burst->packets[index];
	struct forward_note note = {
		.interface = burst->ingress[index],
		.reason = find_obstacle(frame + ETH_HEADER, packet->pkt_len - ETH_HEADER, family,
	                                path),
	};

	if (path->action == FIB_BLACKHOLE)
		drop_packet(forwarder, packet, FORWARD_DROP_BLACKHOLE);
	else if (note.reason != FORWARD_LOCAL && frame[0] & 1)
		drop_packet(forwarder, packet, FORWARD_DROP_LINK_BROADCAST);
	else if (note.reason != FORWARD_EXCEPTIONS)
		hand_over_packet(forwarder, packet, note);
	else if (path->exit.tagged && rte_pktmbuf_headroom(packet) < VLAN_TAG)
		drop_packet(forwarder, packet, FORWARD_DROP_NO_HEADROOM);
	else
		return false;
	return true;
}

void rewrite_irregular(struct forwarder *forwarder, unsigned index)
{
	struct burst *burst = &forwarder->burst;
	struct rte_mbuf *packet = burst->packets[index];
	uint8_t *frame = burst->frame[index];
	uint8_t *checksum = frame + ETH_HEADER + IP4_CHECKSUM;
	uint64_t bit = UINT64_C(1) << index;
	enum fib_family family = family_of_packet(burst, index);

	if (burst->tagged & bit)
		packet_pop_vlan(packet);
	if (dispose_if_stuck(forwarder, index, family)) {
		burst->admitted[family] &= ~bit;
		return;
	}

	bool tagged = burst->path[index]->exit.tagged;
	bool wraps = family == FIB_IPV4 && ip4_checksum_wraps(frame + ETH_HEADER);

	burst->length[index] = packet->pkt_len;
	rewrite_frame(frame, burst->path[index], family, tagged);
	if (wraps) /* the end-around carry; 0xffff is never a result (RFC 1624) */
		store_be16(checksum, checksum[1] ? 0 : 0x0100);
	if (tagged)
		rte_pktmbuf_prepend(packet, VLAN_TAG);
}
