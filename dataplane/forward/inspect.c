/*
 * The first stage in full: every check of RFC 1812 and RFC 8200 that needs no route, for one packet
 * at a time. The vector code accepts only what this would, and leaves everything else to it.
 */
#include "dataplane/forward/burst.h"
#include "dataplane/forward/flow.h"
#include "dataplane/forward/hash.h"
#include "dataplane/forward/packet.h"

/* A packet under inspection. */
struct subject {
	struct forwarder *forwarder;
	struct rte_mbuf *packet;
	uint8_t *frame;
	unsigned index;
};

/* The checks below return true if the packet goes on; these end it. */

static bool drop(const struct subject *subject, enum forward_drop reason)
{
	drop_packet(subject->forwarder, subject->packet, reason);
	return false;
}

static bool hand_over(const struct subject *subject, enum forward_exception reason)
{
	uint16_t interface = subject->forwarder->burst.ingress[subject->index];

	hand_over_packet(subject->forwarder, subject->packet,
	                 (struct forward_note){interface, reason});
	return false;
}

/* Refuses a packet that is shorter than its IP header says, and removes any padding. */
static inline bool check_length(const struct subject *subject, uint32_t ip_length)
{
	uint32_t length = ETH_HEADER + ip_length;

	if (unlikely(subject->packet->pkt_len < length))
		return drop(subject, FORWARD_DROP_BAD_LENGTH);
	if (subject->packet->pkt_len > length)
		packet_truncate(subject->packet, length);
	return true;
}

static inline bool ip4_checksum_is_right(const uint8_t *ip, unsigned header_length)
{
	uint64_t sum = 0;

#pragma GCC unroll 5
	for (unsigned at = 0; at < IP4_HEADER; at += sizeof(uint32_t))
		sum += load_word(ip + at);
	for (unsigned at = IP4_HEADER; at < header_length; at += sizeof(uint32_t))
		sum += load_word(ip + at);
	return sum % 0xffff == 0;
}

static inline bool check_ip4_header(const struct subject *subject)
{
	const uint8_t *ip = subject->frame + ETH_HEADER;

	if (unlikely(subject->packet->data_len < ETH_HEADER + IP4_HEADER))
		return drop(subject, FORWARD_DROP_RUNT);
	if (unlikely(ip[0] >> 4 != 4))
		return drop(subject, FORWARD_DROP_BAD_VERSION);

	unsigned header_length = ip4_header_length(ip);
	if (unlikely(header_length < IP4_HEADER ||
	             ETH_HEADER + header_length > subject->packet->data_len))
		return drop(subject, FORWARD_DROP_BAD_HEADER_LENGTH);
	if (unlikely(!ip4_checksum_is_right(ip, header_length)))
		return drop(subject, FORWARD_DROP_BAD_CHECKSUM);
	if (unlikely(load_be16(ip + IP4_LENGTH) < header_length))
		return drop(subject, FORWARD_DROP_BAD_LENGTH);
	return check_length(subject, load_be16(ip + IP4_LENGTH));
}

/* Not "this network", loopback, multicast or reserved. */
static inline bool ip4_is_routable(uint32_t address)
{
	unsigned first = address >> 24;

	return first != 0 && first != IN_LOOPBACKNET && first < 224;
}

static inline bool check_ip4_addresses(const struct subject *subject)
{
	uint32_t source = load_be32(subject->frame + ETH_HEADER + IP4_SOURCE);
	uint32_t destination = load_be32(subject->frame + ETH_HEADER + IP4_DESTINATION);

	if (likely(ip4_is_routable(source) && ip4_is_routable(destination)))
		return true;

	bool on_link =
		destination == INADDR_BROADCAST || destination >> 8 == INADDR_UNSPEC_GROUP >> 8;
	if (!ip4_is_routable(source) && !(on_link && source == INADDR_ANY))
		return drop(subject, FORWARD_DROP_MARTIAN_SOURCE);
	if (on_link)
		return hand_over(subject, FORWARD_MULTICAST);
	return drop(subject, IN_MULTICAST(destination) ? FORWARD_DROP_MULTICAST
	                                               : FORWARD_DROP_MARTIAN_DESTINATION);
}

static inline bool check_ip6_header(const struct subject *subject)
{
	const uint8_t *ip = subject->frame + ETH_HEADER;

	if (unlikely(subject->packet->data_len < ETH_HEADER + IP6_HEADER))
		return drop(subject, FORWARD_DROP_RUNT);
	if (unlikely(ip[0] >> 4 != 6))
		return drop(subject, FORWARD_DROP_BAD_VERSION);

	unsigned payload_length = load_be16(ip + IP6_LENGTH);
	if (unlikely(!payload_length && ip[IP6_NEXT_HEADER] == IPPROTO_HOPOPTS))
		return drop(subject, FORWARD_DROP_BAD_LENGTH); /* a jumbogram */
	return check_length(subject, IP6_HEADER + payload_length);
}

/* Unspecified, loopback, or an IPv4 address in disguise. */
static inline bool ip6_is_reserved(const uint8_t *address)
{
	return !load_word(address) && !load_word(address + 4);
}

static bool ip6_reserved_source_is_allowed(const uint8_t *ip)
{
	const uint8_t *source = ip + IP6_SOURCE;

	/* A router with no IPv6 address of its own sends errors from its mapped IPv4 one. */
	if (load_be32(source + 8) == 0xffff)
		return ip[IP6_NEXT_HEADER] == IPPROTO_ICMPV6;
	return !load_word(source + 8) && !load_word(source + 12) && ip[IP6_DESTINATION] == 0xff;
}

static inline bool check_ip6_addresses(const struct subject *subject)
{
	const uint8_t *ip = subject->frame + ETH_HEADER;
	const uint8_t *destination = ip + IP6_DESTINATION;

	if (unlikely(ip[IP6_SOURCE] == 0xff ||
	             (ip6_is_reserved(ip + IP6_SOURCE) && !ip6_reserved_source_is_allowed(ip))))
		return drop(subject, FORWARD_DROP_MARTIAN_SOURCE);
	if (unlikely(ip6_is_reserved(destination)))
		return drop(subject, FORWARD_DROP_MARTIAN_DESTINATION);
	if (unlikely(destination[0] == 0xff))
		return destination[1] == 0x02 ? hand_over(subject, FORWARD_MULTICAST)
		                              : drop(subject, FORWARD_DROP_MULTICAST);
	if (unlikely(ip6_is_link_local(destination)))
		return hand_over(subject, FORWARD_LOCAL);
	return true;
}

/* `irregular`: it may be for us, but the plain rewrite will not do. */
static inline void admit(const struct subject *subject, enum fib_family family, uint32_t hash,
                         bool irregular)
{
	struct burst *burst = &subject->forwarder->burst;
	const struct trie *trie = &subject->forwarder->reader.replica->trie[family];
	uint32_t root = trie_root_index(subject->frame + destination_offset(family));

	rte_prefetch0(&trie->root[root]);
	burst->root[subject->index] = root;
	burst->frame[subject->index] = subject->frame;
	burst->hash[subject->index] = hash;
	burst->length[subject->index] =
		irregular || subject->frame[0] & 1 ? LENGTH_IRREGULAR : subject->packet->pkt_len;
	burst->admitted[family] |= UINT64_C(1) << subject->index;
}

/* Linux would look behind a further tag, and so take in IP that has passed no check. */
static __rte_noinline bool wants_type(const struct forwarder *forwarder, unsigned index,
                                      uint16_t type)
{
	return type != ETHERTYPE_VLAN && type != ETHERTYPE_SERVICE_VLAN &&
	       fib_takes_all_types(forwarder->reader.replica, forwarder->burst.ingress[index]);
}

static inline void inspect_payload(const struct subject *subject, union fib_ingress ingress)
{
	const uint8_t *ip = subject->frame + ETH_HEADER;
	const struct rte_mbuf *packet = subject->packet;
	uint32_t seed = subject->forwarder->hash_seed;
	uint16_t type = load_be16(subject->frame + ETH_TYPE);

	if (type == ETHERTYPE_IP) {
		if (check_ip4_header(subject) && check_ip4_addresses(subject))
			admit(subject, FIB_IPV4,
			      flow_hash_packet(seed, ip, packet->data_len - ETH_HEADER),
			      ip[IP4_TTL] <= 1 || ip4_header_length(ip) != IP4_HEADER ||
			              ip4_checksum_wraps(ip));
	} else if (type == ETHERTYPE_IPV6) {
		if (check_ip6_header(subject) && check_ip6_addresses(subject))
			admit(subject, FIB_IPV6,
			      flow_hash_packet(seed, ip, packet->data_len - ETH_HEADER),
			      ip[IP6_HOP_LIMIT] <= 1 || ip6_is_link_local(ip + IP6_SOURCE));
	} else if (type == ETHERTYPE_ARP) {
		hand_over(subject, FORWARD_ARP);
	} else if (type != ETHERTYPE_BRAID) {
		if (wants_type(subject->forwarder, subject->index, type))
			hand_over(subject, FORWARD_OTHER_TYPE);
		else
			drop(subject, FORWARD_DROP_UNKNOWN_ETHERTYPE);
	} else if (ingress.protocol) {
		hand_over(subject, FORWARD_PROTOCOL);
	} else {
		drop(subject, FORWARD_DROP_PROTOCOL_ON_EDGE);
	}
}

/* Why to drop a frame that is not sent to the interface's own MAC, or FORWARD_DROPS. */
static __rte_noinline enum forward_drop judge_destination(const struct forwarder *forwarder,
                                                          const uint8_t *frame, unsigned index)
{
	const struct fib_replica *replica = forwarder->reader.replica;
	unsigned interface = forwarder->burst.ingress[index];
	union fib_ingress ingress = fib_ingress(replica, interface);

	if (fib_has_virtual_mac(replica, interface, fib_mac_word(frame)))
		return FORWARD_DROPS;
	if (memcmp(frame + ETH_SOURCE, &ingress.mac, ETHER_ADDR_LEN) == 0)
		return FORWARD_DROP_OWN_FRAME;
	return frame[0] & 1 ? FORWARD_DROPS : FORWARD_DROP_OTHER_HOST;
}

/* Finds the interface, removes any tag, and checks that the frame is meant for this router. */
static inline bool check_link(struct subject *subject, uint16_t port, union fib_ingress *ingress)
{
	struct forwarder *forwarder = subject->forwarder;
	struct rte_mbuf *packet = subject->packet;
	uint16_t vlan = 0;

	if (unlikely(packet->data_len < ETH_HEADER))
		return drop(subject, FORWARD_DROP_RUNT);
	if (load_be16(subject->frame + ETH_TYPE) == ETHERTYPE_VLAN) {
		if (unlikely(packet->data_len < ETH_HEADER + VLAN_TAG))
			return drop(subject, FORWARD_DROP_RUNT);
		vlan = load_be16(subject->frame + ETH_HEADER) & VLAN_ID_BITS;
		packet_pop_vlan(packet);
		subject->frame += VLAN_TAG;
	}

	int interface = fib_interface_on(forwarder->reader.replica, port, vlan);
	if (unlikely(interface < 0))
		return drop(subject, FORWARD_DROP_UNKNOWN_VLAN);
	forwarder->burst.ingress[subject->index] = interface;
	count_traffic(&forwarder->counters.rx[interface], 1, packet->pkt_len);

	*ingress = fib_ingress(forwarder->reader.replica, interface);
	if (unlikely(!ingress->enabled))
		return drop(subject, FORWARD_DROP_INTERFACE_DOWN);
	if (likely(memcmp(subject->frame, &ingress->mac, ETHER_ADDR_LEN) == 0))
		return true;

	enum forward_drop reason = judge_destination(forwarder, subject->frame, subject->index);

	return reason == FORWARD_DROPS || drop(subject, reason);
}

void inspect_packets(struct forwarder *forwarder, uint16_t port, uint64_t packets)
{
	mask_foreach(index, packets) {
		struct rte_mbuf *packet = forwarder->burst.packets[index];
		struct subject subject = {forwarder, packet, rte_pktmbuf_mtod(packet, uint8_t *),
		                          index};
		union fib_ingress ingress;

		if (unlikely(packet->nb_segs > 1))
			packet_pull_up(packet, ETH_HEADER + VLAN_TAG + HASH_MAX_DEPTH);
		if (check_link(&subject, port, &ingress))
			inspect_payload(&subject, ingress);
	}
}
