/*
 * The distributions that thin out flooding. `gossip` forwards on each link by chance. `fuzzy` sends
 * batched changes in waves, the wider ones the more seldom. `scale-free` does both, and fits the
 * waves to the degrees of the network.
 *
 * This applies to bandwidths, costs and utilisations only: all else is flooded. Digests assure
 * the delivery of the first two.
 */
#include "controlplane/core/database/announce.h"
#include "controlplane/core/database/exchange.h"
#include "controlplane/core/distribution/digest.h"
#include "controlplane/core/distribution/distribution.h"
#include "controlplane/core/distribution/ttl.h"

struct sparse {
	struct digest_timer digest;
	bool waves_remain;  /* our record of links has not yet been sent to everyone */
	uint64_t wave_tick; /* of the last wave */
};

static void send_by_chance(struct router *router, const struct update *update)
{
	uint8_t ttl = update->ttl - (update->from && update->ttl != TTL_UNLIMITED);
	double probability = router->distribution->gossips ? router->settings.probability : 1;

	neighbor_foreach(neighbor, router)
		if (ttl && flood_reaches(neighbor, update) && rng_unit(&router->rng) < probability)
			exchange_send(router, neighbor, update->record, ttl);
}

static void spread(struct router *router, const struct update *update)
{
	struct sparse *sparse = router->distribution_state;

	if (update->record->kind == RECORD_LINKS) {
		update->origin->best_ttl = update->ttl == TTL_FLOOD ? TTL_UNLIMITED : update->ttl;
		if (!update->from)
			sparse->waves_remain = update->origin->best_ttl != TTL_UNLIMITED;
		if (!update->from && sparse->waves_remain)
			sparse->wave_tick = batch_tick(router);
	}
	if (update->ttl == TTL_FLOOD)
		flood_spread(router, update);
	else
		send_by_chance(router, update);
}

/* A wider wave has to pass through the routers that a narrower one has already reached. */
static void repeat(struct router *router, const struct update *update)
{
	uint8_t ttl = update->ttl == TTL_FLOOD ? TTL_UNLIMITED : update->ttl;

	if (update->record->kind == RECORD_LINKS && ttl > update->origin->best_ttl &&
	    update->origin->id != router->id)
		spread(router, update);
}

/* Level i is due every 2^(i-1) intervals. Without batching there is only the widest. */
static uint8_t next_wave(struct router *router, struct ttl_schedule schedule)
{
	if (!router->mode.batch_us)
		return TTL_UNLIMITED;
	return schedule.ttls[__builtin_ctzll(batch_tick(router) | 1U << (schedule.levels - 1))];
}

static uint8_t gossip_ttl(UNUSED struct router *router)
{
	return TTL_UNLIMITED;
}

static uint8_t fuzzy_ttl(struct router *router)
{
	reach_update(router);
	return next_wave(router, ttl_schedule_hazy(router->database->depth));
}

static uint8_t scale_free_ttl(struct router *router)
{
	uint32_t routers = 0, links = 0, degree = 0;

	reach_update(router);
	origin_foreach(origin, router->database) {
		const struct record *record = origin->records[RECORD_LINKS];

		routers += origin->reachable;
		for (size_t i = 0; origin->reachable && record && i < record->link_count; i++)
			links += record->links[i].broadcast_cost != 0;
	}
	neighbor_foreach(neighbor, router)
		degree += neighbor->conduit;
	return next_wave(router,
	                 ttl_schedule_scale_free(routers, (double)links / MAX(routers, 1), degree));
}

static void run_waves(struct router *router, struct sparse *sparse)
{
	struct origin *self = database_find(router->database, router->id);

	if (batch_tick(router) != sparse->wave_tick) {
		uint8_t ttl = router->distribution->ttl(router);

		sparse->wave_tick = batch_tick(router);
		if (ttl > self->best_ttl)
			spread(router,
			       &(struct update){self, self->records[RECORD_LINKS], NULL, ttl});
	}
	if (sparse->waves_remain)
		router_expect(router, batch_next_us(router));
}

static void run(struct router *router)
{
	struct sparse *sparse = router->distribution_state;

	if (sparse->waves_remain)
		run_waves(router, sparse);
	digest_run(router, &sparse->digest);
}

#define SPARSE_DISTRIBUTION                                                                        \
	.state_size = sizeof(struct sparse), .spread = spread, .repeat = repeat,                   \
	.synchronize = flood_offer_all, .receive = digest_receive, .run = run

const struct distribution gossip_distribution = {
	.name = "gossip",
	.gossips = true,
	.ttl = gossip_ttl,
	SPARSE_DISTRIBUTION,
};

const struct distribution fuzzy_distribution = {
	.name = "fuzzy",
	.batches = true,
	.ttl = fuzzy_ttl,
	SPARSE_DISTRIBUTION,
};

const struct distribution scale_free_distribution = {
	.name = "scale-free",
	.batches = true,
	.gossips = true,
	.ttl = scale_free_ttl,
	SPARSE_DISTRIBUTION,
};
