#include "dataplane/forward/flow.h"

#include "dataplane/forward/hash.h"

uint32_t flow_hash_packet(uint32_t seed, const uint8_t *packet, size_t length)
{
	return packet[0] >> 4 == 6 ? hash_ipv6(seed, packet, length)
	                           : hash_ipv4(seed, packet, length);
}

uint32_t flow_hash(uint32_t seed, const struct flow *flow)
{
	uint8_t packet[IP6_HEADER + 2 * sizeof(uint16_t)] = {0};
	size_t header = IP4_HEADER;

	if (flow->destination.family == IP_V6) {
		uint32_t first_word = htobe32(6U << 28 | (flow->label & IP6_LABEL_BITS));
		header = IP6_HEADER;
		memcpy(packet, &first_word, sizeof(first_word));
		memcpy(packet + IP6_SOURCE, flow->source.bytes, 16);
		memcpy(packet + IP6_DESTINATION, flow->destination.bytes, 16);
		packet[IP6_NEXT_HEADER] = flow->protocol;
	} else {
		packet[0] = 4 << 4 | IP4_HEADER / 4;
		memcpy(packet + IP4_SOURCE, flow->source.bytes, 4);
		memcpy(packet + IP4_DESTINATION, flow->destination.bytes, 4);
		packet[IP4_PROTOCOL] = flow->protocol;
	}
	store_be16(packet + header, flow->source_port);
	store_be16(packet + header + sizeof(uint16_t), flow->destination_port);
	return flow_hash_packet(seed, packet, header + 2 * sizeof(uint16_t));
}
