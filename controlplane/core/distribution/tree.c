/*
 * GCTBP. For each origin a router asks one neighbour, its parent, for updates: the first hop of the
 * cheapest way to that origin by broadcast cost. The parents form a tree, so an update crosses
 * n - 1 links.
 *
 * The record that tells of a lost link cannot follow the tree, which that link has cut. So it also
 * goes to the neighbours that are about to become children, without waiting for them to ask.
 *
 * A child and its parent end up with the same version, whichever of them had the newer. That is
 * how the record of an earlier run climbs back to its origin, to be overtaken there.
 */
#include "controlplane/core/database/exchange.h"
#include "controlplane/core/distribution/distribution.h"
#include "controlplane/core/distribution/forecast.h"

/*
 * A search takes time in proportion to the database, so searches are spaced in the same
 * proportion. That bounds their share of the CPU in a storm; a lone change never waits.
 */
#define PAUSE_PER_ORIGIN_US 8

enum parent_request {
	CANCEL_PARENT = 0,
	NEW_PARENT = 1,
	NEW_PARENT_WITH_LOAD = 2,
};

/* How many kinds of record each gives a version of. */
static const int versions_in[] = {0, RECORD_LASTING_KINDS, RECORD_KIND_COUNT};

struct tree {
	uint64_t reach_updates; /* that the parents reflect */
	uint64_t pause_until_us;
	uint64_t next_forecast_us;
};

/* The record of links that a neighbour was last sent without having asked. */
struct unasked {
	uint32_t origin;
	struct version version;
	uint64_t end; /* of its message in the channel */
};

/* What a session has been sent. */
struct child {
	GHashTable *origins; /* whose updates it has asked for */
	struct unasked unasked;
};

static struct child *child_of(struct neighbor *neighbor)
{
	if (!neighbor->child) {
		neighbor->child = xcalloc(1, sizeof(*neighbor->child));
		neighbor->child->origins = g_hash_table_new(NULL, NULL);
	}
	return neighbor->child;
}

static bool is_child(const struct neighbor *neighbor, uint32_t origin)
{
	return neighbor->child &&
	       g_hash_table_contains(neighbor->child->origins, GUINT_TO_POINTER(origin));
}

static uint64_t after_pause_us(const struct router *router)
{
	return router->now_us + PAUSE_PER_ORIGIN_US * router->database->origins.count;
}

/* NULL if the tree stands, or if there is no time for a search; children then ask as usual. */
static uint32_t *forecast_if_cut(struct router *router, const struct update *update)
{
	struct tree *tree = router->distribution_state;

	if (update->record->kind != RECORD_LINKS || !update->origin->lost_link ||
	    router->now_us < tree->next_forecast_us)
		return NULL;
	tree->next_forecast_us = after_pause_us(router);
	return forecast_parents(router->database, update->origin);
}

static bool will_be_child(const struct router *router, const struct neighbor *neighbor,
                          const uint32_t *parents)
{
	const struct origin *child = parents ? database_find(router->database, neighbor->id) : NULL;

	return child && neighbor->conduit && parents[child->index] == router->id;
}

static void send_unasked(struct router *router, struct neighbor *neighbor,
                         const struct record *record)
{
	exchange_send(router, neighbor, record, TTL_FLOOD);
	child_of(neighbor)->unasked =
		(struct unasked){record->origin, record->version, channel_end(&neighbor->channel)};
}

static bool is_on_its_way(const struct neighbor *neighbor, const struct record *record)
{
	const struct unasked *unasked = &neighbor->child->unasked;

	return neighbor->channel.acked < unasked->end && record->kind == RECORD_LINKS &&
	       record->origin == unasked->origin &&
	       version_compare(record->version, unasked->version) == 0;
}

static void spread(struct router *router, const struct update *update)
{
	const struct origin *origin = update->origin;
	AUTO_FREE uint32_t *parents = forecast_if_cut(router, update);

	neighbor_foreach(neighbor, router) {
		if (update->from && update->from->id == neighbor->id)
			continue;
		if (is_child(neighbor, origin->id))
			exchange_send(router, neighbor, update->record, TTL_FLOOD);
		else if (will_be_child(router, neighbor, parents))
			send_unasked(router, neighbor, update->record);
		else if (neighbor == origin->parent)
			exchange_offer(router, neighbor, update->record, TTL_FLOOD);
	}
}

static void tell_parent(struct router *router, const struct origin *origin,
                        enum parent_request request)
{
	uint8_t buffer[5 + RECORD_KIND_COUNT * VERSION_SIZE_MAX];
	struct writer out = writer_over(buffer, sizeof(buffer));

	if (!origin->parent)
		return;
	write_u8(&out, request);
	write_u32(&out, origin->id);
	for (int kind = 0; kind < versions_in[request]; kind++)
		version_write(&out, record_version(origin->records[kind]));
	session_entry(router, origin->parent, MESSAGE_PARENT, &out);
}

/* Records of load outlast the algorithm that made them, and an older release may join later. */
static enum parent_request new_parent_request(const struct origin *origin)
{
	return origin->records[RECORD_LOAD] && origin->parent && modes_know_load(origin->parent)
	               ? NEW_PARENT_WITH_LOAD
	               : NEW_PARENT;
}

static void run(struct router *router)
{
	struct tree *tree = router->distribution_state;
	struct database *database = router->database;

	if ((!database->reach_is_stale && tree->reach_updates == database->reach_updates) ||
	    !router_reached(router, tree->pause_until_us))
		return;
	reach_update(router);
	tree->reach_updates = database->reach_updates;
	tree->pause_until_us = after_pause_us(router);
	origin_foreach(origin, database) {
		if (origin->parent == origin->via)
			continue;
		router->counters.parent_changes += origin->parent && origin->via;
		tell_parent(router, origin, CANCEL_PARENT);
		origin->parent = origin->via;
		tell_parent(router, origin, new_parent_request(origin));
	}
}

static void adopt_child(struct router *router, struct neighbor *child, uint32_t origin,
                        const struct version theirs[RECORD_KIND_COUNT])
{
	GHashTable *origins = child_of(child)->origins;

	if (g_hash_table_size(origins) == 2 * ROUTER_ORIGINS_MAX) {
		router->counters.over_limit++;
		return;
	}
	g_hash_table_add(origins, GUINT_TO_POINTER(origin));
	for (int kind = 0; kind < RECORD_KIND_COUNT; kind++) {
		const struct record *ours = database_record(router->database, origin, kind);
		int order = version_compare(record_version(ours), theirs[kind]);

		if (ours && order > 0 && !is_on_its_way(child, ours))
			exchange_send(router, child, ours, TTL_FLOOD);
		else if (order < 0)
			exchange_request(router, child, origin, kind, TTL_FLOOD);
	}
}

static int receive(struct router *router, struct neighbor *neighbor, const struct tlv *message)
{
	struct reader in = message->value;

	while (message->type == MESSAGE_PARENT && in.left) {
		uint8_t request = read_u8(&in);
		uint32_t origin = read_u32(&in);
		struct version theirs[RECORD_KIND_COUNT] = {0};

		if (request >= ARRAY_SIZE(versions_in))
			return -EBADMSG;
		for (int kind = 0; kind < versions_in[request]; kind++)
			theirs[kind] = version_read(&in);
		if (in.failed)
			return -EBADMSG;
		if (request != CANCEL_PARENT)
			adopt_child(router, neighbor, origin, theirs);
		else if (neighbor->child)
			g_hash_table_remove(neighbor->child->origins, GUINT_TO_POINTER(origin));
	}
	return 0;
}

static void session_ended(struct router *router, struct neighbor *neighbor)
{
	if (neighbor->child)
		g_hash_table_destroy(neighbor->child->origins);
	g_clear_pointer(&neighbor->child, free);
	origin_foreach(origin, router->database)
		if (origin->parent == neighbor)
			origin->parent = NULL;
}

bool router_has_child(const struct router *router, size_t index, uint32_t origin)
{
	return index < router->neighbors.count && is_child(router->neighbors.items[index], origin);
}

const struct distribution tree_distribution = {
	.name = "tree",
	.state_size = sizeof(struct tree),
	.spread = spread,
	.session_ended = session_ended,
	.receive = receive,
	.run = run,
};
