/*
 * Each new record goes to every neighbour but its sender. On a new adjacency `flood` offers the
 * versions it has, and `flood-full` sends the records unasked.
 */
#include "controlplane/core/database/exchange.h"
#include "controlplane/core/distribution/distribution.h"

bool flood_reaches(const struct neighbor *neighbor, const struct update *update)
{
	return neighbor->conduit && !(update->from && update->from->id == neighbor->id);
}

void flood_spread(struct router *router, const struct update *update)
{
	neighbor_foreach(neighbor, router)
		if (flood_reaches(neighbor, update))
			exchange_send(router, neighbor, update->record, TTL_FLOOD);
}

static void tell_all(struct router *router, struct neighbor *neighbor,
                     void (*tell)(struct router *, struct neighbor *, const struct record *,
                                  uint8_t))
{
	origin_foreach(origin, router->database)
		for (int kind = 0; kind < RECORD_KIND_COUNT; kind++)
			if (origin->records[kind])
				tell(router, neighbor, origin->records[kind], TTL_FLOOD);
}

void flood_offer_all(struct router *router, struct neighbor *neighbor)
{
	tell_all(router, neighbor, exchange_offer);
}

static void send_all(struct router *router, struct neighbor *neighbor)
{
	tell_all(router, neighbor, exchange_send);
}

const struct distribution flood_distribution = {
	.name = "flood",
	.spread = flood_spread,
	.synchronize = flood_offer_all,
};

const struct distribution flood_full_distribution = {
	.name = "flood-full",
	.spread = flood_spread,
	.synchronize = send_all,
};
