/* The FIB's lifetime, its readers and interfaces, and the indices that it lends to workers. */
#include <rte_rcu_qsbr.h>

#include "common/rng.h"
#include "dataplane/fib/region.h"
#include "dataplane/fib/writer.h"

/* Indices that are retired but not yet free again. */
#define IDS_IN_GRACE (RCU_MAX_BACKLOG + 2 * FIB_MAX_NEIGHBORS)
#define MAX_GROUPS (1U << (TRIE_TARGET_BITS - 1))
#define MAX_ROUTES (1U << (RIB_INDEX_BITS - 1))

static size_t counters_size(const struct fib *fib)
{
	size_t counters = (size_t)FIB_MEMBERS_PER_GROUP * fib->config.max_groups + FIB_MAX_MEMBERS +
	                  FIB_MAX_NEIGHBORS + IDS_IN_GRACE;

	return counters * sizeof(struct fib_traffic);
}

static void publish_fixed(struct fib_replica *replica, uint32_t target, struct fib_path path)
{
	uint8_t bucket = 0;
	struct table_draft draft = {&path, &bucket, 1, 1, .n_hops = fib_action_sends(path.action)};

	replica_publish(replica, target, &draft, true);
}

static void publish_fixed_targets(struct fib_replica *replica)
{
	publish_fixed(replica, TARGET_UNREACHABLE, (struct fib_path){.action = FIB_UNREACHABLE});
	publish_fixed(replica, TARGET_LOCAL, (struct fib_path){.action = FIB_LOCAL});
	for (unsigned i = 0; i < FIB_MAX_INTERFACES; i++)
		publish_fixed(
			replica, TARGET_FIRST_CONNECTED + i,
			(struct fib_path){.action = FIB_RESOLVE, .exit.egress = i * FIB_MAX_PORTS});
}

static bool create_tables(struct fib *fib)
{
	uint32_t max_prefixes = fib->config.max_routes + FIB_MAX_OWN_ROUTES + FIB_MAX_NEIGHBORS;
	uint32_t max_targets =
		TARGET_FIRST_GROUP + fib->config.max_groups + FIB_MAX_NEIGHBORS + IDS_IN_GRACE;

	for (int node = 0; node < 64; node++) {
		if (!(fib->config.numa_nodes >> node & 1))
			continue;
		struct fib_replica *replica =
			replica_create(node, max_prefixes, max_targets, &fib->rcu);
		if (!replica)
			return false;
		publish_fixed_targets(replica);
		vec_push(&fib->replicas, replica);
	}
	return rib_init(&fib->rib[FIB_IPV4], max_prefixes) == 0 &&
	       rib_init(&fib->rib[FIB_IPV6], max_prefixes) == 0;
}

struct fib *fib_create(const struct fib_config *config)
{
	struct fib *fib = xcalloc(1, sizeof(*fib));

	fib->config = (struct fib_config){
		.hash_seed = config->hash_seed,
		.max_routes = MIN(config->max_routes ?: FIB_DEFAULT_MAX_ROUTES, MAX_ROUTES),
		.max_groups = MIN(config->max_groups ?: FIB_DEFAULT_MAX_GROUPS, MAX_GROUPS),
		.numa_nodes = config->numa_nodes ?: 1,
	};
	rcu_init(&fib->rcu, FIB_MAX_READERS);
	fib->adjacencies = adjacency_table_new();
	fib->failed_watches = g_hash_table_new_full(g_int64_hash, g_int64_equal, free, NULL);
	fib->named_groups = group_table_new();
	fib->targets.next = TARGET_FIRST_GROUP;
	if (create_tables(fib))
		return fib;
	fib_destroy(fib);
	return NULL;
}

void fib_destroy(struct fib *fib)
{
	vec_foreach(group, &fib->groups)
		group_free(*group);
	vec_foreach(replica, &fib->replicas)
		replica_destroy(*replica);
	rib_fini(&fib->rib[FIB_IPV4]);
	rib_fini(&fib->rib[FIB_IPV6]);
	g_hash_table_destroy(fib->named_groups);
	g_hash_table_destroy(fib->adjacencies);
	g_hash_table_destroy(fib->failed_watches);
	rcu_fini(&fib->rcu);
	vec_free(&fib->groups);
	vec_free(&fib->replicas);
	vec_free(&fib->connected);
	vec_free(&fib->targets.free);
	vec_free(&fib->counters.free);
	free(fib);
}

void fib_reclaim(struct fib *fib)
{
	rcu_poll(&fib->rcu);
}

uint32_t fib_hash_seed(const struct fib *fib)
{
	return (uint32_t)mix64(fib->config.hash_seed);
}

struct fib_usage fib_usage(const struct fib *fib)
{
	struct fib_usage usage = {
		.routes_ipv4 = fib->n_routes[FIB_IPV4],
		.routes_ipv6 = fib->n_routes[FIB_IPV6],
		.max_routes = fib->config.max_routes,
		.groups = g_hash_table_size(fib->named_groups),
		.max_groups = fib->config.max_groups,
		.bytes = rib_bytes(&fib->rib[FIB_IPV4]) + rib_bytes(&fib->rib[FIB_IPV6]),
	};

	vec_foreach(replica, &fib->replicas)
		usage.bytes += replica_bytes(*replica);
	vec_foreach(group, &fib->groups)
		if (*group)
			usage.bytes += sizeof(**group) +
			               ((*group)->pinned ? 1 : 2) * (size_t)(*group)->n_buckets +
			               (*group)->n_members * sizeof(struct member);
	return usage;
}

static void publish_checked_ports(struct fib *fib)
{
	uint64_t ports = 0;

	for (size_t i = 0; i < FIB_MAX_INTERFACES; i++) {
		const struct fib_interface *settings = &fib->interfaces[i].settings;

		if (settings->enabled && settings->source_check)
			ports |= UINT64_C(1) << settings->port;
	}
	vec_foreach(replica, &fib->replicas)
		__atomic_store_n(&(*replica)->checked_ports, ports, __ATOMIC_RELAXED);
}

int fib_interface_set(struct fib *fib, uint16_t index, const struct fib_interface *settings)
{
	if (index >= FIB_MAX_INTERFACES || settings->port >= FIB_MAX_PORTS ||
	    settings->vlan >= FIB_VLANS - 1)
		return -EINVAL;

	vec_foreach(replica, &fib->replicas)
		replica_set_interface(*replica, index, fib_interface_get(fib, index), settings);
	fib->interfaces[index] = (struct interface_slot){*settings, true};
	publish_checked_ports(fib);
	groups_repair_interface(fib, index);
	connected_follow_interface(fib, index);
	return 0;
}

void fib_interface_del(struct fib *fib, uint16_t index)
{
	if (!fib_interface_get(fib, index))
		return;

	struct fib_interface *settings = &fib->interfaces[index].settings;

	settings->enabled = settings->carrier = false;
	vec_foreach(replica, &fib->replicas)
		replica_del_interface(*replica, index, settings);
	publish_checked_ports(fib);
	groups_repair_interface(fib, index);
	connected_follow_interface(fib, index);
}

void fib_interface_take_all_types(struct fib *fib, uint16_t index, bool wanted)
{
	vec_foreach(replica, &fib->replicas)
		__atomic_store_n(&(*replica)->extras[index].takes_all_types, wanted,
		                 __ATOMIC_RELAXED);
}

void fib_interface_set_virtual_macs(struct fib *fib, uint16_t index, const struct mac_addr *macs,
                                    size_t count)
{
	vec_foreach(replica, &fib->replicas)
		replica_set_virtual_macs(*replica, index, macs, count);
}

const struct fib_interface *fib_interface_get(const struct fib *fib, uint16_t index)
{
	if (index >= FIB_MAX_INTERFACES || !fib->interfaces[index].present)
		return NULL;
	return &fib->interfaces[index].settings;
}

int fib_reader_attach(struct fib *fib, int numa_node, struct fib_reader *reader)
{
	*reader = (struct fib_reader){.replica = fib->replicas.items[0], .rcu = fib->rcu.readers};
	vec_foreach(replica, &fib->replicas)
		if ((*replica)->numa_node == numa_node)
			reader->replica = *replica;
	while (reader->id < FIB_MAX_READERS && fib->reader_paths[reader->id])
		reader->id++;
	if (reader->id == FIB_MAX_READERS)
		return -ENOSPC;

	reader->paths =
		region_reserve(counters_size(fib), REGION_GROWING, reader->replica->numa_node);
	if (!reader->paths)
		return -ENOMEM;
	fib->reader_paths[reader->id] = reader->paths;
	rte_rcu_qsbr_thread_register(reader->rcu, reader->id);
	return 0;
}

void fib_reader_detach(struct fib *fib, const struct fib_reader *reader)
{
	rte_rcu_qsbr_thread_offline(reader->rcu, reader->id);
	rte_rcu_qsbr_thread_unregister(reader->rcu, reader->id);
	region_release(reader->paths, counters_size(fib));
	fib->reader_paths[reader->id] = NULL;
}

static uint32_t take_id(struct id_pool *pool)
{
	return pool->free.count ? pool->free.items[--pool->free.count] : pool->next++;
}

static void release_id(void *owner, uint32_t id, UNUSED uint32_t size)
{
	struct id_pool *pool = owner;

	vec_push(&pool->free, id);
}

uint32_t fib_take_target(struct fib *fib)
{
	return take_id(&fib->targets);
}

void fib_retire_target(struct fib *fib, uint32_t target)
{
	vec_foreach(replica, &fib->replicas)
		replica_retire_table(*replica, target);
	rcu_retire(&fib->rcu, (struct retired){release_id, &fib->targets, target, 0});
}

/* Zeroing also spares workers the page fault. No worker can be using the counter. */
uint32_t fib_take_counter(struct fib *fib)
{
	uint32_t counter = take_id(&fib->counters);

	for (unsigned i = 0; i < FIB_MAX_READERS; i++)
		if (fib->reader_paths[i])
			fib->reader_paths[i][counter] = (struct fib_traffic){0};
	return counter;
}

void fib_retire_counter(struct fib *fib, uint32_t counter)
{
	rcu_retire(&fib->rcu, (struct retired){release_id, &fib->counters, counter, 0});
}

struct fib_traffic fib_read_counter(const struct fib *fib, uint32_t counter)
{
	struct fib_traffic total = {0};

	for (unsigned i = 0; i < FIB_MAX_READERS; i++)
		if (fib->reader_paths[i])
			fib_traffic_add(&total, &fib->reader_paths[i][counter]);
	return total;
}
