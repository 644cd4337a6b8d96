#include "dataplane/stack/counters.h"

#include "dataplane/stack/state.h"

static const char *const names[STACK_COUNTERS] = {
	[COUNT_ARP_REQUESTS_SENT] = "arp_requests_sent",
	[COUNT_ARP_REPLIES_SENT] = "arp_replies_sent",
	[COUNT_ND_SOLICITATIONS_SENT] = "nd_solicitations_sent",
	[COUNT_ND_ADVERTISEMENTS_SENT] = "nd_advertisements_sent",
	[COUNT_ADDRESS_CONFLICTS] = "address_conflicts",
	[COUNT_NEIGHBORS_FAILED] = "neighbors_failed",
	[COUNT_NEIGHBORS_EVICTED] = "neighbors_evicted",
	[COUNT_NEIGHBORS_REFUSED] = "neighbors_refused",
	[COUNT_ECHO_REPLIES_SENT] = "echo_replies_sent",
	[COUNT_ICMP_ERRORS_SENT] = "icmp_errors_sent",
	[COUNT_ICMP_ERRORS_LIMITED] = "icmp_errors_limited",
	[COUNT_SLOW_FORWARDED] = "slow_forwarded",
	[COUNT_FRAGMENTS_CREATED] = "fragments_created",
	[COUNT_REASSEMBLED] = "reassembled",
	[COUNT_TWIN_DELIVERED] = "twin_delivered",
	[COUNT_TWIN_SENT] = "twin_sent",
	[DROP_MALFORMED] = "drop_malformed",
	[DROP_BAD_PAYLOAD_CHECKSUM] = "drop_bad_payload_checksum",
	[DROP_BAD_ARP] = "drop_bad_arp",
	[DROP_BAD_ND] = "drop_bad_nd",
	[DROP_BAD_OPTION] = "drop_bad_option",
	[DROP_BAD_FRAGMENT] = "drop_bad_fragment",
	[DROP_SOURCE_ROUTE] = "drop_source_route",
	[DROP_BEYOND_SCOPE] = "drop_beyond_scope",
	[DROP_TTL_EXPIRED] = "drop_ttl_expired",
	[DROP_NO_ROUTE] = "drop_no_route",
	[DROP_LATE_BLACKHOLE] = "drop_late_blackhole",
	[DROP_PROHIBITED] = "drop_prohibit",
	[DROP_UNREACHABLE_ROUTE] = "drop_unreachable",
	[DROP_NO_RETURN_ROUTE] = "drop_no_return_route",
	[DROP_TOO_BIG] = "drop_too_big",
	[DROP_LINK_DOWN] = "drop_link_down",
	[DROP_UNRESOLVED] = "drop_unresolved",
	[DROP_HOLD_FULL] = "drop_hold_full",
	[DROP_REASSEMBLY_FULL] = "drop_reassembly_full",
	[DROP_REASSEMBLY_TIMEOUT] = "drop_reassembly_timeout",
	[DROP_NOT_FOR_US] = "drop_not_for_us",
	[DROP_NO_LISTENER] = "drop_no_listener",
	[DROP_TWIN_REFUSED] = "drop_twin_refused",
};

void stack_counter_walk(const struct stack *stack, stack_counter_visitor *visit, void *context)
{
	for (size_t i = 0; i < STACK_COUNTERS; i++)
		visit(context, names[i], stack->counters[i], false);
	visit(context, "neighbor_entries", g_hash_table_size(stack->neighbors.entries), true);
	visit(context, "held_bytes", stack->neighbors.held_bytes, true);
	visit(context, "reassemblies", stack->reassemblies.length, true);
}
