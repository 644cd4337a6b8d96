/*
 * Mirrors Braid's routes in one kernel table. After any change a pass goes through the RIB, writes
 * the routes whose next hops are not the ones last written, and then deletes those it did not meet.
 */
#pragma once

#include "controlplane/daemon/kernel/route.h"
#include "controlplane/daemon/rib/rib.h"

struct exporter {
	struct mnl_socket *socket;
	uint32_t table;
	const struct rib *rib;
	const struct twins *twins;
	GHashTable *routes; /* what the kernel has from us, by prefix */

	bool passing;
	bool stale; /* another pass is needed, whatever the RIB says */
	uint64_t pass;
	size_t slot;
	uint64_t changes_seen;
	uint64_t not_before_us;
	uint64_t failures;
	int last_error; /* 0 if the latest pass had none */
	int logged_error;
};

int exporter_open(struct exporter *exporter, uint32_t table, const struct rib *rib,
                  const struct twins *twins, struct error *err);
void exporter_close(struct exporter *exporter);

/* The kernel has a route of ours to this prefix, which may be left from an earlier run. */
void exporter_found(struct exporter *exporter, const struct ip_prefix *prefix);
/* Has this prefix, or with NULL every one, written again. */
void exporter_rewrite(struct exporter *exporter, const struct ip_prefix *prefix);

void exporter_run(struct exporter *exporter, uint64_t now_us);
uint64_t exporter_deadline(const struct exporter *exporter);
