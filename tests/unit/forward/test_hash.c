#include <criterion/criterion.h>
#include <math.h>

#include "common/rng.h"
#include "tests/unit/forward/frames.h"

#define FLOWS 65536

static uint32_t hash_frame(const struct frame *frame)
{
	return flow_hash_packet(1, frame->bytes + ETH_HEADER, frame->length - ETH_HEADER);
}

/* Counts `number` in two bytes of the flow, as hosts and traffic generators do. */
static struct flow counted_flow(enum ip_family family, const size_t offsets[2], unsigned number)
{
	struct flow flow = {{family, {32}}, {family, {33}}, 0, 1000, 2000, IPPROTO_TCP};

	((uint8_t *)&flow)[offsets[0]] = number;
	((uint8_t *)&flow)[offsets[1]] = number >> 8;
	return flow;
}

/* Pearson's statistic for the buckets that three routers in a row give the same flows. */
static double unevenness(enum ip_family family, const size_t offsets[2], unsigned bit)
{
	unsigned cells[512] = {0};
	size_t count = ARRAY_SIZE(cells);
	double expected = (double)FLOWS / (double)count;
	double sum = 0;

	for (unsigned number = 0; number < FLOWS; number++) {
		struct flow flow = counted_flow(family, offsets, number);
		unsigned cell = 0;
		for (uint32_t router = 0x0aff0001; router <= 0x0aff0003; router++)
			cell = cell << 3 | (flow_hash((uint32_t)mix64(router), &flow) >> bit & 7);
		cells[cell]++;
	}
	for (size_t i = 0; i < ARRAY_SIZE(cells); i++)
		sum += pow(cells[i] - expected, 2) / expected;
	return sum;
}

#define AT(field) offsetof(struct flow, field)

Test(hash, routers_in_a_row_split_regular_flows_evenly_and_independently)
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
		{IP_V6, {AT(source.bytes[15]), AT(destination.bytes[15])}},
		{IP_V6, {AT(destination.bytes[7]), AT(destination.bytes[8])}},
		{IP_V6, {AT(label), AT(label) + 1}},
	};

	/* Chance gives 511 with a deviation of 32. Polarisation gives tens of thousands. */
	for (size_t i = 0; i < ARRAY_SIZE(patterns); i++)
		for (unsigned bit = 0; bit <= 6; bit += 6) {
			double found = unevenness(patterns[i].family, patterns[i].offsets, bit);
			cr_assert_lt(found, 700, "pattern %zu, bit %u: %.0f", i, bit, found);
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

	memset(last.bytes + ETH_HEADER + IP6_HEADER + 10, 0x58, 30);
	cr_assert_eq(hash_frame(&first), hash_frame(&last));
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
