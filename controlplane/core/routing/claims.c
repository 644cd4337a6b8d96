#include "controlplane/core/routing/claims.h"

#include "controlplane/core/routing/prefixes.h"

#define CLAIM_SIZE_MAX (64U << 10)

struct claim {
	uint64_t digest;
	size_t length;
	uint64_t left;  /* this router's digest, when the neighbour last went on from that */
	uint64_t round; /* 0 from an older release */
	uint8_t bits[];
};

void claims_init(struct claims *claims)
{
	*claims = (struct claims){g_hash_table_new_full(NULL, NULL, NULL, free)};
}

void claims_free(struct claims *claims)
{
	g_hash_table_destroy(claims->by_neighbor);
}

static const struct claim *claim_of(const struct claims *claims, uint32_t neighbor)
{
	return g_hash_table_lookup(claims->by_neighbor, GUINT_TO_POINTER(neighbor));
}

/* The conduit, or else any link that has a session. */
static struct neighbor *session_with(const struct router *router, uint32_t id)
{
	struct neighbor *chosen = NULL;

	for (size_t i = neighbor_position(router, id, 0);
	     i < router->neighbors.count && router->neighbors.items[i]->id == id; i++) {
		struct neighbor *link = router->neighbors.items[i];

		if (link->conduit || (!chosen && link->state == NEIGHBOR_UP))
			chosen = link;
	}
	return chosen && chosen->state == NEIGHBOR_UP ? chosen : NULL;
}

void claims_forget(const struct router *router, struct claims *claims, uint32_t neighbor)
{
	if (!session_with(router, neighbor))
		g_hash_table_remove(claims->by_neighbor, GUINT_TO_POINTER(neighbor));
}

static void join_if_ahead(UNUSED void *neighbor, void *value, void *own)
{
	const struct claim *claim = value;
	struct claim *state = own;

	if (claim->digest == state->digest)
		state->round = MAX(state->round, claim->round);
}

void claims_enter(struct claims *claims, uint64_t digest, uint64_t changes)
{
	/* A round that has wrapped is still not 0. */
	struct claim own = {digest, .round = MAX(claims->round + MAX(changes, 1), 1)};

	g_hash_table_foreach(claims->by_neighbor, join_if_ahead, &own);
	claims->round = own.round;
	claims->due = true;
}

int claims_receive_round(const struct router *router, struct neighbor *neighbor, struct reader in)
{
	uint64_t round = read_varint(&in);

	if (in.failed)
		return -EBADMSG;
	neighbor->round_heard = router->settings.rigid ? 0 : round;
	return 0;
}

int claims_receive(struct claims *claims, const struct neighbor *neighbor, struct reader in,
                   uint64_t digest)
{
	const struct claim *old = claim_of(claims, neighbor->id);
	uint64_t claimed = read_u64(&in), left = 0;

	if (in.failed || in.left > CLAIM_SIZE_MAX)
		return -EBADMSG;
	if (old && old->digest != claimed) {
		left = old->digest == claims->told ? claims->told : old->left;
		claims->due |= claimed == claims->told && left == claimed;
	} else if (old) {
		left = old->left;
	}

	struct claim *claim = xcalloc(1, sizeof(*claim) + in.left);

	*claim = (struct claim){claimed, in.left, left, neighbor->round_heard};
	read_bytes(&in, claim->bits, claim->length);
	g_hash_table_insert(claims->by_neighbor, GUINT_TO_POINTER(neighbor->id), claim);
	if (claimed != digest)
		return CLAIM_ELSEWHERE;
	if (claim->round <= claims->round)
		return CLAIM_HERE;
	claims->round = claim->round;
	claims->due = true;
	return CLAIM_AHEAD;
}

static bool lags(const struct claims *claims, const struct claim *claim)
{
	return claim->round && claim->round < claims->round;
}

bool claims_has(const struct claims *claims, uint32_t neighbor, uint64_t digest, size_t index)
{
	const struct claim *claim = claim_of(claims, neighbor);

	return claim && claim->digest == digest && !lags(claims, claim) &&
	       index / NBBY < claim->length && isset(claim->bits, index);
}

struct reader claims_read(const struct claims *claims, uint32_t neighbor, uint64_t digest)
{
	const struct claim *claim = claim_of(claims, neighbor);

	return claim && claim->digest == digest ? reader_over(claim->bits, claim->length)
	                                        : (struct reader){0};
}

bool claims_cover(const struct router *router, const struct claims *claims,
                  const struct own_claim *own)
{
	neighbor_foreach(neighbor, router) {
		if (!neighbor_forwards(neighbor) || !(link_use(router, neighbor) & LINK_USE_DATA))
			continue;
		for (size_t i = 0; i < own->size * NBBY; i++)
			if (isset(own->bits, i) &&
			    !claims_has(claims, neighbor->id, own->digest, i))
				return false;
	}
	return true;
}

static void void_if_for(UNUSED void *neighbor, void *value, void *digest)
{
	struct claim *claim = value;

	if (claim->digest == *(const uint64_t *)digest)
		claim->length = 0;
}

static void tell_round(struct router *router, struct neighbor *neighbor, uint64_t round)
{
	uint8_t buffer[VARINT_SIZE_MAX];
	struct writer value = writer_over(buffer, sizeof(buffer));

	if (neighbor->round_told == round || router->settings.rigid)
		return;
	neighbor->round_told = round;
	write_varint(&value, round);

	struct writer out =
		session_lingering_message(router, neighbor, MESSAGE_ROUND, value.length);

	write_bytes(&out, value.data, value.length);
}

static bool is_urgent(const struct router *router, const struct claims *claims,
                      const struct neighbor *neighbor, const struct own_claim *own)
{
	const struct claim *theirs = claim_of(claims, neighbor->id);

	if (theirs && theirs->digest == own->digest && lags(claims, theirs) &&
	    neighbor->round_told != claims->round)
		return true;
	return !own->is_awaited || own->is_awaited(router, own->context, neighbor->id);
}

static void tell(struct router *router, const struct claims *claims, struct neighbor *neighbor,
                 const struct own_claim *own)
{
	bool urgent = is_urgent(router, claims, neighbor, own);
	AUTO_FREE uint8_t *buffer = xcalloc(own->rest_size, 1);
	struct writer rest = writer_over(buffer, own->rest_size);

	if (own->write_rest)
		own->write_rest(own->context, neighbor->id, &rest);
	tell_round(router, neighbor, claims->round);

	struct writer out = (urgent ? session_message : session_lingering_message)(
		router, neighbor, MESSAGE_SETTLED, sizeof(own->digest) + own->size + rest.length);

	write_u64(&out, own->digest);
	write_bytes(&out, own->bits, own->size);
	write_bytes(&out, rest.data, rest.length);
}

bool claims_tell(struct router *router, struct claims *claims, const struct own_claim *own)
{
	bool due = claims->due && router->settings.stage_us;

	/* Routers without this feature would not repeat theirs. */
	if (due && own->digest != claims->told && router->prefixes->has_exits)
		g_hash_table_foreach(claims->by_neighbor, void_if_for, &claims->told);
	claims->due = false;
	if (!due)
		return false;
	claims->told = own->digest;
	neighbor_foreach(neighbor, router)
		if (neighbor == session_with(router, neighbor->id))
			tell(router, claims, neighbor, own);
	return true;
}
