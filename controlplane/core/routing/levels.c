#include "controlplane/core/routing/levels.h"

#include "controlplane/core/routing/table.h"

#define LIFT_MAX 0x3fff
/*
 * Reckoned of a neighbour that was lifted for an earlier graph, until it answers for this one. If
 * that graph has come back, the neighbour may never have left it.
 */
#define LIFT_IN_DOUBT UINT16_MAX

/* What a neighbour has said of one route. */
struct word {
	struct lift lift;
	uint16_t granted;
	bool settled;
};

struct peer {
	uint64_t sequence;   /* of the wishes that `reckoned` answers */
	uint16_t reckoned[]; /* its lift, for each route */
};

struct review {
	const struct router *router;
	struct levels *levels;
	const struct plan *plan;
	const struct own_claim *own;
	uint16_t *granted;  /* for each route, the least of the neighbours' grants */
	struct word *words; /* of the neighbour at hand */
	bool changed;
};

static GHashTable *peers_new(void)
{
	return g_hash_table_new_full(NULL, NULL, NULL, free);
}

void levels_init(struct levels *levels, uint64_t instance)
{
	/* Neighbours may still name the sequence of an earlier run. */
	*levels = (struct levels){.peers = peers_new(), .sequence = instance >> 44};
}

void levels_free(struct levels *levels)
{
	free(levels->lifts);
	g_hash_table_destroy(levels->peers);
}

static struct peer *find_peer(const struct levels *levels, uint32_t id)
{
	return g_hash_table_lookup(levels->peers, GUINT_TO_POINTER(id));
}

static struct peer *peer_for(struct levels *levels, uint32_t id)
{
	struct peer *peer = find_peer(levels, id);

	if (!peer) {
		peer = xcalloc(1, sizeof(*peer) + levels->route_count * sizeof(peer->reckoned[0]));
		g_hash_table_insert(levels->peers, GUINT_TO_POINTER(id), peer);
	}
	return peer;
}

static void carry_doubts(struct levels *levels, uint32_t id, const struct peer *peer,
                         const struct plan *old, const struct plan *plan)
{
	for (size_t i = 0; i < old->routes.count; i++) {
		const struct planned_route *route =
			peer->reckoned[i] ? plan_find(plan, old->routes.items[i].destination)
					  : NULL;

		if (route)
			peer_for(levels, id)->reckoned[route - plan->routes.items] = LIFT_IN_DOUBT;
	}
}

void levels_begin(struct levels *levels, const struct plan *old, const struct plan *plan)
{
	GHashTable *peers = levels->peers;
	GHashTableIter iterator;
	void *id, *peer;

	free(levels->lifts);
	levels->route_count = plan->routes.count;
	levels->count = plan->has_levels ? plan->routes.count : 0;
	levels->lifts = xcalloc(levels->count, sizeof(*levels->lifts));
	levels->peers = peers_new();
	levels->first_sequence = ++levels->sequence;
	g_hash_table_iter_init(&iterator, peers);
	while (g_hash_table_iter_next(&iterator, &id, &peer))
		if (plan_find(plan, GPOINTER_TO_UINT(id)))
			carry_doubts(levels, GPOINTER_TO_UINT(id), peer, old, plan);
	g_hash_table_destroy(peers);
}

static int reckoned_level(const struct levels *levels, size_t index, const struct planned_hop *hop)
{
	const struct peer *peer = find_peer(levels, hop->hop.neighbor);

	return hop->level + (peer ? peer->reckoned[index] : 0);
}

bool levels_permit(const struct levels *levels, const struct plan *plan, size_t index,
                   const struct planned_hop *hop)
{
	const struct planned_route *route = &plan->routes.items[index];

	return !route->level ||
	       reckoned_level(levels, index, hop) < route->level + levels->lifts[index].held;
}

/* The plan's hop to a neighbour that the installed route forwards to; else NULL. */
static const struct planned_hop *hop_in_use(const struct review *review, size_t index,
                                            uint32_t neighbor)
{
	const struct planned_route *route = &review->plan->routes.items[index];
	const struct planned_hop *hops = review->plan->hops.items + route->first_hop;
	struct router_route installed = router_route(review->router, route->destination);

	for (uint32_t i = 0; i < route->hop_count + route->alternate_count; i++)
		if (hops[i].hop.neighbor == neighbor)
			return route_leads_to(&installed, neighbor) ? &hops[i] : NULL;
	return NULL;
}

/* The highest lift of a neighbour's that leaves this router the hops that it uses. */
static int room_for(const struct review *review, size_t index, uint32_t neighbor)
{
	const struct planned_hop *hop = hop_in_use(review, index, neighbor);

	if (!isset(review->own->bits, index))
		return 0;
	if (!hop)
		return LIFT_MAX;
	return review->plan->routes.items[index].level + review->levels->lifts[index].held - 1 -
	       hop->level;
}

/* A neighbour that is not settled may forward by older routes, as if it had not sunk. */
static uint16_t reckon(const struct review *review, size_t index, uint32_t neighbor,
                       uint16_t reckoned)
{
	const struct word *word = &review->words[index];

	if (word->lift.wished > reckoned) {
		int room = room_for(review, index, neighbor);

		reckoned = MAX(reckoned, MIN(word->lift.wished, room));
	} else if (word->settled) {
		reckoned = word->lift.wished;
	}
	return MAX(reckoned, word->lift.held);
}

static uint16_t read_lift(struct reader *in)
{
	uint64_t lift = read_varint(in);

	return MIN(lift, LIFT_MAX);
}

/* Fills the words from a claim. Returns false if there is none, or it is malformed. */
static bool read_words(struct review *review, struct reader in, uint64_t *sequence, uint64_t *echo)
{
	const uint8_t *bits = read_span(&in, review->own->size);

	*sequence = read_varint(&in);
	*echo = read_varint(&in);
	for (size_t i = 0; !in.failed && i < review->levels->count; i++)
		review->words[i] = (struct word){.settled = isset(bits, i)};
	while (in.left) {
		uint64_t index = read_varint(&in);

		if (index >= review->levels->count)
			return false;
		review->words[index].lift.held = read_lift(&in);
		review->words[index].lift.wished = read_lift(&in);
		review->words[index].granted = read_lift(&in);
	}
	return !in.failed;
}

static void hear(struct review *review, uint32_t neighbor, struct reader claim)
{
	struct levels *levels = review->levels;
	struct peer *peer = peer_for(levels, neighbor);
	uint64_t sequence, echo;

	if (!read_words(review, claim, &sequence, &echo)) {
		memset(review->granted, 0, levels->count * sizeof(*review->granted));
		return;
	}
	for (size_t i = 0; i < levels->count; i++) {
		const struct word *word = &review->words[i];
		uint16_t reckoned = peer->reckoned[i];
		bool grants = word->settled && echo == levels->sequence;

		if (reckoned == LIFT_IN_DOUBT && echo >= levels->first_sequence &&
		    echo <= levels->sequence)
			reckoned = 0;
		if (reckoned != LIFT_IN_DOUBT)
			reckoned = reckon(review, i, neighbor, reckoned);
		review->changed |= reckoned != peer->reckoned[i];
		peer->reckoned[i] = reckoned;
		review->granted[i] = MIN(review->granted[i], grants ? word->granted : 0);
	}
	levels->news |= sequence != peer->sequence;
	peer->sequence = sequence;
}

/* It does not sink below the hops that it uses, or it might be left with none. */
static uint16_t wish_for(const struct review *review, size_t index)
{
	const struct planned_route *route = &review->plan->routes.items[index];
	const struct planned_hop *hops = review->plan->hops.items + route->first_hop;
	int held = review->levels->lifts[index].held, wish = route->lift;

	for (uint32_t i = 0; wish < held && i < route->hop_count + route->alternate_count; i++) {
		int needed = reckoned_level(review->levels, index, &hops[i]) + 1 - route->level;

		if (needed > wish && hop_in_use(review, index, hops[i].hop.neighbor))
			wish = MIN(needed, held);
	}
	return MIN(wish, LIFT_MAX);
}

static void move(struct review *review)
{
	struct levels *levels = review->levels;
	bool wishes_changed = false;

	for (size_t i = 0; i < levels->count; i++) {
		struct lift old = levels->lifts[i], *lift = &levels->lifts[i];

		lift->wished = wish_for(review, i);
		lift->held = MIN(lift->wished, MAX(old.held, MIN(review->granted[i], old.wished)));
		wishes_changed |= lift->wished != old.wished;
		review->changed |= lift->held != old.held;
	}
	levels->sequence += wishes_changed;
	levels->news |= wishes_changed || review->changed;
}

bool levels_review(const struct router *router, struct levels *levels, const struct plan *plan,
                   const struct claims *claims, const struct own_claim *own)
{
	if (!levels->count)
		return false;

	AUTO_FREE uint16_t *granted = xcalloc(levels->count, sizeof(*granted));
	AUTO_FREE struct word *words = xcalloc(levels->count, sizeof(*words));
	struct review review = {router, levels, plan, own, granted, words};

	memset(granted, 0xff, levels->count * sizeof(*granted));
	neighbor_foreach(neighbor, router)
		if (neighbor_forwards(neighbor) && link_use(router, neighbor) & LINK_USE_DATA)
			hear(&review, neighbor->id, claims_read(claims, neighbor->id, own->digest));
	move(&review);
	return review.changed;
}

size_t levels_size_max(const struct levels *levels)
{
	return (2 + 4 * levels->count) * VARINT_SIZE_MAX;
}

void levels_write(const struct levels *levels, uint32_t neighbor, struct writer *out)
{
	const struct peer *peer = find_peer(levels, neighbor);

	if (!levels->count)
		return;
	write_varint(out, levels->sequence);
	write_varint(out, peer ? peer->sequence : 0);
	for (size_t i = 0; i < levels->count; i++) {
		uint16_t granted =
			peer && peer->reckoned[i] != LIFT_IN_DOUBT ? peer->reckoned[i] : 0;

		if (!levels->lifts[i].wished && !granted)
			continue;
		write_varint(out, i);
		write_varint(out, levels->lifts[i].held);
		write_varint(out, levels->lifts[i].wished);
		write_varint(out, granted);
	}
}
