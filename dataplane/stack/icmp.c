#include "dataplane/stack/icmp.h"

#include "common/hash.h"
#include "dataplane/stack/options.h"
#include "dataplane/stack/output.h"
#include "dataplane/stack/rate.h"
#include "dataplane/stack/state.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#define IP4_MAX_ERROR 576
#define MIN_BURST 8

struct icmp_kind {
	uint8_t type; /* 0 if the family has no such error */
	uint8_t code;
};

static const struct {
	enum stack_counter drop;
	struct icmp_kind ipv4;
	struct icmp_kind ipv6;
} faults[FAULT_KINDS] = {
	[FAULT_SILENT] = {DROP_BAD_OPTION, {0}, {0}},
	[FAULT_NO_ROUTE] = {DROP_NO_ROUTE,
                            {ICMP_DEST_UNREACH, ICMP_NET_UNREACH},
                            {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_NOROUTE}},
	[FAULT_BLACKHOLE] = {DROP_LATE_BLACKHOLE, {0}, {0}},
	[FAULT_PROHIBITED] = {DROP_PROHIBITED,
                              {ICMP_DEST_UNREACH, ICMP_PKT_FILTERED},
                              {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_ADMIN}},
	[FAULT_UNREACHABLE_ROUTE] = {DROP_UNREACHABLE_ROUTE,
                                     {ICMP_DEST_UNREACH, ICMP_HOST_UNREACH},
                                     {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_NOROUTE}},
	[FAULT_NO_NEIGHBOR] = {DROP_UNRESOLVED,
                               {ICMP_DEST_UNREACH, ICMP_HOST_UNREACH},
                               {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_ADDR}},
	[FAULT_NO_PROTOCOL] = {DROP_NO_LISTENER,
                               {ICMP_DEST_UNREACH, ICMP_PROT_UNREACH},
                               {ICMP6_PARAM_PROB, ICMP6_PARAMPROB_NEXTHEADER}},
	[FAULT_NO_PORT] = {DROP_NO_LISTENER,
                           {ICMP_DEST_UNREACH, ICMP_PORT_UNREACH},
                           {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_NOPORT}},
	[FAULT_BEYOND_SCOPE] = {DROP_BEYOND_SCOPE,
                                {0},
                                {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_BEYONDSCOPE}},
	[FAULT_SOURCE_ROUTE] = {DROP_SOURCE_ROUTE, {ICMP_DEST_UNREACH, ICMP_SR_FAILED}, {0}},
	[FAULT_TOO_BIG] = {DROP_TOO_BIG,
                           {ICMP_DEST_UNREACH, ICMP_FRAG_NEEDED},
                           {ICMP6_PACKET_TOO_BIG, 0}},
	[FAULT_TTL_EXPIRED] = {DROP_TTL_EXPIRED,
                               {ICMP_TIME_EXCEEDED, ICMP_EXC_TTL},
                               {ICMP6_TIME_EXCEEDED, ICMP6_TIME_EXCEED_TRANSIT}},
	[FAULT_REASSEMBLY_TIMEOUT] = {DROP_REASSEMBLY_TIMEOUT,
                                      {ICMP_TIME_EXCEEDED, ICMP_EXC_FRAGTIME},
                                      {ICMP6_TIME_EXCEEDED, ICMP6_TIME_EXCEED_REASSEMBLY}},
	[FAULT_BAD_FIELD] = {DROP_BAD_OPTION,
                             {ICMP_PARAMETERPROB, 0},
                             {ICMP6_PARAM_PROB, ICMP6_PARAMPROB_HEADER}},
	[FAULT_UNKNOWN_OPTION] = {DROP_BAD_OPTION, {0}, {ICMP6_PARAM_PROB, ICMP6_PARAMPROB_OPTION}},
};

static bool is_icmp_error(const struct packet *packet)
{
	int type = packet_icmp_type(packet);

	if (type < 0)
		return false;
	if (!packet_is_ipv4(packet))
		return !(type & ICMP6_INFOMSG_MASK) || type == ND_REDIRECT;
	return !ICMP_INFOTYPE(type);
}

static bool is_to_many(const struct stack *stack, const struct packet *packet)
{
	return mac_is_multicast(&packet->to) || !ip_addr_is_unicast(&packet->destination) ||
	       links_role(stack, &packet->destination) == ADDRESS_BROADCAST;
}

/* RFC 1812, 4.3.2.7, and RFC 4443, 2.4 (e). */
static bool may_report(const struct stack *stack, const struct packet *packet, struct fault fault)
{
	if (is_icmp_error(packet) || (packet_is_ipv4(packet) && packet->fragment.offset))
		return false;
	if (!ip_addr_is_unicast(&packet->source) ||
	    links_role(stack, &packet->source) != ADDRESS_FOREIGN)
		return false;
	return fault.kind == FAULT_UNKNOWN_OPTION || !is_to_many(stack, packet);
}

static bool within_limit(struct stack *stack, const struct ip_addr *peer, struct fault fault)
{
	struct icmp_limit *limit =
		&stack->icmp_limits[fault.kind == FAULT_TOO_BIG ? ICMP_LIMIT_TOO_BIG
	                                                        : ICMP_LIMIT_OTHER];
	size_t slot = hash_bytes(peer, sizeof(*peer), 0) % ICMP_PEERS;
	struct rate rate = {stack->icmp_rate, MAX(stack->icmp_rate / 8, MIN_BURST)};

	return rate.per_second &&
	       rate_admit(rate, &limit->due_us, &limit->peer_due_us[slot], stack->now_us);
}

/* The second word of the error's header. */
static uint32_t error_detail(const struct packet *packet, struct fault fault)
{
	if (!packet_is_ipv4(packet) || fault.kind == FAULT_TOO_BIG)
		return fault.value;
	return fault.kind == FAULT_BAD_FIELD ? fault.value << 24 : 0;
}

void icmp_report(struct stack *stack, const struct packet *packet, struct fault fault)
{
	bool ipv4 = packet_is_ipv4(packet);
	struct icmp_kind kind = ipv4 ? faults[fault.kind].ipv4 : faults[fault.kind].ipv6;

	if (!kind.type || !may_report(stack, packet, fault))
		return;
	/* First, so that a flood from sources that are blackholed or unknown uses no allowance. */
	if (!output_can_answer(stack, packet)) {
		stack->counters[DROP_NO_RETURN_ROUTE]++;
		return;
	}
	if (!within_limit(stack, &packet->source, fault)) {
		stack->counters[COUNT_ICMP_ERRORS_LIMITED]++;
		return;
	}

	struct packet_header header =
		output_reply_header(stack, packet, icmp_protocol(&packet->source));
	size_t room = ipv4 ? IP4_MAX_ERROR - IP4_HEADER : IP6_MIN_MTU - IP6_HEADER;
	struct span quote = {packet->ip, MIN(packet->length, room - ICMP_HEADER)};
	uint8_t head[ICMP_HEADER] = {kind.type, kind.code};

	if (fault.kind == FAULT_TOO_BIG)
		header.source = source_past_filters(stack, &stack->links[packet->interface],
		                                    &packet->source);
	source_warn_if_made_up(stack, &header.source);
	header.traffic_class = IPTOS_CLASS_CS6;
	store_uint(head + 4, error_detail(packet, fault), 4);
	if (output_reply(stack, packet, &header, (struct span){head, sizeof(head)}, quote))
		stack->counters[COUNT_ICMP_ERRORS_SENT]++;
}

void icmp_reject(struct stack *stack, const struct packet *packet, struct fault fault)
{
	stack->counters[faults[fault.kind].drop]++;
	icmp_report(stack, packet, fault);
}

void icmp_echo(struct stack *stack, const struct packet *request)
{
	struct packet_header header = output_reply_header(stack, request, request->protocol);
	uint8_t head[4] = {packet_is_ipv4(request) ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY};
	struct span rest = {request->payload.data + sizeof(head),
	                    request->payload.length - sizeof(head)};
	uint8_t stamped[IP4_HEADER + IP4_MAX_OPTIONS];
	uint8_t options[IP4_MAX_OPTIONS];

	header.traffic_class = request->traffic_class & ~IPTOS_ECN_MASK;
	if (packet_is_ipv4(request)) {
		memcpy(stamped, request->ip, request->fragment.head_length);
		options_stamp(stamped, &header.source);
		header.options.data = options;
		header.options.length = options_copy(options, stamped, OPTIONS_FOR_ECHO_REPLY);
	}
	if (output_reply(stack, request, &header, (struct span){head, sizeof(head)}, rest))
		stack->counters[COUNT_ECHO_REPLIES_SENT]++;
}
