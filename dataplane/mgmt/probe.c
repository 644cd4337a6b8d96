#include "dataplane/mgmt/probe.h"

#include "common/bytes.h"
#include "common/clock.h"

#include <sodium.h>

#define PROBE_VERSION 1
#define PROBE_TYPE PROBE_FIRST_TYPE
#define FLAG_HEARING 0x01
#define FLAG_UNCHECKED 0x02 /* signed with a key that the sender has given up */
#define SIGNED_SIZE 36      /* of the payload, up to the tag */
#define PROBE_SIZE (SIGNED_SIZE + KEY_TAG_SIZE)
#define LINGER_US (10 * SECOND_US) /* for braid-cp to route around a neighbour that it dropped */

struct probe {
	uint8_t flags;
	uint8_t multiplier;
	uint32_t interval_us;
	uint64_t nonce;
	uint64_t echo;
	uint64_t sequence;
	uint32_t key_id;
};

/* The tag covers the addresses too, so that a probe serves on no other link, nor backwards. */
struct signed_probe {
	struct mac_addr destination;
	struct mac_addr source;
	uint8_t payload[PROBE_SIZE];
};

#define COVERED_SIZE (offsetof(struct signed_probe, payload) + SIGNED_SIZE)

static void encode(const struct probe *probe, uint8_t payload[PROBE_SIZE])
{
	struct writer out = writer_over(payload, SIGNED_SIZE);

	write_u8(&out, PROBE_VERSION);
	write_u8(&out, PROBE_TYPE);
	write_u8(&out, probe->flags);
	write_u8(&out, probe->multiplier);
	write_u32(&out, probe->interval_us);
	write_u64(&out, probe->nonce);
	write_u64(&out, probe->echo);
	write_u64(&out, probe->sequence);
	write_u32(&out, probe->key_id);
}

static bool decode(const uint8_t *payload, size_t size, struct probe *probe)
{
	struct reader in = reader_over(payload, size);

	if (size < PROBE_SIZE || read_u8(&in) != PROBE_VERSION || read_u8(&in) != PROBE_TYPE)
		return false;
	probe->flags = read_u8(&in);
	probe->multiplier = read_u8(&in);
	probe->interval_us = read_u32(&in);
	probe->nonce = read_u64(&in);
	probe->echo = read_u64(&in);
	probe->sequence = read_u64(&in);
	probe->key_id = read_u32(&in);
	return probe->multiplier && probe->interval_us >= PROBE_INTERVAL_MIN_US;
}

static void send_probe(struct probes *probes, struct probe_session *session, uint64_t now_us)
{
	const struct key *key = authenticator_signer(&probes->keys, now_us);
	struct signed_probe frame = {session->peer, probes->macs[session->interface]};
	struct probe probe = {
		.flags = (session->hearing ? FLAG_HEARING : 0) |
	                 (authenticator_is_giving_up(&probes->keys, now_us) ? FLAG_UNCHECKED : 0),
		.multiplier = session->multiplier,
		.interval_us = session->interval_us,
		.nonce = session->nonce,
		.echo = session->peer_nonce,
		.sequence = ++session->sequence,
		.key_id = key ? key->id : 0,
	};

	encode(&probe, frame.payload);
	if (key)
		key_sign(key, &frame, COVERED_SIZE, frame.payload + SIGNED_SIZE);
	probes->handlers.transmit(probes->context, session, frame.payload, PROBE_SIZE);
	probes->sent++;
	/* On a common grid, so that one wake-up serves all sessions. */
	session->send_us = now_us - now_us % session->interval_us + session->interval_us;
}

static bool is_signed_by(const struct key *key, const struct probes *probes,
                         const struct probe_session *session, const uint8_t *payload)
{
	struct signed_probe frame = {probes->macs[session->interface], session->peer};

	memcpy(frame.payload, payload, PROBE_SIZE);
	return key_verify(key, &frame, COVERED_SIZE, payload + SIGNED_SIZE);
}

static bool needs_key(const struct probes *probes, const struct probe_session *session,
                      uint64_t now_us)
{
	return probes->keys.ring.count &&
	       !(session->excused && authenticator_may_excuse(&probes->keys, now_us));
}

void probes_set_keys(struct probes *probes, const struct keyring *keys, uint64_t now_us)
{
	if (!authenticator_set(&probes->keys, keys, now_us))
		return;
	vec_foreach(session, &probes->sessions)
		session->excused = !session->deleted;
}

static struct probe_session *find(const struct probes *probes, uint16_t interface,
                                  const struct mac_addr *peer)
{
	vec_foreach(session, &probes->sessions)
		if (session->interface == interface && mac_equal(&session->peer, peer))
			return session;
	return NULL;
}

static void set_alive(struct probes *probes, struct probe_session *session, bool alive,
                      const char *reason)
{
	if (session->alive == alive)
		return;
	session->alive = alive;
	session->failed = !alive;
	session->unreported = true;
	probes->handlers.changed(probes->context, session, reason);
}

static void send_soon(struct probes *probes, struct probe_session *session, uint64_t now_us)
{
	session->send_us = now_us;
	probes->due_us = MIN(probes->due_us, now_us);
}

static void stop_hearing(struct probes *probes, struct probe_session *session, const char *reason)
{
	session->hearing = false;
	session->expires_us = TIME_NEVER;
	randombytes_buf(&session->nonce, sizeof(session->nonce));
	set_alive(probes, session, false, reason);
}

static void release(struct probes *probes, struct probe_session *session)
{
	session->failed = false;
	probes->handlers.changed(probes->context, session, NULL);
}

int probes_set(struct probes *probes, const struct channel_probe *settings, uint64_t now_us)
{
	struct probe_session *session = find(probes, settings->interface, &settings->peer);

	if (settings->interval_us < PROBE_INTERVAL_MIN_US || !settings->multiplier)
		return -EINVAL;
	if (!session && probes->sessions.count == PROBE_SESSIONS_MAX)
		return -ENOSPC;
	if (!session || session->deleted) {
		if (session)
			release(probes, session);
		else
			session = vec_add(&probes->sessions);
		*session = (struct probe_session){settings->interface, settings->peer,
		                                  .own = probes->macs[settings->interface]};
		stop_hearing(probes, session, NULL);
	}
	/* A new session would not do: a peer that hears this one again would refuse its probes. */
	if (settings->pardon && session->failed)
		release(probes, session);
	session->interval_us = settings->interval_us;
	session->multiplier = settings->multiplier;
	session->unreported = session->alive || session->failed;
	session->stale = false;
	send_soon(probes, session, now_us);
	return 0;
}

static void delete_session(struct probes *probes, struct probe_session *session, uint64_t now_us)
{
	if (session->deleted)
		return;
	session->deleted = true;
	session->hearing = false;
	session->alive = false;
	session->unreported = false;
	session->send_us = TIME_NEVER;
	session->expires_us = now_us + (session->failed ? LINGER_US : 0);
	probes->due_us = MIN(probes->due_us, now_us);
}

void probes_del(struct probes *probes, const struct channel_probe *settings, uint64_t now_us)
{
	struct probe_session *session = find(probes, settings->interface, &settings->peer);

	if (session)
		delete_session(probes, session, now_us);
}

void probes_mark(struct probes *probes)
{
	vec_foreach(session, &probes->sessions)
		session->stale = true;
}

void probes_sweep(struct probes *probes, uint64_t now_us)
{
	vec_foreach(session, &probes->sessions)
		if (session->stale)
			delete_session(probes, session, now_us);
}

void probes_link_down(struct probes *probes, uint16_t interface)
{
	vec_foreach(session, &probes->sessions)
		if (session->interface == interface && session->hearing)
			stop_hearing(probes, session, "the link went down");
}

static enum probe_verdict accept_probe(struct probes *probes, struct probe_session *session,
                                       const struct probe *probe, uint64_t now_us)
{
	bool fresh = probe->echo == session->nonce &&
	             (!session->hearing || probe->sequence > session->peer_sequence);

	/* Without keys, a looped link would otherwise answer for the peer. */
	if (probe->nonce == session->nonce || (!fresh && session->hearing))
		return PROBE_STALE;
	session->peer_nonce = probe->nonce;
	if (!fresh)
		return PROBE_STALE;
	if (!session->hearing)
		send_soon(probes, session, now_us);
	session->hearing = true;
	session->peer_sequence = probe->sequence;
	session->hold_us = (uint64_t)probe->interval_us * probe->multiplier;
	session->excusable_us = now_us + (uint64_t)probe->interval_us * PROBE_EXCUSED_MAX;
	session->expires_us = now_us + session->hold_us;
	probes->due_us = MIN(probes->due_us, session->expires_us);
	set_alive(probes, session, probe->flags & FLAG_HEARING, "it does not hear our probes");
	return PROBE_ACCEPTED;
}

static enum probe_verdict judge(struct probes *probes, uint16_t interface,
                                const struct mac_addr *source, const uint8_t *payload, size_t size,
                                uint64_t now_us)
{
	struct probe_session *session = find(probes, interface, source);
	struct probe probe;

	if (!decode(payload, size, &probe))
		return PROBE_MALFORMED;
	if (!session || session->deleted)
		return PROBE_NO_SESSION;

	const struct key *key = keyring_find(&probes->keys.ring, probe.key_id);

	if (key ? !is_signed_by(key, probes, session, payload) : needs_key(probes, session, now_us))
		return PROBE_UNAUTHENTIC;

	enum probe_verdict verdict = accept_probe(probes, session, &probe, now_us);

	if (key && verdict == PROBE_ACCEPTED && !(probe.flags & FLAG_UNCHECKED))
		session->excused = false;
	return verdict;
}

enum probe_verdict probes_receive(struct probes *probes, uint16_t interface,
                                  const struct mac_addr *source, const uint8_t *payload,
                                  size_t size, uint64_t now_us)
{
	enum probe_verdict verdict = judge(probes, interface, source, payload, size, now_us);

	probes->verdicts[verdict]++;
	return verdict;
}

void probe_excuse_silence(struct probe_session *session, uint64_t now_us)
{
	uint64_t excused_us = MIN(now_us + session->hold_us, session->excusable_us);

	if (session->hearing)
		session->expires_us = MAX(session->expires_us, excused_us);
}

/* The peer opens a new session for our new address. Losing its old one is no failure. */
static void follow_address(struct probes *probes, struct probe_session *session)
{
	if (mac_equal(&session->own, &probes->macs[session->interface]))
		return;
	session->own = probes->macs[session->interface];
	session->alive = false;
	session->unreported &= session->failed;
	stop_hearing(probes, session, NULL);
}

static void tick_session(struct probes *probes, struct probe_session *session, uint64_t now_us)
{
	follow_address(probes, session);
	/* If we overslept, the whole machine may have: silence then proves nothing. */
	if (session->hearing && now_us >= session->send_us + session->interval_us)
		session->expires_us = MAX(session->expires_us, now_us + session->interval_us);
	if (now_us >= session->expires_us) {
		stop_hearing(probes, session, "its probes stopped");
		session->send_us = now_us;
	}
	if (now_us >= session->send_us)
		send_probe(probes, session, now_us);
}

uint64_t probes_tick(struct probes *probes, uint64_t now_us)
{
	if (now_us < probes->due_us)
		return probes->due_us;
	probes->due_us = TIME_NEVER;
	for (size_t i = probes->sessions.count; i-- > 0;) {
		struct probe_session *session = &probes->sessions.items[i];

		if (!session->deleted) {
			tick_session(probes, session, now_us);
		} else if (now_us >= session->expires_us) {
			release(probes, session);
			vec_remove(&probes->sessions, i);
			continue;
		}
		probes->due_us = MIN(probes->due_us, MIN(session->send_us, session->expires_us));
	}
	return probes->due_us;
}

void probes_free(struct probes *probes)
{
	vec_free(&probes->sessions);
	sodium_memzero(&probes->keys, sizeof(probes->keys));
}
