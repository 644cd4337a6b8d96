#include "dataplane/forward/counters.h"

const char *forward_exception_name(enum forward_exception exception)
{
	static const char *const names[FORWARD_EXCEPTIONS] = {
		[FORWARD_PROTOCOL] = "protocol",
		[FORWARD_ARP] = "arp",
		[FORWARD_LOCAL] = "local",
		[FORWARD_MULTICAST] = "multicast",
		[FORWARD_TTL_EXPIRED] = "ttl_expired",
		[FORWARD_NO_ROUTE] = "no_route",
		[FORWARD_UNRESOLVED] = "unresolved",
		[FORWARD_TOO_BIG] = "too_big",
		[FORWARD_OPTIONS] = "options",
		[FORWARD_BEYOND_SCOPE] = "beyond_scope",
		[FORWARD_OTHER_TYPE] = "other_ethertype",
	};

	return names[exception];
}

const char *forward_drop_name(enum forward_drop drop)
{
	static const char *const names[FORWARD_DROPS] = {
		[FORWARD_DROP_RUNT] = "runt",
		[FORWARD_DROP_UNKNOWN_VLAN] = "unknown_vlan",
		[FORWARD_DROP_INTERFACE_DOWN] = "interface_down",
		[FORWARD_DROP_OTHER_HOST] = "other_host",
		[FORWARD_DROP_OWN_FRAME] = "own_frame",
		[FORWARD_DROP_UNKNOWN_ETHERTYPE] = "unknown_ethertype",
		[FORWARD_DROP_PROTOCOL_ON_EDGE] = "protocol_on_edge",
		[FORWARD_DROP_BAD_VERSION] = "bad_version",
		[FORWARD_DROP_BAD_HEADER_LENGTH] = "bad_header_length",
		[FORWARD_DROP_BAD_CHECKSUM] = "bad_checksum",
		[FORWARD_DROP_BAD_LENGTH] = "bad_length",
		[FORWARD_DROP_MARTIAN_SOURCE] = "martian_source",
		[FORWARD_DROP_MARTIAN_DESTINATION] = "martian_destination",
		[FORWARD_DROP_MULTICAST] = "routed_multicast",
		[FORWARD_DROP_LINK_BROADCAST] = "link_broadcast",
		[FORWARD_DROP_NO_HEADROOM] = "no_headroom",
		[FORWARD_DROP_BLACKHOLE] = "blackhole",
		[FORWARD_DROP_SOURCE_CHECK] = "source_check",
	};

	return names[drop];
}
