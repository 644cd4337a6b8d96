#include "tests/bench/traffic/flows.h"

#include <err.h>
#include <netinet/ip_icmp.h>
#include <rte_ip.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "common/rng.h"
#include "dataplane/forward/tunnel.h"

#define TTL 64
#define SMALLEST_FRAME 60

/* Each flow has four bytes of its own at `id_offset`: its ports, SPI, key, TEID or echo id. */
static const struct {
	uint8_t protocol;
	uint8_t id_offset;
	uint8_t bytes[12];
} payloads[] = {
	[PAYLOAD_UDP] = {IPPROTO_UDP, 0},
	[PAYLOAD_ESP] = {IPPROTO_ESP, 0},
	[PAYLOAD_GRE] = {IPPROTO_GRE, 4, {GRE_HAS_KEY >> 8, 0, 8, 0}},
	[PAYLOAD_GTP_U] = {IPPROTO_UDP,
                           12,
                           {8, 0x68, 8, 0x68, 0, 26, 0, 0, GTP_U_KIND, 255, 0, 10}},
	[PAYLOAD_ICMP] = {IPPROTO_ICMP, 4, {ICMP_ECHO}},
};

static unsigned link_header(bool tagged)
{
	return ETH_HEADER + (tagged ? VLAN_TAG : 0);
}

static void make_template(struct template *template, uint8_t port, bool ipv6, bool tagged,
                          enum payload payload)
{
	const uint8_t start[] = {2, 0, 0, 0, 1, port, 2, 0, 0, 0, 9, 9, 0x81, 0, 0, BOARD_VLAN};
	unsigned offset = link_header(tagged);
	uint8_t *ip = template->bytes + offset;

	memcpy(template->bytes, start, sizeof(start));
	store_be16(ip - 2, ipv6 ? ETHERTYPE_IPV6 : ETHERTYPE_IP);
	store_be16(ip, ipv6 ? 0x6000 : 0x4500);
	ip[ipv6 ? IP6_HOP_LIMIT : IP4_TTL] = TTL;
	ip[ipv6 ? IP6_NEXT_HEADER : IP4_PROTOCOL] = payloads[payload].protocol;
	store_be16(ip + (ipv6 ? IP6_SOURCE : IP4_SOURCE), ipv6 ? 0xfd09 : 0x0a09);
	template->length_offset = offset + (ipv6 ? IP6_LENGTH : IP4_LENGTH);
	template->tail_offset = offset + (ipv6 ? IP6_DESTINATION - 2 : IP4_CHECKSUM);
	template->packet_type = (tagged ? RTE_PTYPE_L2_ETHER_VLAN : RTE_PTYPE_L2_ETHER) |
	                        (ipv6 ? RTE_PTYPE_L3_IPV6 : RTE_PTYPE_L3_IPV4) |
	                        (payloads[payload].protocol == IPPROTO_UDP ? RTE_PTYPE_L4_UDP
	                                                                   : RTE_PTYPE_L4_NONFRAG);
}

/* Without FCS or tag. IMIX is 64, 594 and 1518 bytes on the wire, as 7:4:1. */
static uint16_t draw_length(const struct board *board, struct rng *rng, bool ipv6)
{
	uint64_t draw = board->imix ? rng_below(rng, 12) : 0;
	uint16_t smallest = ipv6 ? ETH_HEADER + IP6_HEADER + UDP_HEADER : SMALLEST_FRAME;

	return draw < 7 ? smallest : draw < 11 ? 590 : 1514;
}

static struct flow_frame make_flow(const struct flows *flows, const struct board *board,
                                   struct rng *rng, const uint8_t *destination, bool ipv6)
{
	bool tagged = board->tagging == TAG_HALF ? rng_below(rng, 2) : board->tagging == TAG_ALL;
	uint16_t ip_length = draw_length(board, rng, ipv6) - ETH_HEADER;
	struct flow_frame flow = {link_header(tagged) + ip_length, .template = 2 * ipv6 + tagged};
	const struct template *template = &flows->templates[0][flow.template];
	uint8_t frame[2 * TEMPLATE_SIZE] = {0};
	uint8_t *ip = frame + link_header(tagged);
	uint8_t *address = ip + (ipv6 ? IP6_DESTINATION : IP4_DESTINATION);
	uint8_t *payload = ip + (ipv6 ? IP6_HEADER : IP4_HEADER);
	uint64_t random = rng_next(rng);

	store_be16(flow.ip_length, ip_length - (ipv6 ? IP6_HEADER : 0));
	memcpy(frame, template->bytes, TEMPLATE_SIZE);
	memcpy(frame + template->length_offset, flow.ip_length, sizeof(flow.ip_length));
	store_be16(address - 2, random >> 32);
	memcpy(address, destination, ipv6 ? 16 : 4);
	memcpy(payload, payloads[board->payload].bytes, sizeof(payloads->bytes));
	memcpy(payload + payloads[board->payload].id_offset, &random, 4);
	if (!ipv6)
		store_be16(ip + IP4_CHECKSUM, be16toh(~rte_raw_cksum(ip, IP4_HEADER)));
	memcpy(flow.tail, frame + template->tail_offset, sizeof(flow.tail));
	return flow;
}

void flows_load(struct flows *flows, const struct board *board)
{
	struct rng rng = {1};
	size_t size;
	uint8_t *ipv4 = map_file("BENCH_FLOWS", &size);
	const uint8_t *ipv6 = ipv4 + 4 * board->ipv4_flows;

	flows->count = MAX(board->ipv4_flows, board->ipv6_flows);
	flows->items = mmap(NULL, flows->count * sizeof(*flows->items), PROT_READ | PROT_WRITE,
	                    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (flows->items == MAP_FAILED)
		err(EXIT_FAILURE, "flows");
	madvise(flows->items, flows->count * sizeof(*flows->items), MADV_HUGEPAGE);
	for (unsigned port = 0; port < BOARD_PORTS; port++)
		for (unsigned i = 0; i < TEMPLATES; i++)
			make_template(&flows->templates[port][i], port, i / 2, i % 2,
			              board->payload);
	for (size_t i = 0; i < flows->count; i++) {
		bool is_ipv6 =
			i >= board->ipv4_flows || (i < board->ipv6_flows && rng_below(&rng, 2));

		flows->items[i] = make_flow(flows, board, &rng,
		                            is_ipv6 ? ipv6 + 16 * i : ipv4 + 4 * i, is_ipv6);
	}
	munmap(ipv4, size);
}

/* workload.py sends each destination to gateways whose MAC tells a bit of its address. */
bool frame_is_routed_right(const struct board *board, const uint8_t *frame, uint16_t port)
{
	bool tagged = load_be32(frame + ETH_TYPE) == ((uint32_t)ETHERTYPE_VLAN << 16 | BOARD_VLAN);
	const uint8_t *ip = frame + link_header(tagged);
	bool ipv6 = ip[0] >> 4 == 6;
	uint8_t zone = ip[ipv6 ? IP6_DESTINATION + 1 : IP4_DESTINATION] & 1;
	const uint8_t macs[] = {2, 0, 0, 0, 2 + zone, port, 2, 0, 0, 0, 1, port};

	return memcmp(frame, macs, sizeof(macs)) == 0 &&
	       tagged == (board->tagging == TAG_HALF ? zone : board->tagging == TAG_ALL) &&
	       load_be16(ip - 2) == (ipv6 ? ETHERTYPE_IPV6 : ETHERTYPE_IP) &&
	       ip[ipv6 ? IP6_HOP_LIMIT : IP4_TTL] == TTL - 1 &&
	       (ipv6 || rte_raw_cksum(ip, IP4_HEADER) == UINT16_MAX);
}
