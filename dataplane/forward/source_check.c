/*
 * Unicast reverse-path forwarding (RFC 3704). A route's table lists all its next hops, the
 * alternates and the dead too, so the check follows the routes with no state of its own.
 *
 * What is addressed to the link alone, such as DHCP, DAD and VRRP, has left the burst by now.
 */
#include "common/config/config.h"
#include "dataplane/forward/burst.h"

static inline const uint8_t *source_of(const struct burst *burst, size_t index,
                                       enum fib_family family)
{
	return burst->frame[index] + ETH_HEADER + (family == FIB_IPV4 ? IP4_SOURCE : IP6_SOURCE);
}

static __rte_always_inline const struct fib_table *
table_for(const struct fib_replica *replica, enum fib_family family, const uint8_t *address)
{
	const struct trie *trie = &replica->trie[family];
	uint64_t default_route;
	fib_table_handle handle;

	do {
		default_route = trie_default_route(trie);

		uint32_t entry = trie_load(&trie->root[trie_root_index(address)]);
		uint32_t target = trie_target(trie_leaf_below(trie->nodes, entry, address));

		handle = __atomic_load_n(&replica->tables[target ?: (uint32_t)default_route],
		                         __ATOMIC_ACQUIRE);
	} while (unlikely(default_route != trie_default_route(trie)));
	return fib_table_of(handle);
}

static inline bool has_hop_on(const struct fib_table *table, unsigned interface)
{
	const struct fib_path *first = (const struct fib_path *)table;

	for (size_t i = 0; i < table->n_hops; i++)
		if ((first - i)->exit.egress / FIB_MAX_PORTS == interface)
			return true;
	return false;
}

/*
 * Where two routers share a LAN, the network may bring a packet for the one to the other, which
 * sends it on over the LAN. So what is for the router itself gets the loose check.
 */
static __rte_noinline bool is_for_router(const struct fib_replica *replica, enum fib_family family,
                                         const uint8_t *frame)
{
	return table_for(replica, family, frame + destination_offset(family))->first_path.action ==
	       FIB_LOCAL;
}

static __rte_always_inline bool passes(const struct fib_replica *replica, const struct burst *burst,
                                       size_t index, enum fib_family family)
{
	const uint8_t *source = source_of(burst, index, family);
	unsigned interface = burst->ingress[index];
	enum source_check check = fib_source_check(replica, interface);

	/* A link-local source has no route, and its packet is not forwarded anyway. */
	if (check == SOURCE_CHECK_OFF || (family == FIB_IPV6 && ip6_is_link_local(source)))
		return true;

	const struct fib_table *table = table_for(replica, family, source);

	return table->n_hops && (check == SOURCE_CHECK_LOOSE || has_hop_on(table, interface) ||
	                         is_for_router(replica, family, burst->frame[index]));
}

static __rte_always_inline void check_family(struct forwarder *forwarder, enum fib_family family)
{
	const struct fib_replica *replica = forwarder->reader.replica;
	const struct trie *trie = &replica->trie[family];
	struct burst *burst = &forwarder->burst;

	if (trie_is_large(trie))
		mask_foreach(i, burst->admitted[family])
			rte_prefetch0(&trie->root[trie_root_index(source_of(burst, i, family))]);
	mask_foreach(i, burst->admitted[family]) {
		if (likely(passes(replica, burst, i, family)))
			continue;
		drop_packet(forwarder, burst->packets[i], FORWARD_DROP_SOURCE_CHECK);
		burst->admitted[family] &= ~(UINT64_C(1) << i);
	}
}

void check_sources(struct forwarder *forwarder)
{
	check_family(forwarder, FIB_IPV4);
	check_family(forwarder, FIB_IPV6);
}
