#include "dataplane/stack/policer.h"

#include "common/hash.h"
#include "dataplane/stack/check.h"
#include "dataplane/stack/icmp.h"
#include "dataplane/stack/packet.h"
#include "dataplane/stack/rate.h"

#include <netinet/icmp6.h>

static const struct {
	const char *drop_name;
	struct rate rate;
} classes[POLICER_CLASSES] = {
	[POLICER_NEIGHBOR_BROADCAST] = {"drop_policed_neighbor_broadcast", {2000, 128}},
	[POLICER_NEIGHBOR_UNICAST] = {"drop_policed_neighbor_unicast", {4000, 256}},
	[POLICER_LOCAL] = {"drop_policed_local", {50000, 512}},
	[POLICER_LOCAL_TCP] = {"drop_policed_local_tcp", {50000, 512}},
	[POLICER_CHECK] = {"drop_policed_check", {20000, 512}},
	[POLICER_MULTICAST] = {"drop_policed_multicast", {4000, 256}},
	[POLICER_VRRP] = {"drop_policed_vrrp", {8000, 256}},
	[POLICER_OTHER_TYPE] = {"drop_policed_other_ethertype", {1000, 128}},
	[POLICER_TRANSIT] = {"drop_policed_transit", {50000, 256}},
	[POLICER_UNRESOLVED] = {"drop_policed_unresolved", {2000, 256}},
	[POLICER_ERROR] = {"drop_policed_error", {2000, 128}},
};

static bool is_neighbor_discovery(const uint8_t *frame, size_t length)
{
	const uint8_t *ip = frame + ETHER_HDR_LEN;

	return length > ETHER_HDR_LEN + IP6_HEADER && ip[0] >> 4 == 6 &&
	       ip[IP6_NEXT_HEADER] == IPPROTO_ICMPV6 && ip[IP6_HOP_LIMIT] == UINT8_MAX &&
	       (ip[IP6_HEADER] == ND_NEIGHBOR_SOLICIT || ip[IP6_HEADER] == ND_NEIGHBOR_ADVERT);
}

static bool is_tcp(const uint8_t *frame, size_t length)
{
	const uint8_t *ip = frame + ETHER_HDR_LEN;

	return length >= ETHER_HDR_LEN + IP4_HEADER &&
	       ip[ip[0] >> 4 == 4 ? IP4_PROTOCOL : IP6_NEXT_HEADER] == IPPROTO_TCP;
}

static bool is_check_reply(const uint8_t *frame, size_t length)
{
	size_t header =
		length > ETHER_HDR_LEN && frame[ETHER_HDR_LEN] >> 4 == 4 ? IP4_HEADER : IP6_HEADER;
	struct reader in = reader_over(frame, length);

	read_span(&in, ETHER_HDR_LEN + header + ICMP_HEADER);
	return read_u64(&in) == CHECK_MAGIC;
}

static enum policer_class classify(enum forward_exception reason, const uint8_t *frame,
                                   size_t length)
{
	enum policer_class neighbor =
		frame[0] & 1 ? POLICER_NEIGHBOR_BROADCAST : POLICER_NEIGHBOR_UNICAST;

	switch (reason) {
	case FORWARD_ARP:
		return neighbor;
	case FORWARD_OTHER_TYPE:
		return POLICER_OTHER_TYPE;
	case FORWARD_LOCAL:
		if (frame_is_vrrp(frame, length))
			return POLICER_VRRP;
		if (is_tcp(frame, length))
			return POLICER_LOCAL_TCP;
		if (is_check_reply(frame, length))
			return POLICER_CHECK;
		return is_neighbor_discovery(frame, length) ? neighbor : POLICER_LOCAL;
	case FORWARD_MULTICAST:
		if (frame_is_vrrp(frame, length))
			return POLICER_VRRP;
		return is_neighbor_discovery(frame, length) ? neighbor : POLICER_MULTICAST;
	case FORWARD_TOO_BIG:
	case FORWARD_OPTIONS:
		return POLICER_TRANSIT;
	case FORWARD_UNRESOLVED:
		return POLICER_UNRESOLVED;
	default:
		return POLICER_ERROR;
	}
}

/* The source IP address; for ARP, ND and what is not IP, the source MAC. */
static struct span sender_of(enum policer_class class, const uint8_t *frame, size_t length)
{
	const uint8_t *ip = frame + ETHER_HDR_LEN;

	if (class != POLICER_NEIGHBOR_BROADCAST && class != POLICER_NEIGHBOR_UNICAST &&
	    class != POLICER_OTHER_TYPE) {
		if (length >= ETHER_HDR_LEN + IP4_HEADER && ip[0] >> 4 == 4)
			return (struct span){ip + IP4_SOURCE, 4};
		if (length >= ETHER_HDR_LEN + IP6_HEADER)
			return (struct span){ip + IP6_SOURCE, 16};
	}
	return (struct span){frame + ETHER_ADDR_LEN, ETHER_ADDR_LEN};
}

bool policer_admit(struct policer *policer, uint16_t interface, enum forward_exception reason,
                   const uint8_t *frame, size_t length, uint64_t now_us)
{
	enum policer_class class = classify(reason, frame, length);
	struct span sender = sender_of(class, frame, length);
	size_t slot = hash_bytes(sender.data, sender.length, interface) % POLICER_SENDERS;

	if (rate_admit(classes[class].rate, &policer->link_due_us[interface][class],
	               &policer->sender_due_us[class][slot], now_us))
		return true;
	/* Only this worker writes it, but the management thread reads it. */
	__atomic_store_n(&policer->drops[class], policer->drops[class] + 1, __ATOMIC_RELAXED);
	return false;
}

bool policer_is_urgent(const uint8_t *frame, size_t length)
{
	return frame_is_vrrp(frame, length);
}

const char *policer_drop_name(enum policer_class class)
{
	return classes[class].drop_name;
}
