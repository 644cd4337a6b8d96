/*
 * The FIB as workers see it: one copy for each NUMA node, holding only what a packet needs.
 *
 *	address -> trie -> target -> bucket table -> path
 *
 * A bucket table never changes once it is published. Its size, buckets and paths are behind one
 * pointer, so a worker sees all of the old table or all of the new.
 */
#pragma once

#include "dataplane/fib/fib.h"
#include "dataplane/fib/trie.h"

#define FIB_VLANS 4096

enum fib_family {
	FIB_IPV4,
	FIB_IPV6,
	FIB_FAMILIES,
};

struct fib_exit {
	uint16_t egress;       /* interface * FIB_MAX_PORTS + port */
	uint16_t plain_length; /* frames up to this long need only new MACs; 0 if none does */
} __attribute__((aligned(4)));

/* A group member's copy of its adjacency. */
struct fib_path {
	struct mac_addr destination; /* these two are in the order of an Ethernet header */
	struct mac_addr source;
	struct fib_exit exit;
	uint32_t counter; /* index among a reader's `paths` */
	uint16_t vlan;
	uint16_t mtu;
	uint8_t action; /* enum fib_action */
} __attribute__((aligned(16)));

/* Its buckets, a byte each, lie just before it, so that neither array needs an offset. */
struct fib_table {
	int64_t bucket_bits; /* minus the number of buckets, a power of two */
	uint32_t block;      /* where it lies in the arena */
	uint16_t lines;
	uint8_t shift; /* brings down the bits of the hash that pick the bucket */
	struct fib_path paths[];
};

/* What a worker must know about the interface on which a frame arrives. */
union fib_ingress {
	struct {
		struct mac_addr mac;
		bool enabled;
		bool protocol;
	};
	uint64_t word;
};

struct fib_replica {
	struct trie trie[FIB_FAMILIES];
	const struct fib_table **tables; /* by target */
	union fib_ingress ingress[FIB_MAX_INTERFACES];
	uint16_t interface_on[FIB_MAX_PORTS][FIB_VLANS]; /* plus one; 0 for none */

	int numa_node;
	uint32_t max_targets;
	struct arena table_arena;
};

/* A worker's hold on the FIB. */
struct fib_reader {
	const struct fib_replica *replica;
	struct fib_traffic *paths; /* its own counters */
	struct rte_rcu_qsbr *rcu;
	unsigned id;
};

/* Returns 0, -ENOSPC or -ENOMEM. */
int fib_reader_attach(struct fib *fib, int numa_node, struct fib_reader *reader);
void fib_reader_detach(struct fib *fib, const struct fib_reader *reader);

/*
 * Adds a counter that its worker may be changing. Workers use plain additions, which are much
 * cheaper than atomic ones, and an aligned 64-bit word is never seen half written.
 */
__attribute__((no_sanitize("thread"))) static inline void
fib_counter_add(uint64_t *total, const volatile uint64_t *counter)
{
	*total += *counter;
}

static inline void fib_traffic_add(struct fib_traffic *total, const struct fib_traffic *traffic)
{
	fib_counter_add(&total->packets, &traffic->packets);
	fib_counter_add(&total->bytes, &traffic->bytes);
}

static inline const struct fib_path *fib_pick_path(const struct fib_table *const *tables,
                                                   uint32_t target, uint32_t hash)
{
	const struct fib_table *table = __atomic_load_n(&tables[target], __ATOMIC_ACQUIRE);

	return &table->paths[((const uint8_t *)table)[hash >> table->shift | table->bucket_bits]];
}

/* The interface's index, or -1. */
static inline int fib_interface_on(const struct fib_replica *replica, uint16_t port, uint16_t vlan)
{
	return __atomic_load_n(&replica->interface_on[port][vlan], __ATOMIC_ACQUIRE) - 1;
}

static inline union fib_ingress fib_ingress(const struct fib_replica *replica, unsigned interface)
{
	return (union fib_ingress){
		.word = __atomic_load_n(&replica->ingress[interface].word, __ATOMIC_RELAXED),
	};
}

/* The rest is for the writer. */

/* A bucket table before it is laid out. */
struct table_draft {
	const struct fib_path *paths;
	const uint8_t *buckets;
	unsigned n_paths;
	unsigned n_buckets;
	unsigned shift;
};

/* NULL if the address space cannot be had. */
struct fib_replica *replica_create(int numa_node, uint32_t max_prefixes, uint32_t max_targets,
                                   struct rcu *rcu);
void replica_destroy(struct fib_replica *replica);
bool replica_has_room(const struct fib_replica *replica, unsigned n_paths, unsigned n_buckets);

/* Replaces the table of a target. `fresh` says that it has none, or only a retired one. */
void replica_publish(struct fib_replica *replica, uint32_t target, const struct table_draft *draft,
                     bool fresh);

/* Leaves the table in place, for workers that have already found the target in the trie. */
void replica_retire_table(struct fib_replica *replica, uint32_t target);

/* `before` is NULL for a new interface. */
void replica_set_interface(struct fib_replica *replica, uint16_t index,
                           const struct fib_interface *before, const struct fib_interface *after);
size_t replica_bytes(const struct fib_replica *replica);
