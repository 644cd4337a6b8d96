/*
 * Mirrors Braid's routes in one kernel table. After any change a pass goes through the RIB, writes
 * the routes that differ from what the kernel has, and then deletes those it did not meet.
 *
 * To replace a route, the kernel takes the first of that prefix and metric, whoever made it, and
 * IPv6 merges the hops of all. So a route is replaced only while it is known to be ours alone.
 * Otherwise ours is taken out, hop by hop, and put back only if the place is then free.
 */
#pragma once

#include "controlplane/daemon/kernel/translate.h"

struct exporter {
	struct mnl_socket *socket;
	const struct rib *rib;
	const struct translator *translator;
	GHashTable *routes; /* what the kernel has from us, or may have, by key */
	uint32_t table;     /* that they are in; after a reload, the old one until it is empty */
	bool unread;        /* it is new, and must be dumped before the exporter runs */
	uint32_t dumps;

	bool passing;
	bool stale;    /* another pass is needed, whatever the RIB says */
	bool in_doubt; /* for the owner to notice and clear: another's route may have come to light
	                */
	uint64_t pass;
	size_t slot;
	uint64_t changes_seen;
	uint64_t braid_changes_seen;
	uint64_t ended_us;
	uint64_t failures;
	int last_error; /* 0 if the latest pass had none */
	int logged_error;
};

void exporter_init(struct exporter *exporter, const struct rib *rib,
                   const struct translator *translator);
void exporter_free(struct exporter *exporter);

/* Moves on to the configured table, once the old one is empty. Returns whether it did. */
bool exporter_change_table(struct exporter *exporter);

/* Somebody else has changed a route of the table. */
void exporter_notified(struct exporter *exporter, const struct nlmsghdr *message,
                       const struct kernel_route *route);
/* Notifications were lost. */
void exporter_distrust(struct exporter *exporter);

/* The exporter must not run in between. */
void exporter_begin_dump(struct exporter *exporter);
void exporter_listed(struct exporter *exporter, const struct kernel_route *route);
void exporter_end_dump(struct exporter *exporter);

void exporter_run(struct exporter *exporter, uint64_t now_us);
uint64_t exporter_deadline(const struct exporter *exporter);
