#include "dataplane/fib/replica.h"

#include "dataplane/fib/region.h"

_Static_assert(FIB_MAX_INTERFACES *FIB_MAX_PORTS <= UINT16_MAX + 1, "a path's egress must fit");

/* With the backlog's part: room for every group to be pinned with 8 hops, and as much for repairs.
 */
#define LINES_PER_TARGET 48

struct fib_replica *replica_create(int numa_node, uint32_t max_prefixes, uint32_t max_targets,
                                   struct rcu *rcu)
{
	struct fib_replica *replica =
		region_reserve(sizeof(*replica), REGION_SMALL_PAGES, numa_node);
	if (!replica)
		return NULL;

	uint32_t lines = LINES_PER_TARGET * max_targets + 2 * ARENA_MAX_BLOCK * RCU_MAX_BACKLOG;
	replica->numa_node = numa_node;
	replica->max_targets = max_targets;
	replica->tables =
		region_reserve(max_targets * sizeof(*replica->tables), REGION_GROWING, numa_node);
	if (replica->tables && arena_init(&replica->table_arena, lines, numa_node, rcu) == 0 &&
	    trie_init(&replica->trie[FIB_IPV4], max_prefixes, numa_node, rcu) == 0 &&
	    trie_init(&replica->trie[FIB_IPV6], max_prefixes, numa_node, rcu) == 0)
		return replica;
	replica_destroy(replica);
	return NULL;
}

void replica_destroy(struct fib_replica *replica)
{
	trie_fini(&replica->trie[FIB_IPV4]);
	trie_fini(&replica->trie[FIB_IPV6]);
	arena_fini(&replica->table_arena);
	region_release(replica->tables, replica->max_targets * sizeof(*replica->tables));
	region_release(replica, sizeof(*replica));
}

static uint32_t table_lines(unsigned n_paths, unsigned n_buckets)
{
	return howmany(n_paths * sizeof(struct fib_path) + offsetof(struct fib_table, buckets) -
	                       sizeof(struct fib_path) + n_buckets,
	               ARENA_LINE);
}

bool replica_has_room(const struct fib_replica *replica, unsigned n_paths, unsigned n_buckets)
{
	return arena_has_room(&replica->table_arena, table_lines(n_paths, n_buckets));
}

void replica_retire_table(struct fib_replica *replica, uint32_t target)
{
	const struct fib_table *table = fib_table_of(replica->tables[target]);

	arena_retire(&replica->table_arena, table->block, table->lines);
}

void replica_publish(struct fib_replica *replica, uint32_t target, const struct table_draft *draft,
                     bool fresh)
{
	uint32_t lines = table_lines(draft->n_paths, draft->n_buckets);
	uint32_t block = arena_alloc(&replica->table_arena, lines);
	struct fib_path *paths = arena_at(&replica->table_arena, block);
	struct fib_table *table = (struct fib_table *)&paths[draft->n_paths - 1];
	fib_table_handle handle = (uint64_t)(uintptr_t)table << 16 |
	                          (unsigned)__builtin_ctz(draft->n_buckets) << 8 | draft->shift;

	for (unsigned i = 0; i < draft->n_paths; i++)
		paths[draft->n_paths - 1 - i] = draft->paths[i];
	table->block = block;
	table->lines = lines;
	table->n_hops = draft->n_hops;
	memcpy(table->buckets, draft->buckets, draft->n_buckets);
	if (!fresh)
		replica_retire_table(replica, target);
	__atomic_store_n(&replica->tables[target], handle, __ATOMIC_RELEASE);
}

void replica_del_interface(struct fib_replica *replica, uint16_t index,
                           const struct fib_interface *before)
{
	uint16_t *slot = &replica->interface_on[before->port][before->vlan];

	if (*slot == index + 1)
		__atomic_store_n(slot, 0, __ATOMIC_RELEASE);
}

void replica_set_interface(struct fib_replica *replica, uint16_t index,
                           const struct fib_interface *before, const struct fib_interface *after)
{
	union fib_ingress ingress = {{after->mac, after->enabled, after->protocol}};
	uint16_t *slot = &replica->interface_on[after->port][after->vlan];

	__atomic_store_n(&replica->extras[index].source_check, after->source_check,
	                 __ATOMIC_RELAXED);
	__atomic_store_n(&replica->ingress[index].word, ingress.word, __ATOMIC_RELAXED);
	__atomic_store_n(slot, index + 1, __ATOMIC_RELEASE);
	if (before && (before->port != after->port || before->vlan != after->vlan))
		replica_del_interface(replica, index, before);
}

static bool is_among(uint64_t word, const struct mac_addr *macs, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (fib_mac_word(&macs[i]) == word)
			return true;
	return false;
}

/* A MAC keeps its slot, or a worker could pass it by as it moves. */
void replica_set_virtual_macs(struct fib_replica *replica, uint16_t index,
                              const struct mac_addr *macs, size_t count)
{
	struct fib_extras *extras = &replica->extras[index];
	uint64_t *slots = extras->virtual_macs;
	uint8_t n_slots = 0;

	for (size_t slot = 0; slot < extras->n_slots; slot++)
		if (is_among(slots[slot], macs, count))
			n_slots = slot + 1;
		else
			__atomic_store_n(&slots[slot], 0, __ATOMIC_RELAXED);
	for (size_t i = 0, slot = 0; i < count; i++) {
		if (fib_has_virtual_mac(replica, index, fib_mac_word(&macs[i])))
			continue;
		while (slot < FIB_MAX_VIRTUAL_MACS && slots[slot])
			slot++;
		if (slot == FIB_MAX_VIRTUAL_MACS)
			break;
		__atomic_store_n(&slots[slot], fib_mac_word(&macs[i]), __ATOMIC_RELAXED);
		n_slots = MAX(n_slots, slot + 1);
	}
	__atomic_store_n(&extras->n_slots, n_slots, __ATOMIC_RELAXED);
}

size_t replica_bytes(const struct fib_replica *replica)
{
	return trie_bytes(&replica->trie[FIB_IPV4]) + trie_bytes(&replica->trie[FIB_IPV6]) +
	       arena_bytes(&replica->table_arena) + region_resident(replica, sizeof(*replica)) +
	       region_resident(replica->tables, replica->max_targets * sizeof(*replica->tables));
}
