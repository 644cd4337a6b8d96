#include "tests/unit/stack/rig.h"

#include "common/log.h"

#include <net/if_arp.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <pcap/pcap.h>
#include <stdarg.h>

const struct family ipv4 = {
	.host = "10.1.0.2",
	.lan = "10.1.0.1",
	.wan = "10.2.0.1",
	.gateway = "10.2.0.2",
	.other = "10.2.0.3",
	.far = "192.0.2.9",
	.far_prefix = "192.0.2.0/24",
	.echo = "icmp[0] = 8",
	.echo_reply = "icmp[0] = 0",
	.solicitation = "arp[6:2] = 1",
	.no_neighbor = "icmp[0:2] = 0x0301",
	.ttl_expired = "icmp[0:2] = 0x0b00",
	.too_big = "icmp[0:2] = 0x0304",
	.reassembly_expired = "icmp[0:2] = 0x0b01",
};

const struct family ipv6 = {
	.host = "2001:db8:1::2",
	.lan = "2001:db8:1::1",
	.wan = "2001:db8:2::1",
	.gateway = "2001:db8:2::2",
	.other = "2001:db8:2::3",
	.far = "2001:db8:f::9",
	.far_prefix = "2001:db8:f::/48",
	.echo = "icmp6[0] = 128",
	.echo_reply = "icmp6[0] = 129",
	.solicitation = "icmp6[0] = 135",
	.no_neighbor = "icmp6[0:2] = 0x0103",
	.ttl_expired = "icmp6[0:2] = 0x0300",
	.too_big = "icmp6[0:2] = 0x0200",
	.reassembly_expired = "icmp6[0:2] = 0x0301",
};

struct rig rig;

struct ip_addr address(const char *text)
{
	struct ip_addr result;

	cr_assert_eq(ip_addr_parse(text, &result, NULL), 0, "%s", text);
	return result;
}

struct mac_addr mac(const char *text)
{
	struct mac_addr result;

	cr_assert_eq(mac_parse(text, &result, NULL), 0, "%s", text);
	return result;
}

struct addr_text address_after(const char *text, uint32_t n)
{
	struct ip_addr result = address(text);
	uint8_t *last = result.bytes + ip_family_size(result.family) - 4;

	store_uint(last, load_be32(last) + n, 4);
	return ip_addr_text(&result);
}

static struct mac_addr router_mac(uint16_t link)
{
	return (struct mac_addr){{2, 0, 0, 0, (uint8_t)(link + 1), 1}};
}

void set_link(uint16_t link, uint16_t mtu, bool carrier)
{
	struct fib_interface settings = {.port = link,
	                                 .mtu = mtu,
	                                 .mac = router_mac(link),
	                                 .enabled = true,
	                                 .carrier = carrier};

	cr_assert_eq(fib_interface_set(rig.fib, link, &settings), 0);
	if (rig.stack)
		stack_link_changed(rig.stack, link);
}

void set_addresses(uint16_t link, const char *first, const char *second)
{
	struct ip_prefix addresses[2];
	size_t count = 0;

	if (first)
		cr_assert_eq(ip_prefix_parse_address(first, &addresses[count++], NULL), 0);
	if (second)
		cr_assert_eq(ip_prefix_parse_address(second, &addresses[count++], NULL), 0);
	cr_assert_eq(stack_addresses_set(rig.stack, link, addresses, count, NULL), 0);
}

void route_far(const struct family *ip, size_t n_gateways)
{
	struct fib_hop hops[] = {
		{.nexthop = {.interface = WAN, .gateway = address(ip->gateway)}, .weight = 1},
		{.nexthop = {.interface = WAN, .gateway = address(ip->other)}, .weight = 1},
	};
	struct ip_prefix prefix;

	cr_assert_eq(ip_prefix_parse(ip->far_prefix, &prefix, NULL), 0);
	cr_assert_eq(fib_group_set(rig.fib, 1, hops, n_gateways), 0);
	cr_assert_eq(fib_route_add(rig.fib, &prefix, 1), 0);
}

struct fib_result look_up(const char *destination, uint32_t hash)
{
	struct ip_addr parsed = address(destination);

	return fib_lookup(rig.fib, &parsed, hash);
}

static void record(UNUSED void *context, uint16_t link, const uint8_t *frame, size_t length)
{
	if (length - ETHER_HDR_LEN > fib_interface_get(rig.fib, link)->mtu)
		cr_assert_fail("a frame of %zu bytes exceeds the MTU", length);
	vec_push(&rig.sent, (struct frame){xmemdup(frame, length), length});
}

static bool is_overflowing(UNUSED void *context, UNUSED uint16_t link)
{
	return rig.overflowing;
}

void rig_start(void)
{
	struct stack_neighbor hosts[] = {{address(ipv4.host), mac(HOST_MAC)},
	                                 {address(ipv6.host), mac(HOST_MAC)}};

	log_set_level(LOG_LEVEL_ERROR);
	rig = (struct rig){.fib = fib_create(&(struct fib_config){0}), .now_us = SECOND_US};
	set_link(LAN, 9000, true);
	set_link(WAN, WAN_MTU, true);
	set_link(CORE, 1500, true);
	rig.stack = stack_create(&(struct stack_config){
		.fib = rig.fib,
		.router_id = 0x0aff0001,
		.n_interfaces = LINKS,
		.icmp_rate = 1000,
		.reachable_us = 30 * SECOND_US,
		.retransmit_us = SECOND_US,
		.transmit = record,
		.overflowing = is_overflowing,
	});
	set_addresses(LAN, "10.1.0.1/24", "2001:db8:1::1/64");
	set_addresses(WAN, "10.2.0.1/16", "2001:db8:2::1/64");
	cr_assert_eq(stack_neighbors_set(rig.stack, LAN, hosts, ARRAY_SIZE(hosts), NULL), 0);
	pass_time(3 * SECOND_US); /* for the announcements */
	forget_sent();
}

void rig_stop(void)
{
	stack_destroy(rig.stack);
	fib_destroy(rig.fib);
	forget_sent();
}

void pass_time(uint64_t duration_us)
{
	uint64_t end_us = rig.now_us + duration_us;

	for (uint64_t due_us; (due_us = stack_tick(rig.stack, rig.now_us)) <= end_us;)
		rig.now_us = due_us;
	rig.now_us = end_us;
	fib_reclaim(rig.fib);
}

static struct span icmp_packet(const char *source, const char *destination, uint8_t ttl,
                               struct span head, struct span body)
{
	static uint8_t packet[PACKET_MAX];
	static uint16_t id;
	struct packet_header header = {.source = address(source),
	                               .destination = address(destination),
	                               .ttl = ttl,
	                               .id = ++id};

	header.protocol = icmp_protocol(&header.source);
	return (struct span){
		packet, packet_build(writer_over(packet, sizeof(packet)), &header, head, body)};
}

struct span echo_request(const char *source, const char *destination, uint8_t ttl, size_t length)
{
	static uint8_t pattern[PACKET_MAX];
	bool is_ipv4 = address(source).family == IP_V4;
	uint8_t head[4] = {is_ipv4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST};
	struct span body = {pattern, length - sizeof(head) - (is_ipv4 ? IP4_HEADER : IP6_HEADER)};

	for (size_t i = 0; i < body.length; i++)
		pattern[i] = (uint8_t)(i % 251);
	return icmp_packet(source, destination, ttl, (struct span){head, sizeof(head)}, body);
}

/* The frame has its exact size, so that a sanitizer sees any read past it. */
static void receive_frame(uint16_t link, uint16_t type, struct span payload)
{
	AUTO_FREE uint8_t *frame = xcalloc(1, ETHER_HDR_LEN + payload.length);
	struct mac_addr to = router_mac(link), from = mac(HOST_MAC);

	ether_write(frame, &to, &from, type);
	memcpy(frame + ETHER_HDR_LEN, payload.data, payload.length);
	stack_input(rig.stack, link, frame, ETHER_HDR_LEN + payload.length, rig.now_us);
}

void receive(uint16_t link, struct span packet)
{
	receive_frame(link, packet_ether_type(packet.data), packet);
}

void ping(const struct family *ip, const char *destination)
{
	receive(LAN, echo_request(ip->host, destination, DEFAULT_TTL, 100));
}

static void hear_arp(uint8_t operation, const char *neighbor, const char *from)
{
	uint8_t arp[28] = {0, 1, 8, 0, 6, 4, 0, operation};

	memcpy(arp + 8, mac(from).bytes, 6);
	memcpy(arp + 14, address(neighbor).bytes, 4);
	memcpy(arp + 24, address(ipv4.wan).bytes, 4);
	receive_frame(WAN, ETHERTYPE_ARP, (struct span){arp, sizeof(arp)});
}

static void hear_nd(bool answer, const char *neighbor, const char *from)
{
	uint8_t nd[32] = {ND_NEIGHBOR_SOLICIT + answer, [4] = answer ? 0x60 : 0, [24] = 1 + answer,
	                  1};

	memcpy(nd + 8, address(answer ? neighbor : ipv6.wan).bytes, 16);
	memcpy(nd + 26, mac(from).bytes, 6);
	receive(WAN, icmp_packet(neighbor, ipv6.wan, UINT8_MAX, (struct span){nd, sizeof(nd)},
	                         (struct span){0}));
}

void hear_question(const struct family *ip, const char *neighbor, const char *from)
{
	if (ip == &ipv4)
		hear_arp(ARPOP_REQUEST, neighbor, from);
	else
		hear_nd(false, neighbor, from);
}

void hear_answer(const struct family *ip, const char *neighbor, const char *from)
{
	if (ip == &ipv4)
		hear_arp(ARPOP_REPLY, neighbor, from);
	else
		hear_nd(true, neighbor, from);
}

unsigned sent(const char *format, ...)
{
	pcap_t *pcap = pcap_open_dead(DLT_EN10MB, STACK_MAX_FRAME);
	struct bpf_program program;
	char filter[256];
	unsigned count = 0;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(filter, sizeof(filter), format, arguments);
	va_end(arguments);
	cr_assert_eq(pcap_compile(pcap, &program, filter, 0, PCAP_NETMASK_UNKNOWN), 0, "%s: %s",
	             filter, pcap_geterr(pcap));
	vec_foreach(frame, &rig.sent) {
		struct pcap_pkthdr header = {.caplen = frame->length, .len = frame->length};

		count += pcap_offline_filter(&program, &header, frame->bytes) != 0;
	}
	pcap_freecode(&program);
	pcap_close(pcap);
	return count;
}

void frames_free(struct frames *frames)
{
	vec_foreach(frame, frames)
		free(frame->bytes);
	vec_free(frames);
}

struct counter_query {
	const char *name;
	uint64_t value;
};

static void match_counter(void *context, const char *name, uint64_t value, UNUSED bool gauge)
{
	struct counter_query *query = context;

	if (strcmp(name, query->name) == 0)
		query->value = value;
}

uint64_t counter(const char *name)
{
	struct counter_query query = {name, UINT64_MAX};

	stack_counter_walk(rig.stack, match_counter, &query);
	cr_assert_neq(query.value, UINT64_MAX, "no counter %s", name);
	return query.value;
}

struct state_query {
	struct ip_addr address;
	const char *state;
};

static void match_neighbor(void *context, UNUSED uint16_t link,
                           const struct stack_neighbor *neighbor, const char *state)
{
	struct state_query *query = context;

	if (ip_addr_equal(&neighbor->address, &query->address))
		query->state = state;
}

const char *state_of(const char *neighbor)
{
	struct state_query query = {address(neighbor), "none"};

	stack_neighbor_walk(rig.stack, match_neighbor, &query);
	return query.state;
}
