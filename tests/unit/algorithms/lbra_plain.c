#include "tests/unit/algorithms/lbra_plain.h"

#include "controlplane/algorithms/search.h"

static uint64_t through(const struct plain *plain, uint32_t i, uint32_t x)
{
	return plain->S[i][x] ? MIN(plain->cap[i][x], plain->b[x]) : 0;
}

static uint64_t calcbw(const struct plain *plain, uint32_t i)
{
	uint32_t next[PLAIN_MAX_NODES], count = 0;
	uint64_t bw = 0;

	if (plain->is_origin[i])
		return UINT64_MAX;
	for (uint32_t x = 0; x < plain->count; x++) {
		if (!plain->S[i][x])
			continue;
		if (plain->P[x][i])
			return 0;
		next[count++] = x;
		bw += through(plain, i, x);
	}
	for (uint32_t c = 0; c < plain->count; c++) {
		uint32_t passing = 0;

		while (passing < count && plain->P[next[passing]][c])
			passing++;
		if (passing == count)
			bw = MIN(bw, plain->b[c]);
	}
	for (uint32_t x = 0; x < count; x++)
		bw = MAX(bw, through(plain, i, next[x]));
	return bw;
}

/* Returns whether b or P changed. */
static bool update(struct plain *plain, uint32_t i)
{
	bool nodes[PLAIN_MAX_NODES] = {0}, changed;
	uint64_t bw = calcbw(plain, i);

	nodes[i] = true;
	for (uint32_t x = 0; x < plain->count; x++) {
		for (uint32_t c = 0; plain->S[i][x] && c < plain->count; c++)
			nodes[c] |= plain->P[x][c];
	}
	changed = bw != plain->b[i] || memcmp(nodes, plain->P[i], sizeof(nodes)) != 0;
	plain->b[i] = bw;
	memcpy(plain->P[i], nodes, sizeof(nodes));
	return changed;
}

/* Lines 3 to 5 of DECIDE, and again 7 to 9. No link may lead out of the destination. */
static uint64_t try_direction(struct plain *plain, uint32_t i, uint32_t k)
{
	uint64_t bw;

	plain->S[i][k] = false;
	update(plain, i);
	plain->S[i][k] = true;
	bw = plain->is_origin[i] ? 0 : calcbw(plain, i);
	plain->S[i][k] = false;
	return bw;
}

static bool prefers_i_to_k(const struct plain *plain, uint32_t i, uint32_t k, uint64_t bi,
                           uint64_t bk)
{
	int64_t delta_i = (int64_t)(bi - plain->b[i]), delta_k = (int64_t)(bk - plain->b[k]);

	if (bi == 0 || bk == 0) /* our correction */
		return bk == 0;
	if (delta_i <= 0 && delta_k > 0)
		return false;
	if (delta_i > 0 && delta_k <= 0)
		return true;
	if (plain->b[i] != plain->b[k])
		return plain->b[i] < plain->b[k];
	if (delta_i != delta_k)
		return delta_i > delta_k;
	return plain->destination_even ? i < k : i > k;
}

/* Returns whether the link's direction changed. */
static bool decide(struct plain *plain, uint32_t i, uint32_t k)
{
	bool was_i_to_k = plain->S[i][k], was_k_to_i = plain->S[k][i];
	uint64_t bi = try_direction(plain, i, k);
	uint64_t bk = try_direction(plain, k, i);

	if (bi != 0 || bk != 0) {
		plain->S[i][k] = prefers_i_to_k(plain, i, k, bi, bk);
		plain->S[k][i] = !plain->S[i][k];
	}
	update(plain, i);
	update(plain, k);
	return plain->S[i][k] != was_i_to_k || plain->S[k][i] != was_k_to_i;
}

static void update_until_stable(struct plain *plain)
{
	for (bool changed = true; changed;) {
		changed = false;
		for (uint32_t e = 0; e < plain->links; e++) {
			changed |= update(plain, plain->T[e][0]);
			changed |= update(plain, plain->T[e][1]);
		}
	}
}

static void add_link(struct plain *plain, uint32_t u, uint32_t v)
{
	plain->T[plain->links][0] = u;
	plain->T[plain->links++][1] = v;
	decide(plain, u, v);
	update_until_stable(plain);
	for (bool changed = true; changed;) {
		changed = false;
		for (uint32_t e = 0; e < plain->links; e++) {
			if (!decide(plain, plain->T[e][0], plain->T[e][1]))
				continue;
			changed = true;
			plain->turns++;
			update_until_stable(plain);
		}
	}
}

void plain_lbra(struct plain *plain, const struct graph *graph, uint32_t destination)
{
	struct search search;

	search_init(&search, graph);
	search_by_hops(&search, destination);
	memset(plain, 0, sizeof(*plain));
	plain->count = graph->node_count;
	plain->destination_even = graph->ids[search.order[0]] % 2 == 0;
	for (uint32_t i = 0; i < search.origin_count; i++)
		plain->is_origin[search.order[i]] = true;
	for (const struct graph_arc *arc = graph->arcs; arc < graph->arcs + graph->arc_count; arc++)
		plain->cap[arc->from][arc->to] += arc->usable ? arc->capacity : 0;
	for (uint32_t i = 0; i < search.reached; i++) {
		uint32_t u = search.order[i];

		for (uint32_t v = 0; v < plain->count; v++) {
			if (plain->cap[u][v] > 0 && !plain->S[u][v] && !plain->S[v][u] &&
			    !plain->is_origin[v])
				add_link(plain, u, v);
		}
	}
	search_free(&search);
}

double plain_share(const struct plain *plain, uint32_t i, uint32_t k)
{
	uint64_t total = 0;

	if (!plain->S[i][k])
		return 0;
	for (uint32_t x = 0; x < plain->count; x++)
		total += through(plain, i, x);
	return (double)through(plain, i, k) / (double)total;
}
