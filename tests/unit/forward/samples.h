/* A packet of each kind that the flow hash tells apart, and ICMP errors about them. */
#pragma once

#include "tests/unit/forward/frames.h"

struct tunnel_sample {
	const char *name;
	uint8_t protocol;
	uint16_t source_port; /* not 0 if a UDP header comes before `bytes` */
	uint16_t destination_port;
	uint32_t id; /* that should be hashed */
	unsigned length;
	uint8_t bytes[16];
};

#define ID 0x81, 2, 3, 0xf4

static const struct tunnel_sample tunnel_samples[] = {
	{"ESP", 50, 0, 0, 0x810203f4, 8, {ID, 0, 0, 0, 9}},
	{"AH", 51, 0, 0, 0x810203f4, 12, {6, 4, 0, 0, ID, 0, 0, 0, 9}},
	{"GRE without a key", 47, 0, 0, 0, 8, {0, 0, 8, 0, ID}},
	{"GRE with a sequence number", 47, 0, 0, 0, 8, {0x10, 0, 8, 0, ID}},
	{"GRE with a key", 47, 0, 0, 0x810203f4, 12, {0x30, 0, 8, 0, ID, 0, 0, 0, 9}},
	{"GRE with a checksum too", 47, 0, 0, 0x810203f4, 12, {0xa0, 0, 8, 0, 7, 7, 0, 0, ID}},
	{"NVGRE", 47, 0, 0, 0x810203f4, 8, {0x20, 0, 0x65, 0x58, ID}},
	{"PPTP", 47, 0, 0, 0x03f4, 12, {0x30, 0x81, 0x88, 0x0b, ID, 0, 0, 0, 9}},
	{"L2TPv3", 115, 0, 0, 0x810203f4, 8, {ID, 7, 7, 7, 7}},
	{"L2TPv3 control", 115, 0, 0, 0, 8, {0, 0, 0, 0, 0xc8, 3, 0, 12}},
	{"L2TPv3 in UDP", 17, 1701, 1701, 0x810203f4, 8, {0, 3, 0, 0, ID}},
	{"L2TPv3 control in UDP", 17, 1701, 1701, 0, 12, {0xc8, 3, 0, 12, ID, 0, 1, 0, 1}},
	{"L2TPv2", 17, 1701, 1701, 0x03f4, 8, {0, 2, ID, 0xff, 3}},
	{"L2TPv2 with a length", 17, 1701, 1701, 0x03f4, 8, {0x40, 2, 0, 8, ID}},
	{"GTP-U", 17, 2152, 2152, 0x810203f4, 12, {0x30, 255, 0, 4, ID, 0x45, 0, 0, 0}},
	{"GTP-U with extensions",
         17,
         2152,
         2152,
         0x810203f4,
         12,
         {0x34, 255, 0, 4, ID, 0, 0, 0, 0x85}},
	{"GTP-U end marker", 17, 2152, 2152, 0x810203f4, 8, {0x30, 254, 0, 0, ID}},
	{"GTP-U echo", 17, 999, 2152, 0, 12, {0x32, 1, 0, 4, 0, 0, 0, 0, 0, 9, 0, 0}},
	{"GTP prime", 17, 2152, 2152, 0, 8, {0x20, 255, 0, 0, ID}},
	{"DNS to port 2152", 17, 53, 2152, 0, 12, {0x30, 255, 0x81, 0x80, ID}},
	{"ESP in UDP", 17, 999, 4500, 0x810203f4, 8, {ID, 0, 0, 0, 9}},
	{"ESP in UDP, back", 17, 4500, 999, 0x810203f4, 8, {ID, 0, 0, 0, 9}},
	{"IKE on port 4500", 17, 4500, 4500, 0, 8, {0, 0, 0, 0, ID}},
	{"NAT keepalive", 17, 4500, 4500, 0, 1, {0xff}},
	{"TCP on port 4500", 6, 4500, 4500, 0, 12, {ID}},
	{"plain UDP", 17, 999, 53, 0, 8, {ID}},
	{"SCTP", 132, 999, 2152, 0, 8, {0x30, 255, 0, 0, ID}},
	{"IP in IP", 4, 0, 0, 0, 8, {0x45, 0, 0, 0, ID}},
};

#undef ID

/* Takes addresses and label from `flow`, and fills in the rest of it. */
static inline struct frame frame_of_sample(struct flow *flow, const struct tunnel_sample *sample)
{
	unsigned length = (sample->source_port ? 8 : 0) + sample->length;

	flow->protocol = sample->protocol;
	flow->source_port = sample->source_port;
	flow->destination_port = sample->destination_port;
	flow->tunnel = sample->id;

	struct frame frame = frame_of_flow(flow, length);
	uint8_t *payload = frame.bytes + frame.length - length;

	store_be16(payload + 4, length);
	memcpy(payload + length - sample->length, sample->bytes, sample->length);
	return frame;
}

/* From a third party, with the first `quoted` bytes of the offender's IP packet. */
static inline struct frame frame_icmp_error(const struct frame *offender, uint8_t type,
                                            unsigned quoted)
{
	const uint8_t *ip = offender->bytes + ETH_HEADER;
	bool ipv6 = ip[0] >> 4 == 6;
	struct flow flow = {
		.source = parsed_address(ipv6 ? "2001:db8:77::7" : "77.0.0.7"),
		.destination.family = ipv6 ? IP_V6 : IP_V4,
		.label = 0x77777,
		.source_port = type << 8,
		.protocol = ipv6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP,
	};

	memcpy(flow.destination.bytes, ip + (ipv6 ? IP6_SOURCE : IP4_SOURCE), ipv6 ? 16 : 4);

	struct frame error = frame_of_flow(&flow, 8 + quoted);

	memcpy(error.bytes + error.length - quoted, ip, quoted);
	return error;
}
