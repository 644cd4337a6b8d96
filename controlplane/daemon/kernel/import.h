/*
 * Mirrors one kernel table in the RIB, from notifications and from dumps.
 *
 * Several routes may share a prefix and a metric. The first that Braid can use counts, and only a
 * dump shows which that is. So whatever touches such a tie asks for a dump, as does everything else
 * whose result is in doubt.
 */
#pragma once

#include "controlplane/daemon/kernel/gaps.h"
#include "controlplane/daemon/kernel/nexthops.h"
#include "controlplane/daemon/kernel/translate.h"

struct importer {
	struct rib *rib;
	const struct translator *translator;
	struct nexthops *nexthops;
	GHashTable *oddities; /* the keys of which the RIB does not tell everything */
	uint32_t dumps;
	bool has_dead_hops;
	bool has_ipv6_objects;
	bool in_doubt; /* for the owner to notice and clear: only a dump can tell */
	uint64_t ignored;

	/* Of the dump under way, or the last. */
	bool dumping;
	GHashTable *recent; /* keys that have changed since its last datagram */
	struct kernel_key last_listed;
	bool last_taken; /* one of that key's routes is in the RIB */
	struct gaps gaps;
	bool shrank;  /* an IPv6 route was deleted, so that the gaps count */
	bool spoiled; /* it may have skipped any route, and must not sweep */

	bool sweeping;
	size_t sweep_slot;
};

void importer_init(struct importer *importer, struct rib *rib, const struct translator *translator,
                   struct nexthops *nexthops);
void importer_free(struct importer *importer);

/* For a route of the table. One that is not `plain`, by kernel_route_parse(), is not imported. */
void importer_notified(struct importer *importer, const struct nlmsghdr *message,
                       struct kernel_route *route, bool plain);

void importer_begin_dump(struct importer *importer);
/* `route` is NULL for any other message of the dump. */
void importer_listed(struct importer *importer, struct kernel_route *route, bool plain);
void importer_end_datagram(struct importer *importer);
/* Begins to sweep away what the dump did not list. No other may begin while `sweeping`. */
void importer_end_dump(struct importer *importer);
void importer_sweep_slice(struct importer *importer);
