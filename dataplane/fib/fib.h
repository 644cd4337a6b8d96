/*
 * The forwarding information base, as its one writer sees it.
 *
 * It has two levels: prefix -> group -> bucket -> next hop. Prefixes share groups, so a change of
 * topology rewrites groups and leaves prefixes alone. Every function here belongs to one thread,
 * and its effect is visible to workers when it returns. Workers read replicas, one for each NUMA
 * node (replica.h). Nothing here needs the EAL.
 */
#pragma once

#include "common/addr.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define FIB_MAX_HOPS 64 /* of a group; it may have as many alternates again */
#define FIB_MAX_MEMBERS (2 * FIB_MAX_HOPS)
#define FIB_PINNED_BITS 12 /* the top bits of the flow hash, which pick a pinned group's bucket */
#define FIB_MAX_INTERFACES 1024
#define FIB_MAX_PORTS 64
#define FIB_MAX_VIRTUAL_MACS 32 /* of an interface */
#define FIB_MAX_READERS 128

/* Limits are not allocations: memory is taken as the tables fill. */
#define FIB_DEFAULT_MAX_ROUTES 4000000
#define FIB_DEFAULT_MAX_GROUPS 262144

struct fib;

struct fib_config {
	uint32_t hash_seed;  /* the router's id, as other routers name it in an `end` */
	uint32_t max_routes; /* of each family, from the control plane; 0 for the default */
	uint32_t max_groups; /* 0 for the default */
	uint64_t numa_nodes; /* a bit for each node that has workers; 0 for node 0 alone */
};

/* Returns NULL if the address space for the tables cannot be had. */
struct fib *fib_create(const struct fib_config *config);

/* Workers must have stopped. */
void fib_destroy(struct fib *fib);

/* Frees what no worker can still be reading. Never waits; call it on each turn of the loop. */
void fib_reclaim(struct fib *fib);

/* Interfaces. Several may share a port, on different VLANs. */

struct fib_interface {
	uint16_t port;
	uint16_t vlan; /* 0 for untagged */
	uint16_t mtu;  /* of IP packets */
	struct mac_addr mac;
	bool enabled;         /* otherwise it neither receives nor sends */
	bool carrier;         /* otherwise its next hops are dead */
	bool protocol;        /* accepts Braid's protocol frames: any role but edge */
	uint8_t source_check; /* enum source_check */
};

/* Adds or changes an interface and repairs its groups. -EINVAL if a value is out of range. */
int fib_interface_set(struct fib *fib, uint16_t index, const struct fib_interface *settings);

/* Frees its port and VLAN. Groups may go on naming it, as they may one that is down. */
void fib_interface_del(struct fib *fib, uint16_t index);

/* Whether frames of other protocols than IP, ARP and Braid's are wanted, as they are on a twin. */
void fib_interface_take_all_types(struct fib *fib, uint16_t index, bool wanted);

/*
 * Replaces the unicast MACs at which the interface takes frames beside its own, up to
 * FIB_MAX_VIRTUAL_MACS different ones. One that stays misses no frame.
 */
void fib_interface_set_virtual_macs(struct fib *fib, uint16_t index, const struct mac_addr *macs,
                                    size_t count);

/* NULL if it was never set. */
const struct fib_interface *fib_interface_get(const struct fib *fib, uint16_t index);

/* Next hops and neighbours */

struct fib_nexthop {
	uint16_t interface;
	struct mac_addr mac;    /* a Braid neighbour, if there is no gateway */
	struct ip_addr gateway; /* all zero for none */
};

/*
 * Local repair. A dead next hop's flows move to its groups' other hops, or to their alternates if
 * none is left, and return when it lives again. No other flow moves. The state is kept whether or
 * not a group uses the hop yet, so set it alive when it is no longer watched.
 */
void fib_nexthop_set_alive(struct fib *fib, const struct fib_nexthop *nexthop, bool alive);

/*
 * Records the MAC of an address on a link. It serves groups with that gateway, and the address
 * itself for as long as its best route is a connected one on this interface. -ENOSPC if full.
 */
int fib_neighbor_set(struct fib *fib, uint16_t interface, const struct ip_addr *address,
                     const struct mac_addr *mac);
void fib_neighbor_del(struct fib *fib, uint16_t interface, const struct ip_addr *address);

/* Visits each gateway that a group uses. The visitor must not change the FIB. */
typedef void fib_gateway_visitor(void *context, uint16_t interface, const struct ip_addr *gateway);
void fib_gateway_walk(const struct fib *fib, fib_gateway_visitor *visit, void *context);

/* Groups */

enum fib_action {
	FIB_UNREACHABLE, /* no route, or none of its next hops is usable */
	FIB_LOCAL,
	FIB_RESOLVE, /* on `interface`, but the MAC of `neighbor` is not known */
	FIB_FORWARD, /* on `interface`, to `mac` */

	/* Routes that are there to discard. */
	FIB_BLACKHOLE, /* in silence */
	FIB_PROHIBIT,
	FIB_REJECT, /* an `unreachable` route */
};

static inline bool fib_action_sends(enum fib_action action)
{
	return action == FIB_FORWARD || action == FIB_RESOLVE;
}

struct fib_hop {
	struct fib_nexthop nexthop;
	uint32_t weight; /* above 0 */
	bool alternate;  /* used only while all other hops are dead */
	uint32_t end;   /* in a pinned group, names where its flows end; 0 stands for this router */
	uint64_t watch; /* for fib_watch_set_failed(), or 0 */
};

/*
 * Creates or changes a group, moving only the flows that must move. Without hops, its prefixes are
 * unreachable. Fails, changing nothing, with -E2BIG (too many hops), -EINVAL (a zero weight),
 * -ENODEV (an unknown interface) or -ENOSPC.
 */
int fib_group_set(struct fib *fib, uint64_t key, const struct fib_hop *hops, size_t n_hops);

/*
 * The same, for hops that may lead to different servers or NATs. Where a flow goes then depends
 * only on the live hops, and its end is the same on every router that gives the ends the same
 * weights. A next hop may be there once for each end.
 */
int fib_group_set_pinned(struct fib *fib, uint64_t key, const struct fib_hop *hops, size_t n_hops);

/* The same, where no router further on can choose another end: flows.h may move flows within one.
 */
int fib_group_set_holding(struct fib *fib, uint64_t key, const struct fib_hop *hops, size_t n_hops);

/* The same, for a group without hops: `how` is FIB_UNREACHABLE, or an action that discards. */
int fib_group_set_discard(struct fib *fib, uint64_t key, enum fib_action how);

/* Local repair of the hops with this `watch`, and not of others that share their next hop. */
void fib_watch_set_failed(struct fib *fib, uint64_t watch, bool failed);

/* Routes that still use the group become unreachable. */
void fib_group_del(struct fib *fib, uint64_t key);

struct fib_traffic {
	uint64_t bytes; /* of frames, without VLAN tag and FCS */
	uint64_t packets;
};

struct fib_member {
	struct fib_hop hop;
	bool alive;
	uint32_t share_ppm; /* of the group's buckets, now */
	uint64_t packets;   /* since it joined the group; sampled when workers are busy */
	uint64_t bytes;
};

/* Returns the number of members, in the order given, or -ENOENT. */
int fib_group_members(const struct fib *fib, uint64_t key,
                      struct fib_member members[FIB_MAX_MEMBERS]);

/* Iterates over groups; `cursor` starts at 0. Groups may change between calls. */
bool fib_group_next(const struct fib *fib, uint32_t *cursor, uint64_t *key);

/*
 * Routes. For one prefix, local beats connected, which beats the control plane's; the loser
 * returns when the winner goes. Host bits are ignored. Deleting what is absent does nothing.
 */

/*
 * Adds or replaces a control plane route. Fails, changing nothing, with -ENOENT (no such group),
 * -EINVAL (a malformed prefix) or -ENOSPC (the table is full).
 */
int fib_route_add(struct fib *fib, const struct ip_prefix *prefix, uint64_t group);

/* A load of many routes waits mostly for memory: call this for a batch of them beforehand. */
void fib_route_prefetch(const struct fib *fib, const struct ip_prefix *prefix);
void fib_route_del(struct fib *fib, const struct ip_prefix *prefix);

/* Packets to the router's own addresses, and to its subnets' broadcast addresses, go up. */
int fib_local_add(struct fib *fib, const struct ip_addr *address);
void fib_local_del(struct fib *fib, const struct ip_addr *address);

/* Of several interfaces on one subnet, the first added is used. */
int fib_connected_add(struct fib *fib, const struct ip_prefix *prefix, uint16_t interface);
void fib_connected_del(struct fib *fib, const struct ip_prefix *prefix, uint16_t interface);

/*
 * Iterates over the control plane's routes; `cursor` starts at 0. Routes may change between
 * calls: those that stay are seen exactly once.
 */
bool fib_route_next(const struct fib *fib, uint64_t *cursor, struct ip_prefix *prefix,
                    uint64_t *group);

/* Mark and sweep, of the control plane's routes and groups */

/* Marks them all stale, in constant time, and cancels a running sweep. They keep forwarding. */
void fib_mark(struct fib *fib);

/* Starts to remove those that were not set again since the mark. */
void fib_sweep_start(struct fib *fib);

/* Does about 0.3 ms of a started sweep. Returns true while more remains. */
bool fib_sweep_step(struct fib *fib);

/* Lookups, with the workers' result */

enum fib_source {
	FIB_SOURCE_NONE,
	FIB_SOURCE_CONTROL,
	FIB_SOURCE_CONNECTED,
	FIB_SOURCE_LOCAL,
};

struct fib_result {
	enum fib_action action;
	uint16_t interface;
	struct mac_addr mac;
	struct ip_addr
		neighbor; /* gateway or on-link destination; all zero for a Braid neighbour */

	enum fib_source source; /* of the route that matched */
	struct ip_prefix prefix;
	uint64_t group; /* for FIB_SOURCE_CONTROL: the group, */
	int member;     /* and the index of the chosen member, or -1 */
};

/* `hash` comes from dataplane/forward/flow.h. */
struct fib_result fib_lookup(const struct fib *fib, const struct ip_addr *destination,
                             uint32_t hash);

/*
 * The same, for the answer to a packet from `sender` on `interface`. Of the route's live gateways
 * it prefers the sender, and then one on that interface.
 */
struct fib_result fib_lookup_back(const struct fib *fib, const struct ip_addr *destination,
                                  uint32_t hash, uint16_t interface, const struct mac_addr *sender);

uint32_t fib_hash_seed(const struct fib *fib);

struct fib_usage {
	uint32_t routes_ipv4; /* from the control plane */
	uint32_t routes_ipv6;
	uint32_t max_routes;
	uint32_t groups;
	uint32_t max_groups;
	uint64_t bytes; /* in use, over all replicas and the writer's own tables */
};

struct fib_usage fib_usage(const struct fib *fib);
