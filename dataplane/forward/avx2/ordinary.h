/*
 * Inspects eight packets at a time, and admits the ordinary ones: in one segment, sent to our MAC,
 * valid, and with no IPv4 options. They may be of either family and any protocol, tagged or not.
 * It makes no decision about the rest.
 */
#pragma once

#include "dataplane/forward/avx2/transport.h"
#include "dataplane/forward/burst.h"
#include "dataplane/forward/flow.h"

/* What inspection leaves for afterwards, so that its loops make no calls. */
struct remainder {
	lanes bytes; /* of the admitted packets */
	lanes strands[FORWARD_BURST / LANES];
	uint64_t stranded; /* where an octet has none, its `strands` are not set */
	uint64_t unhashed;
	uint64_t padded;
};

static __rte_always_inline void set_octet(uint64_t *packets, size_t first, unsigned which)
{
	((uint8_t *)packets)[first / LANES] = which;
}

static __rte_noinline void remove_padding(struct burst *burst, uint64_t packets)
{
	mask_foreach(i, packets) {
		struct rte_mbuf *packet = burst->packets[i];
		packet->pkt_len = packet->data_len -= burst->received[i] - burst->length[i];
	}
}

static __rte_noinline void hash_singly(struct burst *burst, uint64_t packets, uint32_t seed)
{
	mask_foreach(i, packets)
		burst->hash[i] = flow_hash_packet(seed, burst->frame[i] + ETH_HEADER,
		                                  burst->length[i] - ETH_HEADER);
}

/* Turns sums into hashes. Each is a long chain of multiplications; here the chains overlap. */
static __rte_always_inline void mix_sums(struct burst *burst, size_t count, uint32_t seed,
                                         const struct remainder *remainder)
{
	uint64_t stranded = remainder->stranded;
	lanes *hashes = (lanes *)burst->hash;

	for (size_t i = 0; i * LANES < count; i++, stranded >>= LANES) {
		lanes end = HASH_MIX(hashes[i]);
		lanes path = end;

		if (unlikely(stranded & ALL_LANES))
			path ^= HASH_MIX(remainder->strands[i]);
		hashes[i] = HASH_JOIN(end, path, seed, hash_seed_multiplier(seed));
	}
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

static __rte_always_inline lanes sum_flows(const struct octet *octet, enum families families,
                                           const struct findings *found, unsigned admitted,
                                           struct remainder *remainder)
{
	lanes sum = found->sum + found->protocol;

	if (likely(!(admitted & ~lanes_mask(is_plain(found)))))
		return sum + term(HASH_PORTS, found->ports);

	struct details details = read_details(octet, families, found);

	set_octet(&remainder->unhashed, octet->first, admitted & ~lanes_mask(details.known));
	if (details.stranded) {
		set_octet(&remainder->stranded, octet->first, details.stranded);
		remainder->strands[octet->first / LANES] = details.strand;
	}
	return sum + term(HASH_PORTS, details.ports) + term(HASH_TUNNEL, details.tunnel);
}

/* Admits the ordinary packets, and leaves the sums of their flows in `hash`. */
static __rte_always_inline void admit(struct burst *burst, const struct trie *tries,
                                      const struct octet *octet, enum families families,
                                      struct remainder *remainder)
{
	size_t first = octet->first;
	struct findings found = inspect_octet(octet, families);
	lanes received = *(const lanes *)&burst->received[first];
	lane_flags padding = (lane_flags)(received - found.length);
	lane_flags too_short = (padding | (lane_flags)(found.payload_length - 4)) >> 31;
	lane_flags admitted = (found.flaws | (lanes)too_short) == 0;

	if (families == BOTH)
		admitted &= octet->ipv4 | octet->ipv6;

	unsigned which = lanes_mask(admitted);
	unsigned ipv6 = families == ONLY_IPV4   ? 0
	                : families == ONLY_IPV6 ? ALL_LANES
	                                        : lanes_mask(octet->ipv6);

	remainder->bytes += received & (lanes)admitted;
	set_octet(&remainder->padded, first, which & lanes_mask(padding > 0));
	*(lanes *)&burst->root[first] = lanes_pick(found.destination, 2, 1, 0, NO_BYTE);
	*(lanes *)&burst->length[first] = found.length;
	*(lanes *)&burst->hash[first] = sum_flows(octet, families, &found, which, remainder);
	if (families != ONLY_IPV6) {
		set_octet(&burst->admitted[FIB_IPV4], first, which & ~ipv6);
		prefetch_roots(&tries[FIB_IPV4], &burst->root[first], ALL_LANES & ~ipv6);
	}
	if (families != ONLY_IPV4) {
		set_octet(&burst->admitted[FIB_IPV6], first, which & ipv6);
		prefetch_roots(&tries[FIB_IPV6], &burst->root[first], ipv6);
	}
}

/* Goes on from packet `first` while whole octets are of those families. Returns where it stopped.
 */
static __rte_always_inline size_t inspect_octets(struct forwarder *forwarder, size_t first,
                                                 size_t count, enum families families,
                                                 struct remainder *remainder)
{
	const struct trie *tries = forwarder->reader.replica->trie;

	for (; first < count; first += LANES) {
		void *const *frames = (void *const *)&forwarder->burst.frame[first];
		struct octet octet = {frames, first, lanes_load(frames, FRONT)};
		lanes version_and_type = lanes_join(octet.front.word[1], octet.front.word[0]);

		octet.ipv4 = (version_and_type & htobe32(0xff00ffff)) == htobe32(0x45000800);
		octet.ipv6 = (version_and_type & htobe32(0xf000ffff)) == htobe32(0x600086dd);
		if (families != BOTH &&
		    lanes_mask(families == ONLY_IPV4 ? octet.ipv4 : octet.ipv6) != ALL_LANES)
			break;
		admit(&forwarder->burst, tries, &octet, families, remainder);
	}
	return first;
}

/* Returns the bytes of the packets that it admitted. */
static __rte_noinline uint32_t inspect_ordinary(struct forwarder *forwarder, size_t count)
{
	struct burst *burst = &forwarder->burst;
	struct remainder remainder;
	size_t first = 0;

	remainder.bytes = (lanes){0};
	remainder.stranded = remainder.unhashed = remainder.padded = 0;
	first = inspect_octets(forwarder, first, count, ONLY_IPV4, &remainder);
	first = inspect_octets(forwarder, first, count, ONLY_IPV6, &remainder);
	inspect_octets(forwarder, first, count, BOTH, &remainder);
	mix_sums(burst, count, forwarder->hash_seed, &remainder);
	if (remainder.unhashed)
		hash_singly(burst, remainder.unhashed, forwarder->hash_seed);
	if (remainder.padded)
		remove_padding(burst, remainder.padded);
	return lanes_sum(remainder.bytes);
}
