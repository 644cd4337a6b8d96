#include "controlplane/core/distribution/digest.h"

#include "controlplane/core/database/exchange.h"

#define BUCKETS_SIZE (DATABASE_BUCKETS * sizeof(uint32_t))
#define REPAIR_TTL 1 /* a repair that flooded would undo the saving */

void digest_run(struct router *router, struct digest_timer *timer)
{
	struct database *database = router->database;

	if (!database->changed_for_digest)
		return;
	timer->since_us = timer->running ? timer->since_us : router->now_us;
	timer->running = !router_reached(router, timer->since_us + router->settings.digest_us);
	if (timer->running)
		return;
	database->changed_for_digest = false;

	uint64_t fingerprint = reach_fingerprint(router);

	neighbor_foreach(neighbor, router) {
		if (!neighbor->conduit)
			continue;

		struct writer out =
			session_message(router, neighbor, MESSAGE_DIGEST, sizeof(fingerprint));

		write_u64(&out, fingerprint);
	}
}

static int receive_digest(struct router *router, struct neighbor *neighbor, struct reader in)
{
	uint64_t theirs = read_u64(&in);

	if (in.failed)
		return -EBADMSG;
	if (theirs == reach_fingerprint(router))
		return 0;

	struct writer out = session_message(router, neighbor, MESSAGE_BUCKETS, BUCKETS_SIZE);

	for (size_t i = 0; i < DATABASE_BUCKETS; i++)
		write_u32(&out, router->database->buckets[i]);
	return 0;
}

static int receive_buckets(struct router *router, struct neighbor *neighbor, struct reader in)
{
	uint32_t differences[DATABASE_BUCKETS];

	reach_update(router);
	for (size_t i = 0; i < DATABASE_BUCKETS; i++)
		differences[i] = read_u32(&in) ^ (uint32_t)router->database->buckets[i];
	if (in.failed)
		return -EBADMSG;
	origin_foreach(origin, router->database) {
		if (!origin->reachable || !differences[origin_bucket(origin)])
			continue;
		for (int kind = 0; kind < RECORD_LASTING_KINDS; kind++)
			if (origin->records[kind])
				exchange_offer(router, neighbor, origin->records[kind], REPAIR_TTL);
	}
	return 0;
}

int digest_receive(struct router *router, struct neighbor *neighbor, const struct tlv *message)
{
	if (message->type == MESSAGE_DIGEST)
		return receive_digest(router, neighbor, message->value);
	if (message->type == MESSAGE_BUCKETS)
		return receive_buckets(router, neighbor, message->value);
	return 0;
}
