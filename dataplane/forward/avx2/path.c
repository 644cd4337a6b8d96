/* The forwarding path with AVX2. Packets that are not ordinary go to inspect.c. */
#ifndef __clang__
#pragma GCC optimize("schedule-insns", "sched-pressure") /* spills fewer vectors */
#endif

#include "dataplane/forward/avx2/link.h"
#include "dataplane/forward/avx2/ordinary.h"
#include "dataplane/forward/stages.h"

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

static __rte_always_inline uint64_t having_bit(const uint32_t *words, uint64_t packets,
                                               uint32_t bit)
{
	lane_flags set[FORWARD_BURST / LANES];

#pragma GCC unroll 8
	for (size_t i = 0; i < ARRAY_SIZE(set); i++)
		set[i] = (lane_flags)(((const lanes *)words)[i] << __builtin_clz(bit));
	return lanes_mask_of_eight(set) & packets;
}

static __rte_always_inline uint64_t not_plain(const struct burst *burst, uint64_t packets)
{
	const uint32_t bits = (union fib_exit){.plain_length = INT16_MAX}.word;
	const lanes *exits = (const lanes *)burst->exit;
	const lanes *lengths = (const lanes *)burst->length;
	lane_flags to_spare[FORWARD_BURST / LANES];

#pragma GCC unroll 8
	for (size_t i = 0; i < ARRAY_SIZE(to_spare); i++)
		to_spare[i] = (lane_flags)(((exits[i] & bits) >> __builtin_ctz(bits)) - lengths[i]);
	return lanes_mask_of_eight(to_spare) & packets;
}

/* An exit's top bit is `tagged`. Unused lanes count too, with whatever they hold. */
static __rte_always_inline bool all_plain_and_untagged(const struct burst *burst)
{
	const lanes *exits = (const lanes *)burst->exit;
	const lanes *lengths = (const lanes *)burst->length;
	lanes to_spare = {0};

#pragma GCC unroll 8
	for (size_t i = 0; i < FORWARD_BURST / LANES; i++)
		to_spare |= exits[i] | ((exits[i] >> 16) - lengths[i]);
	return !lanes_mask((lane_flags)to_spare);
}

static __rte_always_inline lanes to_targets(lanes leaves, lanes by_default)
{
	lanes targets = leaves & trie_target(UINT32_MAX) & ~(lanes)((lane_flags)leaves >> 31);

	return targets | (by_default & (lanes)(targets == TRIE_NO_TARGET));
}

static __rte_always_inline void leaves_to_targets(struct burst *burst, uint32_t ipv4, uint32_t ipv6)
{
	uint64_t is_ipv6 = burst->admitted[FIB_IPV6];
	const lanes *entries = (const lanes *)burst->entry;
	lanes *targets = (lanes *)burst->target;

	if (!is_ipv6 || !burst->admitted[FIB_IPV4]) {
#pragma GCC unroll 8
		for (size_t i = 0; i < FORWARD_BURST / LANES; i++)
			targets[i] = to_targets(entries[i], (lanes){0} + (is_ipv6 ? ipv6 : ipv4));
		return;
	}
	for (size_t i = 0; i < FORWARD_BURST / LANES; i++, is_ipv6 >>= LANES)
		targets[i] =
			to_targets(entries[i], lanes_blend((lanes){0} + ipv4, (lanes){0} + ipv6,
		                                           lanes_of_mask(is_ipv6)));
}

static __rte_always_inline uint32_t sum_of(const uint32_t *words, uint64_t packets)
{
	lanes sum = {0};

#pragma GCC unroll 8
	for (size_t first = 0; first < FORWARD_BURST; first += LANES) {
		lanes half = (lanes){0} + (uint32_t)(packets >> (first & 32));
		lanes bits = (lanes){1, 2, 4, 8, 16, 32, 64, 128} << first % 32;

		sum += *(const lanes *)&words[first] & (lanes)((half & bits) == bits);
	}
	return lanes_sum(sum);
}

/* A full burst goes four pointers at a time, with no branch to mispredict, unless few are wanted.
 */
static __rte_always_inline uint32_t collect(const struct burst *burst, size_t count,
                                            uint64_t packets, struct rte_mbuf **to)
{
	const __m256i_u *quads = (const __m256i_u *)burst->packets;

	if (count < FORWARD_BURST || __builtin_popcountll(packets) < FORWARD_BURST / 5)
		return collect_singly(burst, packets, to);
#pragma GCC unroll 16
	for (size_t i = 0; i < FORWARD_BURST / 4; i++) {
		uint64_t which = packets >> 4 * i & 0xf;

		*(__m256i_u *)to = pointers_compress(quads[i], which);
		to += __builtin_popcountll(which);
	}
	return sum_of(burst->length, packets);
}

void burst_run_avx2(struct forwarder *forwarder, uint16_t port, unsigned count)
{
	struct burst *burst = &forwarder->burst;
	struct fib_traffic *counters = forwarder->counters.rx;
	int interface = find_frames(forwarder, port, count);
	uint32_t bytes = inspect_ordinary(forwarder, count);
	uint64_t admitted = all_admitted(burst);

	if (interface >= 0)
		count_traffic(&counters[interface], __builtin_popcountll(admitted), bytes);
	else
		FOR_PACKETS(i, admitted,
		            count_traffic(&counters[burst->ingress[i]], 1, burst->received[i]));
	burst->tagged &= admitted;
	if (admitted != mask_of_first(count))
		inspect_packets(forwarder, port, mask_of_first(count) & ~admitted);
	route_burst(forwarder, port, count);
}
