/*
 * Keeps a liveness session in braid-dp for each neighbour, and passes its verdicts to the core.
 *
 * A session outlives its neighbour for a while. braid-dp takes a next hop that nobody watches to be
 * alive, so ending it at once would undo the local repair before the new routes are in.
 */
#pragma once

#include "controlplane/daemon/dataplane/query.h"
#include "controlplane/daemon/protocol.h"

enum probe_verdict {
	PROBE_UNKNOWN, /* never up yet: the neighbour may not send probes at all */
	PROBE_ALIVE,
	PROBE_DEAD,
};

struct probe {
	uint16_t interface;
	struct mac_addr peer;
	uint32_t neighbor;
	enum probe_verdict verdict;
	uint64_t end_at_us; /* TIME_NEVER while the neighbour is up */
	bool sent;
	bool heard; /* an event has come since braid-dp was last asked */
	bool reset; /* braid-dp should forget the verdict */
};

struct probes {
	const struct interfaces *interfaces;
	const struct protocol *protocol;
	struct queries *queries;

	VEC(struct probe) sessions;
	struct query verdicts; /* that were reached while braid-cp was not listening */
	bool ask;
};

void probes_start(struct probes *probes, const struct router_event *neighbor_up);
void probes_stop(struct probes *probes, const struct router_event *neighbor_down);
void probes_report(struct probes *probes, const struct channel_liveness *liveness);

/* Forgets those on interfaces that are gone, as braid-dp does. */
void probes_drop_absent(struct probes *probes);

/* After a reload or in a new session; `forgotten` if braid-dp has restarted. */
void probes_resend(struct probes *probes, bool forgotten);

/* Returns false if the channel had no room for everything. */
bool probes_send(struct probes *probes, uint64_t now_us);
uint64_t probes_deadline(const struct probes *probes, uint64_t now_us);

/* Neighbours that are up and are sent probes, but do not answer them yet. */
size_t probes_count_unanswered(const struct probes *probes);

struct probe *probes_find(const struct probes *probes, uint16_t interface,
                          const struct mac_addr *peer);
