/* Passes the events of each layer to the layers after it. */
#include "controlplane/core/database/exchange.h"
#include "controlplane/core/distribution/distribution.h"
#include "controlplane/core/routing/claims.h"
#include "controlplane/core/routing/prefixes.h"
#include "controlplane/core/routing/routing.h"
#include "controlplane/core/top.h"

/* A message of a type that is unknown, or that the modes do not use, is skipped. */
static int on_message(struct router *router, struct neighbor *neighbor, const struct tlv *message)
{
	switch (message->type) {
	case MESSAGE_UPDATE:
		return exchange_receive_update(router, neighbor, message->value);
	case MESSAGE_OFFER:
		return exchange_receive_offers(router, neighbor, message->value);
	case MESSAGE_REQUEST:
		return exchange_receive_requests(router, neighbor, message->value);
	case MESSAGE_ROUND:
		return claims_receive_round(router, neighbor, message->value);
	case MESSAGE_SETTLED:
	case MESSAGE_VECTOR:
		return router->routing->receive(router, neighbor, message);
	default:
		return router->distribution->receive
		               ? router->distribution->receive(router, neighbor, message)
		               : 0;
	}
}

static void on_session_ended(struct router *router, struct neighbor *neighbor)
{
	if (router->distribution->session_ended)
		router->distribution->session_ended(router, neighbor);
}

static void on_neighbor_changed(struct router *router, struct neighbor *neighbor)
{
	router->database->reach_is_stale = true;
	router->routing->neighbor_changed(router, neighbor);
}

const struct neighbor_events neighbor_events = {
	.message = on_message,
	.session_ended = on_session_ended,
	.changed = on_neighbor_changed,
};

static void on_originated(struct router *router, struct update update, bool urgent)
{
	if (!urgent && router->distribution->ttl)
		update.ttl = router->distribution->ttl(router);
	router->distribution->spread(router, &update);
}

static void on_received(struct router *router, const struct update *update)
{
	router->distribution->spread(router, update);
}

static void on_repeated(struct router *router, const struct update *update)
{
	if (router->distribution->repeat)
		router->distribution->repeat(router, update);
}

static void on_dropped(struct router *router, struct origin *origin)
{
	prefixes_reindex(router, origin, NULL);
}

const struct database_events database_events = {
	.originated = on_originated,
	.received = on_received,
	.repeated = on_repeated,
	.dropped = on_dropped,
};
