/* What can become of a packet that a worker does not forward, and the counters for each. */
#pragma once

#include "dataplane/fib/fib.h"

#include <stdint.h>

/* Handed to the management thread. */
enum forward_exception {
	FORWARD_PROTOCOL, /* EtherType 0x88B5, on an interface that accepts it */
	FORWARD_ARP,
	FORWARD_LOCAL,     /* to a local route, or to any IPv6 link-local address */
	FORWARD_MULTICAST, /* to 255.255.255.255, 224.0.0.0/24 or ff02::/16 */
	FORWARD_TTL_EXPIRED,
	FORWARD_NO_ROUTE,
	FORWARD_UNRESOLVED, /* the MAC of the next hop, or of the on-link destination, is unknown */
	FORWARD_TOO_BIG,    /* for the outgoing interface, whether or not it may be fragmented */
	FORWARD_OPTIONS, /* IPv4 with options, not local; TTL, route and MTU are still to check */
	FORWARD_BEYOND_SCOPE, /* from an IPv6 link-local address to a remote one */
	FORWARD_OTHER_TYPE,   /* neither IP, ARP nor Braid's, on an interface that wants those */
	FORWARD_EXCEPTIONS,
};

/* Freed by the worker. */
enum forward_drop {
	FORWARD_DROP_RUNT, /* shorter than its Ethernet or IP header */
	FORWARD_DROP_UNKNOWN_VLAN,
	FORWARD_DROP_INTERFACE_DOWN,
	FORWARD_DROP_OTHER_HOST, /* to another station's MAC */
	FORWARD_DROP_OWN_FRAME,  /* from our own MAC: some devices show what the kernel sends */
	FORWARD_DROP_UNKNOWN_ETHERTYPE,
	FORWARD_DROP_PROTOCOL_ON_EDGE,
	FORWARD_DROP_BAD_VERSION,
	FORWARD_DROP_BAD_HEADER_LENGTH,
	FORWARD_DROP_BAD_CHECKSUM,
	FORWARD_DROP_BAD_LENGTH, /* the IP length is below the header's or above the frame's */
	FORWARD_DROP_MARTIAN_SOURCE,
	FORWARD_DROP_MARTIAN_DESTINATION,
	FORWARD_DROP_MULTICAST,      /* beyond the link: Braid does not route multicast */
	FORWARD_DROP_LINK_BROADCAST, /* for another host, in a broadcast or multicast frame */
	FORWARD_DROP_NO_HEADROOM,    /* for a VLAN tag */
	FORWARD_DROP_BLACKHOLE,
	FORWARD_DROP_SOURCE_CHECK,
	FORWARD_DROPS,
};

/* "ttl_expired", "bad_checksum", ... */
const char *forward_exception_name(enum forward_exception exception);
const char *forward_drop_name(enum forward_drop drop);

struct forward_counters {
	uint64_t exceptions[FORWARD_EXCEPTIONS];
	uint64_t drops[FORWARD_DROPS];
	struct fib_traffic rx[FIB_MAX_INTERFACES]; /* all that arrived, whatever became of it */
	struct fib_traffic tx[FIB_MAX_INTERFACES]; /* forwarded: put in an output queue */
};
