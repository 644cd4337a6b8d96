/*
 * The routing information base: every route that any source offers, and which of them wins.
 *
 * It does no I/O. An entry whose winner differs from what braid-dp was last sent waits in a queue,
 * once however often it changes, and the installer takes from the queue as fast as the channel
 * allows. So a stalled dataplane costs no memory, and the last state wins.
 *
 * Whatever touches every entry (a group that becomes usable, a sweep, a resync) is done by a scan
 * that goes through the table a slice at a time, in rib_scan().
 */
#pragma once

#include "controlplane/daemon/rib/group.h"
#include "controlplane/daemon/rib/table.h"

#define RIB_PREFIXES_MAX 8000000
/* Static and imported ones. The rest of ROUTER_PREFIXES_MAX is left for connected subnets. */
#define RIB_ANNOUNCED_MAX 50000

/* In order of preference, among routes of one metric. */
enum rib_source {
	RIB_CONNECTED,
	RIB_MANUAL, /* static, from the control socket */
	RIB_FILE,   /* static, from the routes file */
	RIB_BRAID,
	RIB_IMPORTED,
	RIB_SOURCES,
};

/* A source may offer one route to a prefix at each rank, and prefers the lowest. */
struct rib_route {
	struct rib_route *next;
	struct group *group; /* NULL if connected: braid-dp installs those by itself */
	uint32_t rank;   /* static: its metric; imported: the kernel's; connected: its interface */
	uint32_t metric; /* the lowest wins, whatever its source and across the network */
	uint8_t source;
	bool announce : 1;  /* whatever the configuration's patterns say */
	bool announced : 1; /* it is the router's exit to the prefix */
	bool drained : 1;
	bool weighs_own_exit : 1; /* of a Braid route, as in its lead */
	bool doubtful : 1;        /* it may only stand for a next hop that is not known, */
	bool covered : 1; /* and so is not used while a shorter prefix leads to other routers */
	uint16_t generation;
};

/* What a scan of the table does; each includes the one before. */
enum rib_pass {
	RIB_PASS_NONE,
	RIB_PASS_REVIEW,
	RIB_PASS_RESEND,
};

struct rib {
	struct rib_table table;
	struct groups groups;
	size_t route_counts[RIB_SOURCES];
	uint8_t longest_doubtful[2]; /* prefix that has had such a route: IPv4, IPv6 */
	uint64_t refused;            /* for want of room */
	uint64_t changes;            /* to what is installed */

	VEC(uint32_t) queue; /* of slots, from queue_head on */
	size_t queue_head;
	VEC(uint32_t) retries; /* slots that braid-dp refused */
	size_t failed;

	const struct announce_config *patterns;
	GHashTable *announced; /* slots */
	size_t over_limit;
	VEC(uint32_t) partings; /* slots, some of which may have ended theirs */
	bool drained;           /* the whole router is */
	bool announced_changed; /* for the protocol to notice and clear */

	uint16_t generations[RIB_SOURCES];
	bool sweeping[RIB_SOURCES];
	enum rib_pass pass;
	enum rib_pass next_pass;
	size_t pass_slot;
	size_t pass_end;
};

void rib_init(struct rib *rib, const struct interfaces *interfaces,
              const struct announce_config *patterns, uint64_t seed);
void rib_free(struct rib *rib);

/* "connected", "static", "braid" or "imported". */
const char *rib_source_name(enum rib_source source);

/* Sources */

/* Returns 1 if it replaced a route that was not stale, else 0; or -ENOSPC. */
int rib_set(struct rib *rib, const struct ip_prefix *prefix, const struct rib_route *route,
            struct error *err);
/* Returns whether there was such a route. */
bool rib_del(struct rib *rib, const struct ip_prefix *prefix, enum rib_source source,
             uint32_t rank);

/* Marks a source's routes stale. rib_sweep() removes those that have not been set again since. */
void rib_mark(struct rib *rib, enum rib_source source);
void rib_sweep(struct rib *rib, enum rib_source source);

void rib_set_drained(struct rib *rib, bool drained);

/* A withdrawn exit stays in the FIB until its prefix has another route, or fails this test. */
typedef bool rib_prefix_test(const void *context, const struct ip_prefix *prefix);
void rib_end_partings(struct rib *rib, rib_prefix_test *goes_on, const void *context);

/* Has every entry looked at again, as after a change of the patterns. */
void rib_rescan(struct rib *rib);
/* Does a slice of the scan. */
void rib_scan(struct rib *rib);
bool rib_is_scanning(const struct rib *rib);

/* Views */

const struct rib_route *rib_get(const struct rib *rib, const struct ip_prefix *prefix,
                                enum rib_source source, uint32_t rank);
/* The most preferred route that is usable, or NULL. */
const struct rib_route *rib_best(const struct rib_entry *entry);
/* Whether the route's gateways take a share of the traffic of a Braid route that wins. */
bool rib_is_blended(const struct rib_entry *entry, const struct rib_route *route);
/* The group that the FIB should have for the entry, or NULL. */
struct group *rib_wanted(const struct rib_entry *entry);
/* The longest prefix that covers `address` and has a usable route, or NULL. */
const struct rib_entry *rib_lookup(const struct rib *rib, const struct ip_addr *address);

/* What the router announces, in no order. */
struct rib_offers {
	struct router_offer *items;
	size_t count;
	GHashTable *ways; /* that they point to */
};

struct rib_offers rib_announced(const struct rib *rib);
void rib_offers_free(struct rib_offers *offers);

/* The installer */

/* The next entry to bring to rib_wanted() in braid-dp, or NULL. */
const struct rib_entry *rib_next_change(struct rib *rib);
void rib_commit_change(struct rib *rib);
bool rib_has_changes(const struct rib *rib);

void rib_fail(struct rib *rib, const struct ip_prefix *prefix, int error);
void rib_resend_failed(struct rib *rib);
void rib_resend_all(struct rib *rib);
