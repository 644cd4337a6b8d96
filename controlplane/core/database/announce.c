#include "controlplane/core/database/announce.h"
#include "common/units.h"
#include "controlplane/core/database/exchange.h"

/* A few records may leave back to back; after that they are spaced, and the last state wins. */
#define BURST 8
static const uint64_t spacing_us[RECORD_KIND_COUNT] = {
	[RECORD_LINKS] = 20 * MILLISECOND_US,
	[RECORD_PREFIXES] = 200 * MILLISECOND_US,
	[RECORD_LOAD] = 200 * MILLISECOND_US,
};

#define DUPLICATE_ID_TIMES 8

struct announcer *announcer_new(void)
{
	struct announcer *announcer = xcalloc(1, sizeof(*announcer));

	announcer->kinds[RECORD_PREFIXES].due = true;
	announcer->crowded = prefix_table_new();
	return announcer;
}

void announcer_free(struct announcer *announcer)
{
	offer_list_free(&announcer->offers);
	vec_free(&announcer->loads);
	g_hash_table_destroy(announcer->crowded);
	free(announcer);
}

void announce_prefixes_again(struct router *router)
{
	router->announcer->kinds[RECORD_PREFIXES].due = true;
	router_expect(router, 0);
}

void announce_crowd(struct router *router, const struct ip_prefix *prefix, bool crowded)
{
	if (!crowded) {
		g_hash_table_remove(router->announcer->crowded, prefix);
		return;
	}
	g_hash_table_add(router->announcer->crowded, xmemdup(prefix, sizeof(*prefix)));
	announce_prefixes_again(router);
}

static bool is_cut_off(const struct router *router)
{
	bool has_drained = false;

	neighbor_foreach(neighbor, router) {
		if (!neighbor_forwards(neighbor) || !(link_use(router, neighbor) & LINK_USE_DATA))
			continue;
		if (!link_is_drained(router, neighbor))
			return false;
		has_drained = true;
	}
	return has_drained;
}

void announce_links_changed(struct router *router)
{
	struct announcer *announcer = router->announcer;
	bool cut_off = is_cut_off(router);

	announcer->kinds[RECORD_LINKS].due = true;
	announcer->kinds[RECORD_PREFIXES].due |= cut_off != announcer->cut_off;
	announcer->cut_off = cut_off;
}

void announce_rebatch(struct router *router)
{
	for (int kind = 0; kind < RECORD_KIND_COUNT; kind++)
		router->announcer->kinds[kind].batch_us = 0;
}

void announce_load(struct router *router, struct link_loads *loads)
{
	struct announcer *announcer = router->announcer;
	struct announcement *announcement = &announcer->kinds[RECORD_LOAD];

	vec_free(&announcer->loads);
	announcer->loads = *loads;
	vec_sort(&announcer->loads, link_load_compare);
	announcement->repeated =
		loads->count && router->now_us >= announcement->flooded_us + LOAD_REPEAT_US;
	announcement->due |=
		loads->count || database_record(router->database, router->id, RECORD_LOAD);
	if (announcement->due)
		router_wake(router, 0);
}

void announce_overtake(struct router *router, const struct record *record)
{
	struct announcer *announcer = router->announcer;
	struct announcement *announcement = &announcer->kinds[record->kind];

	if (!announcement->overtaken) {
		bool again = router->now_us < announcer->overtaken_us + 5 * SECOND_US;

		announcer->times_overtaken = again ? announcer->times_overtaken + 1 : 1;
		announcer->overtaken_us = router->now_us;
	}
	if (announcer->times_overtaken >= DUPLICATE_ID_TIMES)
		output_warning(router, WARNING_DUPLICATE_ID,
		               "another router keeps announcing this router's id, %s",
		               router_id_text(router->id).text);
	announcement->sequence = MAX(announcement->sequence, record->version.sequence);
	announcement->due = announcement->overtaken = true;
}

uint64_t batch_tick(const struct router *router)
{
	return (router->now_us - router->started_us) / MAX(router->mode.batch_us, 1);
}

uint64_t batch_next_us(const struct router *router)
{
	return router->started_us + (batch_tick(router) + 1) * MAX(router->mode.batch_us, 1);
}

static struct record_link describe_link(const struct router *router,
                                        const struct neighbor *neighbor)
{
	const struct router_interface *config =
		&router_interface(router, neighbor->interface)->config;
	struct record_link link = {
		.neighbor = neighbor->id,
		.interface = neighbor->interface,
		.remote_interface = neighbor->peer.interface,
		.use = link_use(router, neighbor),
		.broadcast_cost = link_broadcast_cost(router, neighbor),
	};

	if (link.use & LINK_USE_DATA) {
		link.bandwidth = CLAMP(config->bandwidth, 1, BANDWIDTH_MAX);
		link.cost = config->cost;
		link.drained = config->drained;
	}
	return link;
}

static struct record *build_links(const struct router *router, const struct record_header *header)
{
	struct record_traits traits = {
		.name = router->name,
		.features = FEATURES_ALL & ~router->settings.no_features,
		.has_prefixes = database_record(router->database, router->id, RECORD_PREFIXES),
	};
	VEC(struct record_link) links = {0};

	if (!router->settings.rigid)
		traits.ballot = (struct ballot){router_own_choice(router), choice_repertoire(),
		                                modes_hold(router)};
	neighbor_foreach(neighbor, router)
		if (neighbor->announced && router->link_state)
			vec_push(&links, describe_link(router, neighbor));
	vec_sort(&links, record_link_compare);

	struct record *record = record_of_links(header, &traits, links.items, links.count);

	vec_free(&links);
	return record;
}

/* An exit that has been in a crowd asks for the nearest, so that no flow moves as the crowd thins.
 */
static struct record *build_prefixes(const struct router *router,
                                     const struct record_header *header)
{
	const struct announcer *announcer = router->announcer;
	const struct offer_list *given = &announcer->offers;
	size_t count = g_hash_table_size(announcer->crowded) ? given->prefixes.count : 0;
	AUTO_FREE struct router_offer *offers = xcalloc(count + 1, sizeof(*offers));
	AUTO_FREE struct way_out *nearest = xcalloc(given->ways.count + 1, sizeof(*nearest));
	struct offer_list amended = {0};

	for (size_t i = 0; count && i < given->ways.count; i++) {
		nearest[i] = given->ways.items[i];
		nearest[i].scope = MAX(nearest[i].scope, SCOPE_NEAREST);
	}
	for (size_t i = 0; i < count; i++) {
		const struct ip_prefix *prefix = &given->prefixes.items[i];
		const struct way_out *ways = g_hash_table_contains(announcer->crowded, prefix)
		                                     ? nearest
		                                     : given->ways.items;

		offers[i] = (struct router_offer){*prefix, &ways[given->way_of.items[i]]};
	}
	if (count && offer_list_set(&amended, offers, count, NULL) == 0)
		given = &amended;

	struct record *record = record_of_prefixes(header, given, announcer->cut_off);

	offer_list_free(&amended);
	return record;
}

/* The record as it should be now, or NULL if that says nothing new. */
static struct record *build(const struct router *router, enum record_kind kind,
                            const struct record *old)
{
	const struct announcer *announcer = router->announcer;
	const struct announcement *announcement = &announcer->kinds[kind];
	uint64_t last = MAX(announcement->sequence, record_version(old).sequence);
	struct record_header header = {router->id, kind, MIN(last + 1, SEQUENCE_MAX)};

	/*
	 * Under distance-vector the neighbours may have dropped the prefixes of an earlier run long
	 * before routers that were frozen, so even an empty record goes out to displace them.
	 */
	if (kind == RECORD_PREFIXES && !old && !announcer->offers.prefixes.count &&
	    !announcement->overtaken && router->link_state)
		return NULL;

	struct record *record = kind == RECORD_LINKS ? build_links(router, &header)
	                        : kind == RECORD_PREFIXES
	                                ? build_prefixes(router, &header)
	                                : record_of_load(&header, &announcer->loads);

	if (announcement->overtaken || announcement->repeated || !record_same_content(old, record))
		return record;
	record_release(record);
	return NULL;
}

static void publish(struct router *router, struct record *record, bool urgent)
{
	struct announcement *announcement = &router->announcer->kinds[record->kind];
	uint64_t spacing = spacing_us[record->kind];

	announcement->paced_us = MAX(announcement->paced_us, router->now_us) + spacing;
	announcement->due = announcement->overtaken = announcement->repeated = false;
	announcement->flooded_us = urgent ? router->now_us : announcement->flooded_us;
	announcement->batch_us = 0;
	router->counters.records_originated++;
	if (record->kind == RECORD_PREFIXES)
		router->announcer->kinds[RECORD_LINKS].due =
			true; /* it says that this one exists */

	struct update update = {database_install(router, record), record, NULL, TTL_FLOOD};

	router->database_events->originated(router, update, urgent);
}

/* Only bandwidths, costs and utilisations may wait for a batch or be left to chance. */
static void announce(struct router *router, enum record_kind kind)
{
	struct announcement *announcement = &router->announcer->kinds[kind];
	const struct record *old = database_record(router->database, router->id, kind);
	uint64_t burst_us = MIN(announcement->paced_us, BURST * spacing_us[kind]);

	if (!announcement->due || !router_reached(router, announcement->paced_us - burst_us))
		return;

	struct record *record = build(router, kind, old);

	if (!record) {
		announcement->due = false;
		announcement->batch_us = 0;
		return;
	}

	bool urgent = announcement->overtaken || announcement->repeated ||
	              !record_same_shape(old, record);

	if (!urgent && router->mode.batch_us && !announcement->batch_us)
		announcement->batch_us = batch_next_us(router);
	if (urgent || router_reached(router, announcement->batch_us))
		publish(router, record, urgent);
	else
		record_release(record);
}

void announce_run(struct router *router)
{
	if (router->phase == PHASE_RESTARTING)
		return;
	announce(router, RECORD_PREFIXES);
	announce(router, RECORD_LINKS);
	announce(router, RECORD_LOAD);
}
