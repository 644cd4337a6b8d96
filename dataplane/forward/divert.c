/* The ways out of the forwarding path other than the plain one. */
#include "dataplane/forward/burst.h"
#include "dataplane/forward/packet.h"

void drop_packet(struct forwarder *forwarder, unsigned index, enum forward_drop reason)
{
	forwarder->counters.drops[reason]++;
	rte_pktmbuf_free(forwarder->burst.packets[index]);
}

void hand_over_packet(struct forwarder *forwarder, unsigned index, enum forward_exception reason)
{
	struct forward_queue *queue = &forwarder->output.exceptions;
	struct rte_mbuf *packet = forwarder->burst.packets[index];

	packet->hash.fdir.lo = forwarder->burst.interface[index];
	packet->hash.fdir.hi = reason;
	forwarder->counters.exceptions[reason]++;
	queue->packets[queue->count++] = packet;
}

/* The first reason that a packet for somebody else cannot go out, or FORWARD_EXCEPTIONS. */
static enum forward_exception find_obstacle(const uint8_t *ip, uint32_t ip_length,
                                            enum fib_family family, const struct fib_path *path)
{
	if (family == FIB_IPV4 && ip4_header_length(ip) != IP4_HEADER)
		return FORWARD_OPTIONS;
	if (family == FIB_IPV6 && ip6_is_link_local(ip + IP6_SOURCE))
		return FORWARD_BEYOND_SCOPE;
	if (path->action == FIB_UNREACHABLE)
		return FORWARD_NO_ROUTE;
	if (ip[family == FIB_IPV4 ? IP4_TTL : IP6_HOP_LIMIT] <= 1)
		return FORWARD_TTL_EXPIRED;
	if (path->action == FIB_RESOLVE)
		return FORWARD_UNRESOLVED;
	return ip_length > path->mtu ? FORWARD_TOO_BIG : FORWARD_EXCEPTIONS;
}

void divert_packet(struct forwarder *forwarder, unsigned index, enum fib_family family,
                   const struct fib_path *path)
{
	struct rte_mbuf *packet = forwarder->burst.packets[index];
	uint8_t *frame = forwarder->burst.frame[index];
	uint32_t length = packet->pkt_len;
	enum forward_exception obstacle =
		find_obstacle(frame + ETH_HEADER, length - ETH_HEADER, family, path);

	if (path->action == FIB_LOCAL) {
		hand_over_packet(forwarder, index, FORWARD_LOCAL);
	} else if (frame[0] & 1) {
		drop_packet(forwarder, index, FORWARD_DROP_LINK_BROADCAST);
	} else if (obstacle != FORWARD_EXCEPTIONS) {
		hand_over_packet(forwarder, index, obstacle);
	} else if (path->vlan && !packet_push_vlan(packet, path->vlan)) {
		drop_packet(forwarder, index, FORWARD_DROP_NO_HEADROOM);
	} else {
		decrement_ttl(frame + ETH_HEADER, family);
		send_packet(forwarder, forwarder->reader.paths, packet,
		            rte_pktmbuf_mtod(packet, uint8_t *), length, path);
		forwarder->output.pending_ports |= UINT64_C(1) << path->port;
	}
}
