#include "common/clock.h"
#include "controlplane/core/distance_vector/table.h"

struct dv *dv_create(const struct dv_config *config)
{
	struct dv *dv = xcalloc(1, sizeof(*dv));

	dv->config = *config;
	dv->config.destinations_max = MAX(config->destinations_max, 1);
	dv->destinations =
		g_hash_table_new_full(g_int_hash, g_int_equal, NULL, dv_destination_free);
	dv_destination_mark(dv, dv_destination_get(dv, config->id));
	return dv;
}

void dv_destroy(struct dv *dv)
{
	if (!dv)
		return;
	while (dv->nodes.count)
		dv_peer_down(dv, dv->nodes.items[0]->peers.items[0], 0);
	dv_forget_peers(dv, TIME_NEVER);
	g_hash_table_destroy(dv->destinations);
	vec_free(&dv->dirty);
	vec_free(&dv->nodes);
	vec_free(&dv->departed);
	free(dv);
}

/* A restarted router may neither offer nor reply while it cannot vouch for its old routes. */
static bool is_silent(const struct dv *dv)
{
	return dv->config.restarting && !dv->started;
}

static void mark_all(struct dv *dv)
{
	GHashTableIter each;
	void *destination;

	g_hash_table_iter_init(&each, dv->destinations);
	while (g_hash_table_iter_next(&each, NULL, &destination))
		dv_destination_mark(dv, destination);
	dv->all_dirty = false;
}

void dv_run(struct dv *dv, uint64_t now_us)
{
	if (!dv->started && now_us >= dv->config.start_us)
		dv->started = dv->all_dirty = true;
	if (is_silent(dv))
		return;
	dv_forget_peers(dv, now_us);
	if (dv->all_dirty)
		mark_all(dv);
	if (!dv->dirty.count)
		return;

	vec_foreach(destination, &dv->dirty) {
		(*destination)->dirty = false;
		dv_decide(dv, *destination);
		dv_destination_prune(dv, *destination);
	}
	dv->dirty.count = 0;
	vec_foreach(node, &dv->nodes) {
		vec_foreach(peer, &(*node)->peers)
			dv_peer_flush(dv, *peer);
	}
}

uint64_t dv_deadline(const struct dv *dv)
{
	uint64_t deadline = dv->started ? TIME_NEVER : dv->config.start_us;

	if (is_silent(dv))
		return deadline;
	if (dv->all_dirty || dv->dirty.count)
		return 0;
	vec_foreach(peer, &dv->departed)
		deadline = MIN(deadline, (*peer)->aware_us);
	return deadline;
}

bool dv_is_started(const struct dv *dv)
{
	return dv->started;
}

bool dv_is_idle(const struct dv *dv)
{
	return dv->started && !dv->all_dirty && !dv->dirty.count && !dv->frozen_count;
}

bool dv_is_frozen(const struct dv *dv, uint32_t id)
{
	const struct dv_destination *destination = g_hash_table_lookup(dv->destinations, &id);

	return destination && destination->frozen;
}

const struct dv_counters *dv_counters(const struct dv *dv)
{
	return &dv->counters;
}
