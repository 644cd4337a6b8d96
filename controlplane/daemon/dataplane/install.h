/*
 * What goes down to braid-dp: settings, then groups, then routes.
 *
 * Each session sends SYNC_BEGIN and then the whole state, while braid-dp forwards by what it had.
 * SYNC_END, which sweeps the rest away, waits until the core is synchronised and every source is
 * in. That one path serves a first start, a restart of either daemon and a missed batch.
 */
#pragma once

#include "controlplane/daemon/dataplane/probes.h"
#include "controlplane/daemon/dataplane/session.h"
#include "controlplane/daemon/kernel/kernel.h"
#include "controlplane/daemon/reload/files.h"

struct installer {
	const struct daemon_files *files;
	const struct protocol *protocol;
	const struct kernel *kernel;
	struct session *session;
	struct interfaces *interfaces;
	struct rib *rib;
	struct probes *probes;

	bool marked; /* SYNC_BEGIN has gone in this session */
	bool swept;  /* and SYNC_END */
	bool layout_sent;
	bool keys_sent;          /* and the timers */
	uint64_t rebalance_sent; /* a digest of those settings, or 0 */
	bool settings_failed;
	uint64_t sent_at_us; /* the last installer_send() */
	uint64_t retry_at_us;
	uint64_t retry_pause_us;

	uint64_t operations;
	uint64_t failures;
};

void installer_begin_session(struct installer *installer);
void installer_end_session(struct installer *installer);

/* Sends as much as the channel takes. */
void installer_send(struct installer *installer, uint64_t now_us);
uint64_t installer_deadline(const struct installer *installer);

/* Sends the groups and routes that have changed, ahead of a frame that vouches for them. */
void installer_send_ahead(struct installer *installer);
/* Has the layout, the keys, the interfaces and the probe sessions sent again. */
void installer_resend_settings(struct installer *installer);
/* Notes a refused operation for another try. */
void installer_refused(struct installer *installer, const struct channel_record *operation,
                       int error);

/* Whether the routes file and the kernel's table are in the RIB, with their gateways' states. */
bool installer_has_all_routes(const struct installer *installer);
/* Whether anything has yet to be sent or acknowledged. */
bool installer_is_busy(const struct installer *installer);
/* Whether braid-dp may have yet to carry out the interfaces of the config. */
bool installer_owes_layout(const struct installer *installer);
/* Whether this router and its neighbours all forward by the latest change. */
bool installer_has_converged(const struct installer *installer);
/* Routes, groups and settings that braid-dp has refused. */
size_t installer_failed(const struct installer *installer);
/* Why braid-dp refused a route, in words. */
const char *installer_route_error(int error);
