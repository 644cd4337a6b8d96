/*
 * Liveness probes between neighbouring dataplanes. This module does no I/O and reads no clock.
 *
 * Each end of a session has a random nonce, and every probe echoes the other end's. A probe counts
 * only if it echoes ours and its sequence number has grown, and an end that hears nothing for the
 * hold time draws a new nonce. So one rule gives the two-way check and refuses replays, and needs
 * no counter that survives a restart. docs/internals/dataplane.md has the frame's layout.
 */
#pragma once

#include "common/channel/message.h"
#include "common/vec.h"

#define PROBE_FIRST_TYPE 0x80 /* protocol frames from this type on are the dataplane's */
#define PROBE_SESSIONS_MAX 4096
#define PROBE_INTERVAL_MIN_US 1000
#define PROBE_EXCUSED_MAX 100 /* probes in a row that an overflow may be blamed for */

enum probe_verdict {
	PROBE_ACCEPTED,
	PROBE_MALFORMED,
	PROBE_UNAUTHENTIC,
	PROBE_NO_SESSION,
	PROBE_STALE, /* replayed, overtaken, or from a peer that has not heard us yet */
	PROBE_VERDICTS,
};

struct probe_session {
	uint16_t interface;
	struct mac_addr peer;
	uint32_t interval_us;
	uint8_t multiplier;

	bool hearing;    /* the peer's probes arrive */
	bool alive;      /* and they say that ours do */
	bool failed;     /* it was alive and is not: the next hop is out of use */
	bool unreported; /* braid-cp has yet to learn of `alive` */
	bool stale;      /* not set again since the mark */
	bool excused;    /* it is older than the first key, and the peer has yet to show one */
	bool deleted;    /* kept until `expires_us`, only to hold a failed next hop out of use */

	struct mac_addr own; /* that the peer knows this end by */
	uint64_t nonce;
	uint64_t peer_nonce;
	uint64_t sequence;
	uint64_t peer_sequence;
	uint64_t hold_us;      /* as the peer states it */
	uint64_t excusable_us; /* until when an overflow may explain its silence */
	uint64_t send_us;
	uint64_t expires_us;
};

struct probe_handlers {
	void (*transmit)(void *context, const struct probe_session *session, const uint8_t *payload,
	                 size_t size);
	/* `alive` or `failed` has changed. */
	void (*changed)(void *context, const struct probe_session *session, const char *reason);
};

/* Zero it, and fill in the first four. */
struct probes {
	struct probe_handlers handlers;
	void *context;
	const struct mac_addr *macs; /* our own, by interface */
	struct authenticator keys;

	VEC(struct probe_session) sessions;
	uint64_t due_us;
	uint64_t sent;
	uint64_t verdicts[PROBE_VERDICTS];
};

void probes_free(struct probes *probes);

void probes_set_keys(struct probes *probes, const struct keyring *keys, uint64_t now_us);

/* Returns 0, -EINVAL or -ENOSPC. */
int probes_set(struct probes *probes, const struct channel_probe *settings, uint64_t now_us);
void probes_del(struct probes *probes, const struct channel_probe *settings, uint64_t now_us);
void probes_mark(struct probes *probes);
void probes_sweep(struct probes *probes, uint64_t now_us);

/* Fails the interface's sessions, so that each must prove itself again when the link returns. */
void probes_link_down(struct probes *probes, uint16_t interface);

enum probe_verdict probes_receive(struct probes *probes, uint16_t interface,
                                  const struct mac_addr *source, const uint8_t *payload,
                                  size_t size, uint64_t now_us);

/*
 * The queue that brings the session's probes has overflowed, and may have lost some. Starts the
 * hold time again, though not beyond PROBE_EXCUSED_MAX intervals after the last probe.
 */
void probe_excuse_silence(struct probe_session *session, uint64_t now_us);

/* Returns when to call it next. Give it the probes that have arrived first. */
uint64_t probes_tick(struct probes *probes, uint64_t now_us);

static inline void probe_describe(const struct probe_session *session,
                                  struct channel_liveness *liveness)
{
	*liveness = (struct channel_liveness){session->interface, session->peer, session->alive};
}
