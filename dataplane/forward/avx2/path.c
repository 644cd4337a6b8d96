/*
 * The forwarding path with AVX2. It inspects eight packets at a time, and admits the ordinary ones:
 * in one segment, sent to our MAC, valid, and with no IPv4 options. They may be of either family
 * and any protocol, tagged or not. It makes no decision about the rest, which go to inspect.c.
 */
#ifndef __clang__
#pragma GCC optimize("schedule-insns", "sched-pressure") /* spills fewer vectors */
#endif

#include "dataplane/forward/avx2/link.h"
#include "dataplane/forward/avx2/transport.h"
#include "dataplane/forward/flow.h"
#include "dataplane/forward/stages.h"

static __rte_noinline void remove_padding(struct burst *burst, size_t first, unsigned padded)
{
	mask_foreach(i, (uint64_t)padded << first) {
		struct rte_mbuf *packet = burst->packets[i];
		packet->pkt_len = packet->data_len -= burst->received[i] - burst->length[i];
	}
}

static __rte_noinline void hash_singly(struct forwarder *forwarder, size_t first, unsigned which)
{
	struct burst *burst = &forwarder->burst;

	mask_foreach(i, (uint64_t)which << first)
		burst->hash[i] =
			flow_hash_packet(forwarder->hash_seed, burst->frame[i] + ETH_HEADER,
		                         burst->length[i] - ETH_HEADER);
}

static __rte_always_inline void prefetch_roots(const struct trie *trie, const uint32_t *indices,
                                               unsigned which)
{
	if (!trie_is_large(trie))
		return;
	rte_compiler_barrier(); /* loading the indices again is cheaper than extracting them */
#pragma GCC unroll 8
	for (size_t lane = 0; lane < LANES; lane++)
		__builtin_prefetch(
			&trie->root[which == ALL_LANES ? indices[lane]
		                                       : indices[lane] & -(which >> lane & 1)]);
}

/* Admits the ordinary packets, and returns their received lengths. */
static __rte_always_inline lanes admit(struct forwarder *forwarder, const struct octet *octet,
                                       const struct hash_seeds *seeds, enum families families)
{
	const struct trie *tries = forwarder->reader.replica->trie;
	struct burst *burst = &forwarder->burst;
	size_t first = octet->first;
	struct findings found = inspect_octet(octet, families);
	lanes received = *(const lanes *)&burst->received[first];
	lane_flags padding = (lane_flags)(received - found.length);
	lane_flags ip = families == ONLY_IPV4   ? octet->ipv4
	                : families == ONLY_IPV6 ? octet->ipv6
	                                        : octet->ipv4 | octet->ipv6;
	lane_flags admitted =
		ip & (found.flaws == 0) & ((lane_flags)found.payload_length > 3) & (padding > -1);
	unsigned which = lanes_mask(admitted);
	unsigned ipv6 = families == ONLY_IPV4   ? 0
	                : families == ONLY_IPV6 ? ALL_LANES
	                                        : lanes_mask(octet->ipv6);

	*(lanes *)&burst->root[first] = lanes_pick(found.destination, 2, 1, 0, NO_BYTE);
	*(lanes *)&burst->length[first] = found.length;
	if (families != ONLY_IPV6) {
		((uint8_t *)&burst->admitted[FIB_IPV4])[first / LANES] = which & ~ipv6;
		prefetch_roots(&tries[FIB_IPV4], &burst->root[first], ALL_LANES & ~ipv6);
	}
	if (families != ONLY_IPV4) {
		((uint8_t *)&burst->admitted[FIB_IPV6])[first / LANES] = which & ipv6;
		prefetch_roots(&tries[FIB_IPV6], &burst->root[first], ipv6);
	}
	if (likely(!(which & ~lanes_mask(is_plain(&found))))) {
		*(lanes *)&burst->hash[first] = hash_plain(&found, seeds);
	} else {
		lane_flags known;

		*(lanes *)&burst->hash[first] = hash_any(octet, families, &found, seeds, &known);
		if (unlikely(which & ~lanes_mask(known)))
			hash_singly(forwarder, first, which & ~lanes_mask(known));
	}
	if (unlikely(which & lanes_mask(padding > 0)))
		remove_padding(burst, first, which & lanes_mask(padding > 0));
	return received & (lanes)admitted;
}

/* Returns the bytes of the packets that it admitted. */
static __rte_noinline uint32_t inspect_ordinary(struct forwarder *forwarder, size_t count)
{
	const struct hash_seeds seeds = {(lanes){0} + forwarder->hash_seed,
	                                 (lanes){0} + hash_seed_multiplier(forwarder->hash_seed)};
	lanes bytes = {0};

	for (size_t first = 0; first < count; first += LANES) {
		void *const *frames = (void *const *)&forwarder->burst.frame[first];
		struct octet octet = {frames, first, lanes_load(frames, FRONT)};
		lanes kind = lanes_join(octet.front.word[1],
		                        octet.front.word[0]); /* version; EtherType */

		octet.ipv4 = (kind & htobe32(0xff00ffff)) == htobe32(0x45000800);
		octet.ipv6 = (kind & htobe32(0xf000ffff)) == htobe32(0x600086dd);
		if (!lanes_mask(octet.ipv6))
			bytes += admit(forwarder, &octet, &seeds, ONLY_IPV4);
		else if (!lanes_mask(octet.ipv4))
			bytes += admit(forwarder, &octet, &seeds, ONLY_IPV6);
		else
			bytes += admit(forwarder, &octet, &seeds, BOTH);
	}
	return lanes_sum(bytes);
}

static __rte_always_inline uint64_t leaving_by(const struct burst *burst, uint64_t packets,
                                               union fib_exit exit)
{
	const lanes *exits = (const lanes *)burst->exit;
	lane_flags same[FORWARD_BURST / LANES];

#pragma GCC unroll 8
	for (size_t i = 0; i < ARRAY_SIZE(same); i++)
		same[i] = exits[i] == exit.word;
	return lanes_mask_of_eight(same) & packets;
}

static __rte_always_inline uint64_t entries_with(const struct burst *burst, uint64_t packets,
                                                 uint32_t bit)
{
	const lanes *entries = (const lanes *)burst->entry;
	lane_flags set[FORWARD_BURST / LANES];

#pragma GCC unroll 8
	for (size_t i = 0; i < ARRAY_SIZE(set); i++)
		set[i] = (lane_flags)(entries[i] << __builtin_clz(bit));
	return lanes_mask_of_eight(set) & packets;
}

static __rte_always_inline void leaves_to_targets(struct burst *burst, UNUSED uint64_t packets,
                                                  uint32_t by_default)
{
	lanes *entries = (lanes *)burst->entry;

#pragma GCC unroll 8
	for (size_t i = 0; i < FORWARD_BURST / LANES; i++) {
		lanes targets = entries[i] & trie_target(UINT32_MAX);

		entries[i] = targets | (by_default & (lanes)(targets == TRIE_NO_TARGET));
	}
}

void burst_run_avx2(struct forwarder *forwarder, uint16_t port, unsigned count)
{
	struct burst *burst = &forwarder->burst;
	struct fib_traffic *counters = forwarder->counters.rx;
	int interface = find_frames(burst, count, forwarder->reader.replica, port);
	uint32_t bytes = inspect_ordinary(forwarder, count);
	uint64_t admitted = all_admitted(burst);

	if (interface >= 0)
		count_traffic(&counters[interface], __builtin_popcountll(admitted), bytes);
	else
		mask_foreach(i, admitted)
			count_traffic(&counters[burst->ingress[i]], 1, burst->received[i]);
	burst->tagged &= admitted;
	if (admitted != mask_of_first(count))
		inspect_packets(forwarder, port, mask_of_first(count) & ~admitted);
	route_burst(forwarder, count);
}
