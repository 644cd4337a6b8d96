#include "controlplane/daemon/kernel/import.h"

#define SWEEP_SLICE 16384

struct oddity {
	struct kernel_key key;
	uint32_t dump; /* the number of the last one to confirm it */
	bool tangled;  /* notifications cannot be followed; else it is one route that Braid ignores
	                */
};

void importer_init(struct importer *importer, struct rib *rib, const struct translator *translator,
                   struct nexthops *nexthops)
{
	*importer = (struct importer){
		.rib = rib,
		.translator = translator,
		.nexthops = nexthops,
		.oddities = kernel_key_table(free),
		.recent = kernel_key_table(free),
	};
}

void importer_free(struct importer *importer)
{
	g_hash_table_destroy(importer->oddities);
	g_hash_table_destroy(importer->recent);
	gaps_reset(&importer->gaps);
}

static bool is_ipv6(const struct kernel_key *key)
{
	return key->prefix.addr.family == IP_V6;
}

static void note_oddity(struct importer *importer, const struct kernel_key *key, bool tangled)
{
	struct oddity oddity = {*key, importer->dumps, tangled};

	g_hash_table_add(importer->oddities, xmemdup(&oddity, sizeof(oddity)));
}

static const struct rib_route *held(const struct importer *importer, const struct kernel_key *key)
{
	return rib_get(importer->rib, &key->prefix, RIB_IMPORTED, key->metric);
}

static void set(struct importer *importer, const struct kernel_key *key, const struct way *way)
{
	struct groups *groups = &importer->rib->groups;
	struct rib_route offer = {
		.source = RIB_IMPORTED,
		.rank = key->metric,
		.metric = translate_metric(importer->translator, &key->prefix, way),
		.doubtful = way->doubtful,
		.group = way->gateways.count ? groups_for_gateways(groups, way->gateways.items,
	                                                           way->gateways.count)
	                                     : groups_for_discard(groups, way->discard),
	};

	rib_set(importer->rib, &key->prefix, &offer, NULL);
}

static void drop(struct importer *importer, const struct kernel_key *key)
{
	rib_del(importer->rib, &key->prefix, RIB_IMPORTED, key->metric);
}

/* Leaves a key as it is, and out of the sweep, until the next dump. */
static void postpone(struct importer *importer, const struct kernel_key *key)
{
	const struct rib_route *route = held(importer, key);

	if (route) {
		struct rib_route same = *route;

		rib_set(importer->rib, &key->prefix, &same, NULL);
	}
	note_oddity(importer, key, true);
	importer->in_doubt = true;
}

/* Returns whether the RIB has it now; if not, the RIB is as it was. */
static bool take(struct importer *importer, const struct kernel_route *route)
{
	struct way way;
	bool usable = translate_import(importer->translator, route, &way);
	/* The hops of an IPv6 route are routes of their own, which come and go one by one. */
	bool has_hidden_hops = is_ipv6(&route->key) && way.partial && route->hop_count > 0;

	for (size_t i = 0; i < route->hop_count; i++)
		importer->has_dead_hops |= route->hops[i].flags & RTNH_F_DEAD;
	importer->has_ipv6_objects |= is_ipv6(&route->key) && route->nexthop_id;
	if (usable)
		set(importer, &route->key, &way);
	else if (route->protocol != RTPROT_KERNEL && route->protocol != KERNEL_PROTOCOL_BRAID)
		importer->ignored++;
	if (!usable || has_hidden_hops)
		note_oddity(importer, &route->key, has_hidden_hops);
	else if (g_hash_table_size(importer->oddities) > 0)
		g_hash_table_remove(importer->oddities, &route->key);
	return usable;
}

/* The kernel reports the removal of one hop of an IPv6 route as a deletion with that hop alone. */
static void subtract(struct importer *importer, struct kernel_route *route,
                     const struct group *group)
{
	struct way gone, rest = {0};

	/* That hop may be one of Braid's own, which the kernel had merged into another's route. */
	route->protocol = RTPROT_UNSPEC;
	if (is_ipv6(&route->key) && route->hop_count > 0) {
		for (size_t i = 0; i < route->hop_count; i++)
			route->hops[i].flags = 0;
		translate_import(importer->translator, route, &gone);
		vec_foreach(gateway, &group->gateways)
			if (!gateway_set_has(&gone.gateways, gateway))
				gateway_set_add(&rest.gateways, gateway, NULL);
	}
	if (rest.gateways.count > 0)
		set(importer, &route->key, &rest);
	else
		drop(importer, &route->key);
}

/* Whether a new route is the one that we hold, with more hops: IPv6 merges what is appended. */
static bool extends(const struct importer *importer, const struct kernel_route *route,
                    const struct group *group)
{
	struct way way;

	if (!is_ipv6(&route->key) || importer->has_ipv6_objects || route->nexthop_id ||
	    !translate_import(importer->translator, route, &way) || route->hop_count < 2)
		return false;
	vec_foreach(gateway, &group->gateways)
		if (!gateway_set_has(&way.gateways, gateway))
			return false;
	return group->gateways.count > 0;
}

static void apply_new(struct importer *importer, uint16_t flags, struct kernel_route *route)
{
	const struct rib_route *old = held(importer, &route->key);
	bool is_alone = flags & (NLM_F_REPLACE | NLM_F_EXCL);

	if (!is_alone)
		is_alone = old ? extends(importer, route, old->group)
		               : !g_hash_table_contains(importer->oddities, &route->key);
	if (!is_alone || !nexthops_expand(importer->nexthops, route))
		postpone(importer, &route->key);
	else if (!take(importer, route))
		drop(importer, &route->key);
}

static void apply_deletion(struct importer *importer, struct kernel_route *route)
{
	const struct rib_route *old = held(importer, &route->key);

	g_hash_table_remove(importer->oddities, &route->key);
	if (old)
		subtract(importer, route, old->group);
}

static void disturb_dump(struct importer *importer, const struct nlmsghdr *message,
                         const struct kernel_key *key)
{
	g_hash_table_add(importer->recent, xmemdup(key, sizeof(*key)));
	if (is_ipv6(key))
		importer->shrank |= message->nlmsg_type == RTM_DELROUTE;
	/* An IPv4 dump resumes by counting the routes of the address at which it paused. */
	else if (ip_addr_equal(&key->prefix.addr, &importer->last_listed.prefix.addr))
		importer->spoiled = true;
}

void importer_notified(struct importer *importer, const struct nlmsghdr *message,
                       struct kernel_route *route, bool plain)
{
	const struct oddity *oddity = g_hash_table_lookup(importer->oddities, &route->key);

	if (importer->dumping)
		disturb_dump(importer, message, &route->key);
	if (!plain)
		return;
	if (oddity && oddity->tangled)
		postpone(importer, &route->key);
	else if (message->nlmsg_type == RTM_NEWROUTE)
		apply_new(importer, message->nlmsg_flags, route);
	else
		apply_deletion(importer, route);
}

void importer_begin_dump(struct importer *importer)
{
	rib_mark(importer->rib, RIB_IMPORTED);
	gaps_reset(&importer->gaps);
	g_hash_table_remove_all(importer->recent);
	importer->dumps++;
	importer->dumping = true;
	importer->last_listed = (struct kernel_key){0};
	importer->shrank = importer->spoiled = false;
	importer->has_dead_hops = false;
}

/* The kernel may have filled this datagram before it made the changes that we have just heard of.
 */
static bool may_be_outdated(const struct importer *importer, const struct kernel_key *key)
{
	return g_hash_table_size(importer->recent) > 0 &&
	       g_hash_table_contains(importer->recent, key);
}

static void take_listed(struct importer *importer, struct kernel_route *route)
{
	bool is_tie = memcmp(&route->key, &importer->last_listed, sizeof(route->key)) == 0;

	importer->last_listed = route->key;
	importer->last_taken &= is_tie;
	if (may_be_outdated(importer, &route->key) || !nexthops_expand(importer->nexthops, route)) {
		postpone(importer, &route->key);
		importer->last_taken = true;
	} else if (!importer->last_taken) {
		importer->last_taken = take(importer, route);
	}
	if (is_tie)
		note_oddity(importer, &route->key, true);
}

void importer_listed(struct importer *importer, struct kernel_route *route, bool plain)
{
	if (route && is_ipv6(&route->key))
		gaps_note_route(&importer->gaps, plain ? &route->key.prefix : NULL);
	else
		gaps_note_other(&importer->gaps);
	if (route && plain)
		take_listed(importer, route);
}

void importer_end_datagram(struct importer *importer)
{
	/* IPv6 comes last, and what is deleted before its turn does no harm. */
	importer->shrank &= importer->gaps.inside || importer->gaps.all.count > 0;
	gaps_note_datagram(&importer->gaps);
	g_hash_table_remove_all(importer->recent);
}

static bool may_have_been_skipped(const struct importer *importer, const struct ip_prefix *prefix)
{
	return importer->shrank && gaps_cover(&importer->gaps, prefix);
}

static gboolean oddity_is_gone(void *pointer, UNUSED void *value, void *context)
{
	const struct importer *importer = context;
	const struct oddity *oddity = pointer;

	return oddity->dump != importer->dumps &&
	       !may_have_been_skipped(importer, &oddity->key.prefix);
}

void importer_end_dump(struct importer *importer)
{
	importer->dumping = false;
	importer->in_doubt |=
		importer->spoiled || (importer->shrank && importer->gaps.all.count > 0);
	importer->sweeping = !importer->spoiled;
	importer->sweep_slot = 0;
	if (importer->sweeping)
		g_hash_table_foreach_remove(importer->oddities, oddity_is_gone, importer);
}

static const struct rib_route *first_unlisted(const struct rib *rib, const struct rib_entry *entry)
{
	const struct rib_route *route = entry->prefix.addr.family == IP_NONE ? NULL : entry->routes;

	while (route && (route->source != RIB_IMPORTED ||
	                 route->generation == rib->generations[RIB_IMPORTED]))
		route = route->next;
	return route;
}

static void sweep_entry(struct importer *importer, const struct rib_entry *entry)
{
	const struct rib_route *route;

	while ((route = first_unlisted(importer->rib, entry)) &&
	       !may_have_been_skipped(importer, &entry->prefix)) {
		/* The news of a deletion that made the dump skip this may still be on its way. */
		importer->in_doubt |= gaps_cover(&importer->gaps, &entry->prefix);
		drop(importer, &(struct kernel_key){route->rank, entry->prefix});
	}
}

void importer_sweep_slice(struct importer *importer)
{
	const struct rib_table *table = &importer->rib->table;
	size_t end = MIN(importer->sweep_slot + SWEEP_SLICE, table->slots.count);

	while (importer->sweep_slot < end)
		sweep_entry(importer, &table->slots.items[importer->sweep_slot++]);
	importer->sweeping = end < table->slots.count;
}
