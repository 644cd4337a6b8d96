/* The writer's own state, shared by the files of this folder and by nobody else. */
#pragma once

#include <glib.h>

#include "dataplane/fib/flows.h"
#include "dataplane/fib/replica.h"
#include "dataplane/fib/rib.h"

#define FIB_MAX_NEIGHBORS 65536
#define FIB_MAX_OWN_ROUTES 65536 /* local and connected ones, of each family */
#define FIB_MEMBERS_PER_GROUP 8  /* on average, when all groups exist */

/* Targets below the groups'. Workers hand their packets to the management thread. */
enum {
	TARGET_UNREACHABLE = TRIE_NO_TARGET,
	TARGET_LOCAL,
	TARGET_FIRST_CONNECTED, /* one for each interface, so that a source check can tell them
	                           apart */
	TARGET_FIRST_GROUP = TARGET_FIRST_CONNECTED + FIB_MAX_INTERFACES,
};

/* A next hop and what is known of it. It exists while it is used, resolved or dead. */
struct adjacency {
	struct fib_nexthop nexthop;
	struct mac_addr mac;
	bool resolved; /* a gateway or host, by fib_neighbor_set() */
	bool dead;
	uint32_t users;      /* members of the control plane's groups */
	struct group *alone; /* the group of its host route, while it has one */
};

struct member {
	struct adjacency *adjacency;
	uint64_t watch;
	uint32_t weight;
	uint32_t end;
	uint32_t counter;
	bool alternate;
	bool carrying; /* it has weight in the current repair */
};

struct placement {
	uint32_t hash;
	uint32_t counter;
	uint8_t member;
	bool counted;
};

struct group {
	uint64_t key;
	uint32_t target;
	uint32_t routes;
	uint16_t epoch;
	bool deleted; /* but kept, empty, for its routes */
	bool pinned;
	bool ends_hold;
	enum fib_action discard; /* while no member carries */
	unsigned n_members;
	unsigned n_buckets;
	struct member *members;
	uint8_t *owner;   /* of each bucket, when all members are alive; NULL if pinned */
	uint8_t *carrier; /* of each bucket, now, but for placements */
	VEC(struct placement) placements;
};

/* Small numbers that workers use as indices, and so are reused only after a grace period. */
struct id_pool {
	VEC(uint32_t) free;
	uint32_t next;
};

struct connected {
	struct ip_prefix prefix;
	uint16_t interface;
};

struct interface_slot {
	struct fib_interface settings;
	bool present;
};

struct fib {
	struct fib_config config;
	struct rcu rcu;
	VEC(struct fib_replica *) replicas;
	struct fib_traffic *reader_paths[FIB_MAX_READERS];
	struct interface_slot interfaces[FIB_MAX_INTERFACES];

	GHashTable *adjacencies; /* by next hop */
	GHashTable *failed_watches;
	uint32_t n_neighbors;

	GHashTable *named_groups;   /* by key */
	VEC(struct group *) groups; /* by target, with gaps */
	struct id_pool targets;
	struct id_pool counters;
	uint32_t n_members;

	struct rib rib[FIB_FAMILIES];
	uint32_t n_routes[FIB_FAMILIES];
	VEC(struct connected) connected;

	uint16_t epoch;
	struct {
		bool running;
		uint64_t route_cursor;
		uint32_t group_cursor;
	} sweep;
};

static inline enum fib_family family_of(const struct ip_addr *address)
{
	return address->family == IP_V6 ? FIB_IPV6 : FIB_IPV4;
}

static inline bool interface_is_up(const struct fib *fib, uint16_t index)
{
	return fib->interfaces[index].settings.enabled && fib->interfaces[index].settings.carrier;
}

/* How far the flow hash is shifted before its low bits pick a bucket. */
static inline unsigned group_shift(const struct group *group)
{
	return group->pinned ? 32 - FIB_PINNED_BITS : 0;
}

/* fib.c */
uint32_t fib_take_target(struct fib *fib);
void fib_retire_target(struct fib *fib, uint32_t target);
uint32_t fib_take_counter(struct fib *fib);
void fib_retire_counter(struct fib *fib, uint32_t counter);
struct fib_traffic fib_read_counter(const struct fib *fib, uint32_t counter);

/* adjacency.c */
GHashTable *adjacency_table_new(void);
struct adjacency *adjacency_find(const struct fib *fib, const struct fib_nexthop *nexthop);
struct adjacency *adjacency_get(struct fib *fib, const struct fib_nexthop *nexthop);
void adjacency_drop_if_idle(struct fib *fib, struct adjacency *adjacency);
bool adjacency_is_alive(const struct fib *fib, const struct adjacency *adjacency);
struct fib_path adjacency_path(const struct fib *fib, const struct adjacency *adjacency);

/* Gives or takes the host routes of neighbours within a prefix whose routes have changed. */
void neighbors_recheck(struct fib *fib, const struct ip_prefix *prefix);

/* group.c */
GHashTable *group_table_new(void);
struct group *group_find(const struct fib *fib, uint64_t key);
struct group *group_create_alone(struct fib *fib, struct adjacency *adjacency);
void group_destroy(struct fib *fib, struct group *group);
void group_free(struct group *group);
void group_route_gone(struct fib *fib, struct group *group);

/* repair.c */

bool member_is_alive(const struct fib *fib, const struct member *member);

/* Works out who carries each bucket now, and shows workers. */
void group_publish(struct fib *fib, struct group *group, bool fresh);
void group_show_workers(struct fib *fib, const struct group *group, bool fresh);
void groups_repair_adjacency(struct fib *fib, const struct adjacency *adjacency);
void groups_repair_interface(struct fib *fib, uint16_t interface);

/* Lays out again the pinned groups with a gateway in a subnet that has come or gone. */
void groups_follow_subnet(struct fib *fib, const struct ip_prefix *subnet);

/* pinned.c */

/* Fills in `carrier`, from the members that are carrying. */
void pinned_lay_out(const struct fib *fib, struct group *group);

/* flows.c */

/* The index of the member that carries a flow, or BUCKET_UNOWNED. */
uint8_t group_member_for(const struct group *group, uint32_t hash);
void placements_renumber(struct group *group, const uint8_t *renumbered);

/* Ends those that the group's carriers no longer allow. */
void placements_prune(struct fib *fib, struct group *group);

/* Fills in the buckets for workers, adds forks after the members' paths, and counts all paths. */
unsigned placements_lay_out(const struct group *group, uint8_t *buckets, struct fib_path *paths);

/* route.c */

/* Returns 0 or -ENOSPC. `target` is for the control plane and neighbours; a subnet's is its
 * interface. */
int route_add_source(struct fib *fib, const struct ip_prefix *prefix, enum route_source source,
                     uint32_t target);
void route_del_source(struct fib *fib, const struct ip_prefix *prefix, enum route_source source);

/* The route for an address, were there no neighbours' host routes; or NULL. */
const struct route *route_for(const struct fib *fib, const struct ip_addr *address);

/* connected.c */
int connected_add(struct fib *fib, const struct connected *subnet);
void connected_del(struct fib *fib, const struct connected *subnet);

/* The interface that serves a connected prefix, or -1 if none is up. */
int connected_interface(const struct fib *fib, const struct ip_prefix *network);
bool connected_contains(const struct fib *fib, const struct ip_prefix *prefix);

void connected_follow_interface(struct fib *fib, uint16_t interface);
