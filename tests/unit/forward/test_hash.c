#include <criterion/criterion.h>
#include <math.h>

#include "common/rng.h"
#include "tests/unit/forward/samples.h"

#define FLOWS 65536
#define AT(field) offsetof(struct flow, field)

static uint32_t hash_frame(const struct frame *frame)
{
	return flow_hash_packet(1, frame->bytes + ETH_HEADER, frame->length - ETH_HEADER);
}

/* Counts `number` in two bytes of the flow, as hosts and traffic generators do. */
static struct flow counted_flow(enum ip_family family, const size_t offsets[2], unsigned number)
{
	struct flow flow = {{family, {32}}, {family, {33}}, 0, 1000, 2000, IPPROTO_TCP};

	if (offsets[0] == AT(label) || offsets[0] == AT(tunnel))
		flow.protocol = IPPROTO_GRE;
	((uint8_t *)&flow)[offsets[0]] = number;
	((uint8_t *)&flow)[offsets[1]] = number >> 8;
	return flow;
}

static uint32_t hash_at_router(unsigned router, const struct flow *flow)
{
	return flow_hash((uint32_t)mix64(0x0aff0001 + router), flow);
}

/* Pearson's statistic for three bits of a flow's end, and three of its path at each of 3 routers.
 */
static double unevenness(enum ip_family family, const size_t offsets[2], unsigned bit)
{
	unsigned cells[4096] = {0};
	size_t count = ARRAY_SIZE(cells);
	double expected = (double)FLOWS / (double)count;
	double sum = 0;

	for (unsigned number = 0; number < FLOWS; number++) {
		struct flow flow = counted_flow(family, offsets, number);
		unsigned cell = flow_hash(0, &flow) >> (20 + bit) & 7;
		for (unsigned router = 0; router < 3; router++)
			cell = cell << 3 | (hash_at_router(router, &flow) >> bit & 7);
		cells[cell]++;
	}
	for (size_t i = 0; i < ARRAY_SIZE(cells); i++)
		sum += pow(cells[i] - expected, 2) / expected;
	return sum;
}

Test(hash, ends_and_routers_in_a_row_split_regular_flows_evenly_and_independently)
{
	static const struct {
		enum ip_family family;
		size_t offsets[2];
	} patterns[] = {
		{IP_V4, {AT(source_port), AT(source_port) + 1}},
		{IP_V4, {AT(destination_port), AT(destination_port) + 1}},
		{IP_V4, {AT(source_port), AT(destination_port)}},
		{IP_V4, {AT(source.bytes[3]), AT(destination.bytes[3])}},
		{IP_V4, {AT(destination.bytes[3]), AT(destination.bytes[2])}},
		{IP_V4, {AT(destination.bytes[3]), AT(destination_port)}},
		{IP_V4, {AT(tunnel), AT(tunnel) + 1}},
		{IP_V4, {AT(tunnel), AT(tunnel) + 2}},
		{IP_V6, {AT(source.bytes[15]), AT(destination.bytes[15])}},
		{IP_V6, {AT(destination.bytes[7]), AT(destination.bytes[8])}},
		{IP_V6, {AT(label), AT(label) + 1}},
	};

	/* Chance gives 4,095 with a deviation of 90. Polarisation gives tens of thousands. */
	for (size_t i = 0; i < ARRAY_SIZE(patterns); i++)
		for (unsigned bit = 0; bit < 12; bit += 3) {
			double found = unevenness(patterns[i].family, patterns[i].offsets, bit);
			cr_assert_lt(found, 4500, "pattern %zu, bit %u: %.0f", i, bit, found);
		}
}

Test(hash, the_top_bits_are_the_same_on_every_router)
{
	for (unsigned number = 0; number < 1000; number++) {
		struct flow flow =
			counted_flow(number % 2 ? IP_V4 : IP_V6,
		                     (size_t[]){AT(source_port), AT(source_port) + 1}, number);
		cr_assert_eq(hash_at_router(0, &flow) >> 20, hash_at_router(number, &flow) >> 20);
	}
}

Test(hash, ipv4_fragments_hash_alike)
{
	struct frame whole = frame_udp("10.0.0.1", "20.0.0.1", 32);
	struct frame first = whole;
	struct frame last = whole;

	store_be16(first.bytes + ETH_HEADER + IP4_FRAGMENT, 0x2000);
	store_be16(last.bytes + ETH_HEADER + IP4_FRAGMENT, 4);
	last.bytes[ETH_HEADER + IP4_HEADER] ^= 0xff;
	cr_assert_eq(hash_frame(&first), hash_frame(&last));

	last = whole;
	store_be16(last.bytes + ETH_HEADER + IP4_FRAGMENT, 0x4000);
	cr_assert_eq(hash_frame(&whole), hash_frame(&last), "\"don't fragment\" is no fragment");
}

static struct frame with_extension(struct frame frame, uint8_t type)
{
	uint8_t *ip = frame.bytes + ETH_HEADER;

	frame_insert(&frame, ETH_HEADER + IP6_HEADER, 8);
	ip[IP6_HEADER] = ip[IP6_NEXT_HEADER];
	ip[IP6_NEXT_HEADER] = type;
	return frame;
}

Test(hash, ipv6_fragments_hash_alike)
{
	struct frame whole = frame_udp("2001:db8::1", "2001:db8::2", 32);
	struct frame first =
		with_extension(with_extension(whole, IPPROTO_FRAGMENT), IPPROTO_HOPOPTS);
	struct frame last = first;

	store_be16(first.bytes + ETH_HEADER + IP6_HEADER + 10, 1);
	memset(last.bytes + ETH_HEADER + IP6_HEADER + 10, 0x58, 30);
	cr_assert_eq(hash_frame(&first), hash_frame(&last));

	first = with_extension(whole, IPPROTO_FRAGMENT);
	cr_assert_eq(hash_frame(&first), hash_frame(&whole), "an only fragment is a whole packet");
}

Test(hash, ports_are_found_behind_extension_headers)
{
	struct frame plain = frame_udp("2001:db8::1", "2001:db8::2", 32);
	struct frame extended =
		with_extension(with_extension(plain, IPPROTO_DSTOPTS), IPPROTO_HOPOPTS);

	cr_assert_eq(hash_frame(&plain), hash_frame(&extended));
	extended.bytes[ETH_HEADER + IP6_HEADER + 16]++;
	cr_assert_neq(hash_frame(&plain), hash_frame(&extended));
}

Test(hash, ttl_and_congestion_marks_do_not_move_a_flow)
{
	struct frame frames[] = {frame_udp("10.0.0.1", "20.0.0.1", 8),
	                         frame_udp("2001:db8::1", "2001:db8::2", 8)};

	for (size_t i = 0; i < ARRAY_SIZE(frames); i++) {
		uint32_t before = hash_frame(&frames[i]);
		frames[i].bytes[ETH_HEADER + 1] |= 0xf0;
		frames[i].bytes[ETH_HEADER + (i ? IP6_HOP_LIMIT : IP4_TTL)]--;
		cr_assert_eq(hash_frame(&frames[i]), before);
	}
}

static struct flow flow_of(bool ipv6, uint8_t protocol, uint16_t source_port,
                           uint16_t destination_port)
{
	return (struct flow){parsed_address(ipv6 ? "2001:db8::1" : "10.0.0.1"),
	                     parsed_address(ipv6 ? "2001:db8::2" : "20.0.0.1"),
	                     0,
	                     source_port,
	                     destination_port,
	                     protocol};
}

static struct flow reverse_of(struct flow flow)
{
	return (struct flow){flow.destination, flow.source,   flow.label, flow.destination_port,
	                     flow.source_port, flow.protocol, flow.tunnel};
}

Test(hash, the_label_counts_only_where_nothing_else_tells_flows_apart)
{
	for (size_t i = 0; i < ARRAY_SIZE(tunnel_samples); i++) {
		struct flow flow = flow_of(true, 0, 0, 0);
		struct frame plain = frame_of_sample(&flow, &tunnel_samples[i]);

		flow.label = 0x12345;

		struct frame labelled = frame_of_sample(&flow, &tunnel_samples[i]);
		bool counts = !flow.tunnel && !flow.source_port;

		cr_assert_eq(hash_frame(&plain) != hash_frame(&labelled), counts, "%s",
		             tunnel_samples[i].name);
	}
}

Test(hash, each_tunnel_is_hashed_by_its_id)
{
	for (size_t i = 0; i < 2 * ARRAY_SIZE(tunnel_samples); i++) {
		const struct tunnel_sample *sample = &tunnel_samples[i / 2];
		struct flow flow = flow_of(i % 2, 0, 0, 0);
		struct frame frame = frame_of_sample(&flow, sample);

		cr_assert_eq(hash_frame(&frame), flow_hash(1, &flow), "%s", sample->name);
		flow.tunnel = 0;
		cr_assert_eq(hash_frame(&frame) != flow_hash(1, &flow), sample->id != 0, "%s",
		             sample->name);
	}
}

Test(hash, tunnels_in_one_udp_connection_take_many_paths_to_the_end_of_their_signalling)
{
	const struct flow connections[] = {flow_of(false, IPPROTO_UDP, 40000, 4500),
	                                   flow_of(true, IPPROTO_UDP, 4500, 40000),
	                                   flow_of(false, IPPROTO_UDP, 1701, 1701)};

	for (size_t i = 0; i < ARRAY_SIZE(connections); i++) {
		struct flow flow = connections[i];
		unsigned paths[4] = {0};

		for (flow.tunnel = 1; flow.tunnel <= 1000; flow.tunnel++) {
			cr_assert_eq(hash_at_router(0, &flow) >> 20,
			             flow_hash(1, &connections[i]) >> 20);
			paths[(hash_at_router(0, &flow) & 1) << 1 |
			      (hash_at_router(1, &flow) & 1)]++;
		}
		for (size_t path = 0; path < ARRAY_SIZE(paths); path++)
			cr_assert(paths[path] > 200 && paths[path] < 300);
	}
}

static uint32_t hash_of_error(const struct frame *offender, uint8_t type, unsigned quoted)
{
	struct frame error = frame_icmp_error(offender, type, quoted);

	return hash_frame(&error);
}

Test(hash, an_error_hashes_as_the_reverse_of_what_it_quotes)
{
	static const uint8_t types[2][4] = {{3, 4, 11, 12}, {1, 2, 3, 4}};

	for (size_t i = 0; i < 8 * ARRAY_SIZE(tunnel_samples); i++) {
		const struct tunnel_sample *sample = &tunnel_samples[i / 8];
		struct flow flow = flow_of(i % 2, 0, 0, 0);
		struct frame frame = frame_of_sample(&flow, sample);
		struct flow back = reverse_of(flow);

		cr_assert_eq(
			hash_of_error(&frame, types[i % 2][i / 2 % 4], frame.length - ETH_HEADER),
			flow_hash(1, &back), "%s", sample->name);
	}
}

Test(hash, an_error_finds_the_ports_in_a_first_fragment_and_behind_options)
{
	struct flow flows[] = {flow_of(false, IPPROTO_UDP, 53, 999),
	                       flow_of(true, IPPROTO_UDP, 53, 999)};
	struct flow back[] = {reverse_of(flows[0]), reverse_of(flows[1])};
	struct frame ipv4 = frame_of_flow(&flows[0], 64);
	struct frame ipv6 = with_extension(
		with_extension(frame_of_flow(&flows[1], 64), IPPROTO_FRAGMENT), IPPROTO_DSTOPTS);

	frame_insert(&ipv4, ETH_HEADER + IP4_HEADER, 40);
	ipv4.bytes[ETH_HEADER] = 0x4f;
	store_be16(ipv4.bytes + ETH_HEADER + IP4_FRAGMENT, 0x2000);
	store_be16(ipv6.bytes + ETH_HEADER + IP6_HEADER + 10, 1);
	cr_assert_eq(hash_of_error(&ipv4, 3, 68), flow_hash(1, &back[0]));
	cr_assert_eq(hash_of_error(&ipv6, 2, 64), flow_hash(1, &back[1]));

	back[0].source_port = back[0].destination_port = 0;
	cr_assert_eq(hash_of_error(&ipv4, 3, 63), flow_hash(1, &back[0]), "cut off in the ports");
	store_be16(ipv4.bytes + ETH_HEADER + IP4_FRAGMENT, 185);
	cr_assert_eq(hash_of_error(&ipv4, 3, 68), flow_hash(1, &back[0]), "a later fragment");
}

Test(hash, echoes_and_errors_without_a_whole_header_hash_as_themselves)
{
	for (unsigned ipv6 = 0; ipv6 < 2; ipv6++) {
		struct flow flow = flow_of(ipv6, IPPROTO_TCP, 80, 999);
		struct frame frame = frame_of_flow(&flow, 20);
		uint32_t empty = hash_of_error(&frame, 3, 0);

		cr_assert_eq(hash_of_error(&frame, ipv6 ? 128 : 8, 60), empty);
		cr_assert_eq(hash_of_error(&frame, 3, ipv6 ? 39 : 19), empty);
		cr_assert_neq(hash_of_error(&frame, 3, ipv6 ? 40 : 20), empty);
	}
}

/* On the heap, where sanitizers see a read beyond the end. */
Test(hash, nothing_is_read_beyond_a_packet_that_is_cut_off)
{
	for (size_t i = 0; i < 4 * ARRAY_SIZE(tunnel_samples); i++) {
		struct flow flow = flow_of(i % 2, 0, 0, 0);
		struct frame frame = frame_of_sample(&flow, &tunnel_samples[i / 4]);

		if (i & 2)
			frame = frame_icmp_error(&frame, 3, frame.length - ETH_HEADER);
		for (size_t length = i % 2 ? IP6_HEADER : IP4_HEADER;
		     length <= frame.length - ETH_HEADER; length++) {
			AUTO_FREE uint8_t *cut =
				memcpy(xcalloc(length, 1), frame.bytes + ETH_HEADER, length);

			cr_assert_eq(flow_hash_packet(1, cut, length),
			             flow_hash_packet(1, frame.bytes + ETH_HEADER, length));
		}
	}
}
