/*
 * The session with braid-dp: what comes up from it (dataplane.c), and what goes down (install.c).
 *
 * Each session sends SYNC_BEGIN and then the whole state, while braid-dp forwards by what it had.
 * SYNC_END, which sweeps the rest away, waits until the core is synchronised and every source is
 * in. That one path serves a first start, a restart of either daemon and a missed batch.
 */
#pragma once

#include "controlplane/daemon/query.h"

struct daemon;

struct dataplane {
	struct channel_client *channel;
	struct queries queries;
	bool connected;
	struct error problem; /* why it is not connected */
	uint64_t instance;    /* of the braid-dp last seen */
	uint32_t pid;
	uint64_t give_up_at_us; /* when a lost braid-dp is taken to have stopped forwarding */

	bool marked; /* SYNC_BEGIN has gone in this session */
	bool swept;  /* and SYNC_END */
	bool keys_sent;
	uint64_t rebalance_sent; /* a digest of those settings, or 0 */
	bool settings_failed;
	uint64_t sent_at_us; /* the last dataplane_send() */
	uint64_t retry_at_us;
	uint64_t retry_pause_us;

	bool capturing;
	uint32_t capture_missed; /* packets that the client was too slow for */
	uint64_t sessions;
	uint64_t operations;
	uint64_t failures;
};

int dataplane_open(struct daemon *daemon, struct error *err);
void dataplane_close(struct daemon *daemon);

/* Why it is not connected. */
struct error dataplane_problem(const struct dataplane *dataplane);

void dataplane_receive(struct daemon *daemon, uint64_t now_us);
uint64_t dataplane_deadline(struct daemon *daemon);

/* Sends as much as the channel takes. */
void dataplane_send(struct daemon *daemon, uint64_t now_us);
/* Sends the groups and routes that have changed, ahead of a frame that vouches for them. */
void dataplane_send_ahead(struct daemon *daemon);
/* Has the keys, the interfaces and the probe sessions sent again. */
void dataplane_resend_settings(struct daemon *daemon);
/* Notes a refused operation for another try. */
void dataplane_refused(struct daemon *daemon, const struct channel_record *operation, int error);

/* Whether anything has yet to be sent or acknowledged. */
bool dataplane_is_installing(const struct daemon *daemon);
/* Routes, groups and settings that braid-dp has refused. */
size_t dataplane_failed(const struct daemon *daemon);
/* Why braid-dp refused a route, in words. */
const char *dataplane_route_error(int error);
