/*
 * The FIB as workers see it: one copy for each NUMA node, holding only what a packet needs.
 *
 *	address -> trie -> target -> bucket table -> path
 *
 * A bucket table never changes once it is published. Its size, buckets and paths are behind one
 * word, so a worker sees all of the old table or all of the new.
 */
#pragma once

#ifdef __BMI__
#include <immintrin.h>
#endif

#include "dataplane/fib/fib.h"
#include "dataplane/fib/trie.h"

#define FIB_VLANS 4096

enum fib_family {
	FIB_IPV4,
	FIB_IPV6,
	FIB_FAMILIES,
};

/* What the packets that are sent together have in common. */
union fib_exit {
	struct {
		uint16_t egress;            /* interface * FIB_MAX_PORTS + port */
		uint16_t plain_length : 15; /* frames up to this long need only a new header; 0 if
		                               none does */
		uint16_t tagged : 1;
	};
	uint32_t word;
};

/* The exit of a path that is only a fork. No real one has so long a `plain_length`. */
#define FIB_EXIT_FORK UINT32_MAX

/* A group member's copy of its adjacency, or a fork that sends one flow its own way (flows.c). */
struct fib_path {
	union {
		struct { /* as in an Ethernet header */
			struct mac_addr destination;
			struct mac_addr source;
			uint16_t tag_type;
			uint16_t tag;
		};
		struct {
			uint32_t hash;
			uint8_t if_equal; /* how many paths further up the next one lies */
			uint8_t otherwise;
		} fork;
	};
	union fib_exit exit;
	uint32_t counter; /* index among a reader's `paths` */
	uint16_t mtu;
	uint8_t action; /* enum fib_action */
	uint32_t target;
} __attribute__((aligned(16)));

/* Its other paths lie before the first, going down, so that neither array needs an offset. */
struct fib_table {
	struct fib_path first_path;
	uint32_t block; /* where it lies in the arena */
	uint16_t lines;
	uint16_t n_hops; /* the first so many paths are the route's next hops, in use or not */
	uint8_t buckets[];
};

/*
 * A table's address, above two bytes that say which bits of the hash pick its bucket: the lowest
 * of them, and how many. That is the operand of x86's BEXTR, and spares each packet two loads.
 */
typedef uint64_t fib_table_handle;

static inline const struct fib_table *fib_table_of(fib_table_handle handle)
{
	return (const struct fib_table *)(uintptr_t)(handle >>
	                                             16); /* NOLINT(performance-no-int-to-ptr) */
}

/* What a worker must know about the interface on which a frame arrives. */
union fib_ingress {
	struct {
		struct mac_addr mac;
		bool enabled;
		bool protocol;
	};
	uint64_t word;
};

/* What it must know only for the rarer frames, or on the rarer interfaces. */
struct fib_extras {
	uint8_t source_check; /* enum source_check */
	bool takes_all_types;
	uint8_t n_slots;                             /* those beyond are empty */
	uint64_t virtual_macs[FIB_MAX_VIRTUAL_MACS]; /* from fib_mac_word(); 0 in an empty slot */
};

struct fib_replica {
	struct trie trie[FIB_FAMILIES];
	fib_table_handle *tables; /* by target */
	uint64_t checked_ports;   /* a bit for each that has an interface with a source check */
	union fib_ingress ingress[FIB_MAX_INTERFACES];
	uint16_t interface_on[FIB_MAX_PORTS][FIB_VLANS]; /* plus one; 0 for none */
	struct fib_extras extras[FIB_MAX_INTERFACES];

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

static inline const struct fib_path *fib_pick_path(const fib_table_handle *tables, uint32_t target,
                                                   uint32_t hash)
{
	fib_table_handle handle = __atomic_load_n(&tables[target], __ATOMIC_ACQUIRE);
	const struct fib_table *table = fib_table_of(handle);
#ifdef __BMI__
	size_t bucket = __bextr_u64(hash, handle);
#else
	size_t bucket = hash >> (uint8_t)handle & ((1U << (uint8_t)(handle >> 8)) - 1);
#endif

	return (const struct fib_path *)table - table->buckets[bucket];
}

/* The real path of a packet for which fib_pick_path() may have given a fork. */
static inline const struct fib_path *fib_pass_forks(const struct fib_reader *reader,
                                                    const struct fib_path *path, uint32_t hash)
{
	while (path->exit.word == FIB_EXIT_FORK) {
		if (path->fork.hash == hash) {
			reader->paths[path->counter].packets++;
			return path + path->fork.if_equal;
		}
		path += path->fork.otherwise;
	}
	return path;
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

static inline uint64_t fib_mac_word(const void *mac)
{
	uint64_t word = 0;

	memcpy(&word, mac, sizeof(struct mac_addr));
	return word;
}

static inline bool fib_has_virtual_mac(const struct fib_replica *replica, unsigned interface,
                                       uint64_t mac)
{
	const struct fib_extras *extras = &replica->extras[interface];

	for (size_t slot = __atomic_load_n(&extras->n_slots, __ATOMIC_RELAXED); slot--;)
		if (__atomic_load_n(&extras->virtual_macs[slot], __ATOMIC_RELAXED) == mac)
			return mac != 0;
	return false;
}

static inline bool fib_takes_all_types(const struct fib_replica *replica, unsigned interface)
{
	return __atomic_load_n(&replica->extras[interface].takes_all_types, __ATOMIC_RELAXED);
}

static inline unsigned fib_source_check(const struct fib_replica *replica, unsigned interface)
{
	return __atomic_load_n(&replica->extras[interface].source_check, __ATOMIC_RELAXED);
}

static inline bool fib_port_checks_sources(const struct fib_replica *replica, uint16_t port)
{
	return __atomic_load_n(&replica->checked_ports, __ATOMIC_RELAXED) >> port & 1;
}

/* The rest is for the writer. */

/* A bucket table before it is laid out. */
struct table_draft {
	const struct fib_path *paths;
	const uint8_t *buckets;
	unsigned n_paths;
	unsigned n_buckets;
	unsigned shift;
	unsigned n_hops;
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

void replica_del_interface(struct fib_replica *replica, uint16_t index,
                           const struct fib_interface *before);

/* `before` is NULL for a new interface. */
void replica_set_interface(struct fib_replica *replica, uint16_t index,
                           const struct fib_interface *before, const struct fib_interface *after);
void replica_set_virtual_macs(struct fib_replica *replica, uint16_t index,
                              const struct mac_addr *macs, size_t count);
size_t replica_bytes(const struct fib_replica *replica);
