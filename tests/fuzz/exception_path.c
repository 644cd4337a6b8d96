/*
 * The packets that reach the exception path. The input is a run of records: a byte that picks the
 * interface and how much time passes first, two bytes of length, and a frame. So one input can
 * fill the neighbour table, overlap fragments and run the timers.
 */
#include "common/alloc.h"
#include "common/clock.h"
#include "common/log.h"
#include "dataplane/stack/packet.h"
#include "dataplane/stack/policer.h"
#include "dataplane/stack/stack.h"

#include <assert.h>

#define LINKS 2

static const uint16_t mtus[LINKS] = {1500, 576};
static const struct mac_addr station = {{2, 0, 0, 0, 0, 2}};

/* Whatever goes in, only well-formed frames may come out. */
static void check_frame(UNUSED void *context, uint16_t link, const uint8_t *frame, size_t length)
{
	struct packet packet = {0};

	assert(link < LINKS && length > ETHER_HDR_LEN && length - ETHER_HDR_LEN <= mtus[link]);
	if (load_be16(frame + 12) == ETHERTYPE_ARP)
		return;

	int rc = packet_parse(&packet, frame + ETHER_HDR_LEN, length - ETHER_HDR_LEN);

	assert(rc == 0 && packet.length == length - ETHER_HDR_LEN && packet.ttl > 0);
}

static struct fib *create_fib(void)
{
	struct fib *fib = fib_create(&(struct fib_config){0});

	for (uint16_t link = 0; link < LINKS; link++)
		fib_interface_set(fib, link,
		                  &(struct fib_interface){.port = link,
		                                          .mtu = mtus[link],
		                                          .mac = {{2, 0, 0, 0, 0, 1}},
		                                          .enabled = true,
		                                          .carrier = true});
	return fib;
}

/* Link N has 10.N.0.1/24 and 2001:db8:N::1/64, and knows the station at 2. */
static void configure_link(struct stack *stack, uint8_t link)
{
	struct ip_prefix addresses[] = {
		{{IP_V4, {10, link, 0, 1}}, 24},
		{{IP_V6, {0x20, 0x01, 0x0d, 0xb8, 0, link, [15] = 1}}, 64},
	};
	struct stack_neighbor neighbors[] = {{addresses[0].addr, station},
	                                     {addresses[1].addr, station}};

	neighbors[0].address.bytes[3] = neighbors[1].address.bytes[15] = 2;
	stack_addresses_set(stack, link, addresses, ARRAY_SIZE(addresses), NULL);
	stack_neighbors_set(stack, link, neighbors, ARRAY_SIZE(neighbors), NULL);
}

/* Mends the ICMP checksum, which the fuzzer could not guess and which guards most of the code. */
static void mend_checksum(uint8_t *ip, size_t length)
{
	static uint8_t rebuilt[PACKET_MAX];
	struct packet packet = {0};

	if (packet_parse(&packet, ip, length) < 0 || packet_icmp_type(&packet) < 0 ||
	    packet.payload.length < 4 || packet_is_fragment(&packet))
		return;

	uint8_t *icmp = ip + (packet.payload.data - ip);
	struct packet_header header = {.source = packet.source,
	                               .destination = packet.destination,
	                               .protocol = packet.protocol};

	icmp[2] = icmp[3] = 0;
	length = packet_build(writer_over(rebuilt, sizeof(rebuilt)), &header, packet.payload,
	                      (struct span){0});
	memcpy(icmp + 2, rebuilt + length - packet.payload.length + 2, 2);
}

static void take_frame(struct stack *stack, uint8_t control, struct reader in, uint64_t now_us)
{
	static struct policer policer;
	AUTO_FREE uint8_t *frame = xmemdup(in.next, in.left); /* so that ASan sees its end */

	mend_checksum(frame + ETHER_HDR_LEN, in.left - ETHER_HDR_LEN);
	policer_admit(&policer, control % LINKS, control % FORWARD_EXCEPTIONS, frame, in.left,
	              now_us);
	stack_input(stack, control % LINKS, frame, in.left, now_us);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct fib *fib;
	struct reader in = reader_over(data, size);
	uint64_t now_us = 0;

	log_set_level(LOG_LEVEL_ERROR);
	if (!fib)
		fib = create_fib();

	struct stack *stack = stack_create(&(struct stack_config){
		.fib = fib,
		.router_id = 0x0aff0001,
		.n_interfaces = LINKS,
		.icmp_rate = 1000,
		.reachable_us = 30 * SECOND_US,
		.retransmit_us = SECOND_US,
		.transmit = check_frame,
	});

	for (uint8_t link = 0; link < LINKS; link++)
		configure_link(stack, link);
	while (in.left) {
		uint8_t control = read_u8(&in);
		size_t length = read_u16(&in);
		struct reader frame = read_nested(&in, MIN(length, in.left));

		now_us += control / LINKS * SECOND_US;
		stack_tick(stack, now_us);
		if (frame.left >= ETHER_HDR_LEN)
			take_frame(stack, control, frame, now_us);
	}
	stack_destroy(stack);
	return 0;
}
