/* Frames for tests, and mbufs that come from the heap, so that sanitizers watch them. */
#pragma once

#include <netinet/in.h>
#include <rte_ip.h>
#include <rte_mbuf.h>

#include "common/alloc.h"
#include "dataplane/forward/flow.h"
#include "dataplane/forward/headers.h"

#define FRAME_MAX 2048
#define ROUTER_MAC(interface) ((struct mac_addr){{2, 0, 0, 0, 1, interface}})

struct frame {
	uint8_t bytes[FRAME_MAX];
	uint32_t length;
};

static inline void frame_fix_checksum(struct frame *frame)
{
	uint8_t *ip = frame->bytes + ETH_HEADER;
	uint32_t sum = 0;

	store_be16(ip + IP4_CHECKSUM, 0);
	for (unsigned at = 0; at < ip4_header_length(ip); at += 2)
		sum += load_be16(ip + at);
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	store_be16(ip + IP4_CHECKSUM, ~sum);
}

/* Sent to interface 0 with a TTL of 64. `payload` counts from the ports on. */
static inline struct frame frame_of_flow(const struct flow *flow, unsigned payload)
{
	bool ipv6 = flow->destination.family == IP_V6;
	unsigned header = ipv6 ? IP6_HEADER : IP4_HEADER;
	struct frame frame = {{2, 0, 0, 0, 1, 0, 2, 0, 0, 0, 9, 9}, ETH_HEADER + header + payload};
	uint8_t *ip = frame.bytes + ETH_HEADER;

	store_be16(frame.bytes + ETH_TYPE, ipv6 ? ETHERTYPE_IPV6 : ETHERTYPE_IP);
	store_be16(ip + header, flow->source_port);
	store_be16(ip + header + 2, flow->destination_port);
	for (unsigned i = 4; i < payload; i++)
		ip[header + i] = i;
	store_be16(ip, ipv6 ? 0x6000 | flow->label >> 16 : 0x4500);
	store_be16(ip + 2, ipv6 ? flow->label : header + payload);
	ip[ipv6 ? IP6_NEXT_HEADER : IP4_PROTOCOL] = flow->protocol;
	ip[ipv6 ? IP6_HOP_LIMIT : IP4_TTL] = 64;
	memcpy(ip + (ipv6 ? IP6_SOURCE : IP4_SOURCE), flow->source.bytes, ipv6 ? 16 : 4);
	memcpy(ip + (ipv6 ? IP6_DESTINATION : IP4_DESTINATION), flow->destination.bytes,
	       ipv6 ? 16 : 4);
	if (ipv6)
		store_be16(ip + IP6_LENGTH, payload);
	else
		frame_fix_checksum(&frame);
	return frame;
}

static inline struct ip_addr parsed_address(const char *text)
{
	struct ip_addr address;

	if (ip_addr_parse(text, &address, NULL) < 0)
		abort();
	return address;
}

static inline struct frame frame_udp(const char *source, const char *destination, unsigned payload)
{
	struct flow flow = {
		parsed_address(source), parsed_address(destination), 0, 1234, 53, IPPROTO_UDP};

	return frame_of_flow(&flow, payload);
}

/* Opens a gap of zeros. */
static inline void frame_insert(struct frame *frame, unsigned at, unsigned size)
{
	memmove(frame->bytes + at + size, frame->bytes + at, frame->length - at);
	memset(frame->bytes + at, 0, size);
	frame->length += size;
}

static inline struct frame frame_tagged(struct frame frame, uint16_t tag)
{
	frame_insert(&frame, ETH_TYPE, VLAN_TAG);
	store_be16(frame.bytes + ETH_TYPE, ETHERTYPE_VLAN);
	store_be16(frame.bytes + ETH_HEADER, tag);
	return frame;
}

static inline bool frame_equal(const struct frame *a, const struct frame *b)
{
	return a->length == b->length && memcmp(a->bytes, b->bytes, a->length) == 0;
}

static int heap_pool_put(UNUSED struct rte_mempool *pool, void *const *mbufs, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		free(mbufs[i]);
	return 0;
}

static struct rte_mempool heap_pool;

/* A pool that is only ever given to; it needs no EAL. */
__attribute__((constructor)) static void heap_pool_register(void)
{
	heap_pool.ops_index = (int32_t)rte_mempool_ops_table.num_ops++;
	rte_mempool_ops_table.ops[heap_pool.ops_index].enqueue = heap_pool_put;
}

static inline struct rte_mbuf *heap_segment(const uint8_t *bytes, uint32_t length)
{
	size_t room = RTE_PKTMBUF_HEADROOM + roundup(MAX(length, 256), RTE_CACHE_LINE_SIZE);
	struct rte_mbuf *mbuf = aligned_alloc(RTE_CACHE_LINE_SIZE, sizeof(*mbuf) + room);

	*mbuf = (struct rte_mbuf){
		.buf_addr = mbuf + 1,
		.buf_len = room,
		.data_off = RTE_PKTMBUF_HEADROOM,
		.refcnt = 1,
		.nb_segs = 1,
		.pkt_len = length,
		.data_len = length,
		.pool = &heap_pool,
	};
	memcpy(rte_pktmbuf_mtod(mbuf, void *), bytes, length);
	return mbuf;
}

/* In segments of `segment` bytes. */
static inline struct rte_mbuf *mbuf_of_frame(const struct frame *frame, uint32_t segment)
{
	struct rte_mbuf *head = heap_segment(frame->bytes, MIN(segment, frame->length));

	for (uint32_t at = segment; at < frame->length; at += segment)
		rte_pktmbuf_chain(
			head, heap_segment(frame->bytes + at, MIN(segment, frame->length - at)));
	return head;
}

/* Frees the mbuf. Aborts if its lengths do not add up. */
static inline void mbuf_to_frame(struct rte_mbuf *mbuf, struct frame *frame)
{
	unsigned n_segments = 0;

	frame->length = 0;
	for (const struct rte_mbuf *part = mbuf; part; part = part->next, n_segments++) {
		memcpy(frame->bytes + frame->length, rte_pktmbuf_mtod(part, void *),
		       part->data_len);
		frame->length += part->data_len;
	}
	if (frame->length != mbuf->pkt_len || n_segments != mbuf->nb_segs)
		abort();
	rte_pktmbuf_free(mbuf);
}
