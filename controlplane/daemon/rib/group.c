#include "controlplane/daemon/rib/group.h"

#include "common/hash.h"

/* The top bits of a key: 000 for a router, 1 for a set of exits, 01 for gateways, 001 for a blend.
 */
#define KEY_KIND_MASK (UINT64_C(3) << 62)
#define KEY_KIND_GATEWAYS (UINT64_C(1) << 62)
#define KEY_KIND_BLEND (UINT64_C(1) << 61)

static void group_free(void *pointer)
{
	struct group *group = pointer;

	vec_free(&group->hops);
	vec_free(&group->gateways);
	free(group);
}

void groups_init(struct groups *groups, const struct interfaces *interfaces)
{
	*groups = (struct groups){
		.interfaces = interfaces,
		.by_key = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, group_free),
	};
	watches_init(&groups->watches);
}

void groups_free(struct groups *groups)
{
	g_hash_table_destroy(groups->by_key);
	vec_free(&groups->queue);
	vec_free(&groups->blends);
	watches_free(&groups->watches);
}

bool group_key_is_braid(uint64_t key)
{
	return key < KEY_KIND_BLEND || key & DESTINATION_ANYCAST;
}

bool group_is_pinned(const struct group *group)
{
	return group->key >= KEY_KIND_BLEND;
}

struct group *groups_find(const struct groups *groups, uint64_t key)
{
	return g_hash_table_lookup(groups->by_key, &key);
}

static void enqueue(struct groups *groups, struct group *group)
{
	if (!group->queued)
		vec_push(&groups->queue, group);
	group->queued = true;
}

static struct group *create(struct groups *groups, uint64_t key)
{
	struct group *group = xcalloc(1, sizeof(*group));

	group->key = key;
	g_hash_table_insert(groups->by_key, &group->key, group);
	enqueue(groups, group);
	return group;
}

void group_hold(struct group *group)
{
	if (group)
		group->references++;
}

void group_release(struct groups *groups, struct group *group)
{
	if (group && --group->references == 0)
		enqueue(groups, group);
}

static bool same_items(const void *a, size_t a_count, const void *b, size_t b_count, size_t size)
{
	return a_count == b_count && (a_count == 0 || memcmp(a, b, a_count * size) == 0);
}

static void release_watches(struct groups *groups, const struct hop_list *hops)
{
	vec_foreach(hop, hops)
		watches_release(&groups->watches, hop->watch);
}

/* Takes over `hops`. */
static void update(struct groups *groups, struct group *group, struct hop_list *hops, bool usable)
{
	if (!same_items(hops->items, hops->count, group->hops.items, group->hops.count,
	                sizeof(*hops->items))) {
		group->version = ++groups->versions;
		enqueue(groups, group);
	}
	vec_foreach(hop, hops)
		watches_hold(&groups->watches, hop->watch);
	release_watches(groups, &group->hops);
	vec_free(&group->hops);
	group->hops = *hops;
	if (usable != group->usable && group->references > 0)
		groups->usability_changed = true;
	group->usable = usable;
}

static void set_ends_hold(struct groups *groups, struct group *group, bool ends_hold)
{
	if (ends_hold != group->ends_hold)
		enqueue(groups, group);
	group->ends_hold = ends_hold;
}

static void blend(struct groups *groups, struct group *group)
{
	struct hop_list hops = {0};

	vec_foreach(hop, &group->onward->hops)
		vec_push(&hops, *hop);
	vec_foreach(hop, &group->own->hops) {
		double weight = group_share(groups, group->own, hop) * group->onward->own_weight;

		if (hop->alternate || weight == 0 || hops.count >= CHANNEL_MAX_HOPS)
			continue;
		vec_push(&hops, *hop);
		hops.items[hops.count - 1].weight = (uint32_t)MAX(weight, 1);
	}
	update(groups, group, &hops, group->onward->usable);
	set_ends_hold(groups, group, group->onward->ends_hold);
}

static void refresh_blends(struct groups *groups, const struct group *changed)
{
	vec_foreach(each, &groups->blends)
		if ((*each)->onward == changed || (*each)->own == changed)
			blend(groups, *each);
}

struct group *groups_for_blend(struct groups *groups, struct group *onward, struct group *own)
{
	uint64_t key = mix64(mix64(onward->key) + own->key) >> 3 | KEY_KIND_BLEND;
	struct group *group = groups_find(groups, key);

	if (group)
		return group;
	group = create(groups, key);
	group->onward = onward;
	group->own = own;
	group_hold(onward);
	group_hold(own);
	vec_push(&groups->blends, group);
	blend(groups, group);
	return group;
}

static void dissolve(struct groups *groups, const struct group *group)
{
	for (size_t i = 0; i < groups->blends.count; i++)
		if (groups->blends.items[i] == group)
			vec_remove(&groups->blends, i);
	group_release(groups, group->onward);
	group_release(groups, group->own);
}

static enum gateway_state state_of(const struct groups *groups, const struct channel_hop *hop)
{
	const struct watch *watch = watches_find(&groups->watches, hop->watch);

	if (!interface_is_up(&groups->interfaces->items[hop->interface]))
		return GATEWAY_FAILED;
	return watch ? watch->report.state : GATEWAY_UP;
}

bool hop_works(const struct groups *groups, const struct channel_hop *hop)
{
	return gateway_state_works(state_of(groups, hop));
}

/* Gateways on drained links become alternates, unless they are all that is left. */
static void spare_drained(const struct groups *groups, struct hop_list *hops)
{
	const struct interface *interfaces = groups->interfaces->items;
	bool has_other = false;

	vec_foreach(hop, hops)
		has_other |= interface_admin(&interfaces[hop->interface]) == ADMIN_UP &&
		             hop_works(groups, hop);
	vec_foreach(hop, hops)
		hop->alternate =
			has_other && interface_admin(&interfaces[hop->interface]) == ADMIN_DRAINED;
}

static void assess(struct groups *groups, struct group *group, const struct hop_list *hops)
{
	bool answered = false, drained = hops->count > 0, tentative;
	uint64_t working = 0;

	for (size_t i = 0; i < hops->count; i++) {
		working |= (uint64_t)hop_works(groups, &hops->items[i]) << i;
		answered |= state_of(groups, &hops->items[i]) == GATEWAY_UP;
		drained &= !hop_works(groups, &hops->items[i]) ||
		           interface_admin(&groups->interfaces->items[hops->items[i].interface]) ==
		                   ADMIN_DRAINED;
	}
	tentative = working && !answered;
	if ((working != group->working || tentative != group->tentative ||
	     drained != group->drained) &&
	    group->references > 0)
		groups->usability_changed = true;
	group->working = working;
	group->tentative = tentative;
	group->drained = drained;
}

/*
 * By its address, so that routers with the same servers or NATs draw them alike. An address that
 * only `dev` ties to its link may be another's on the next link, or at the next router.
 */
static uint32_t name_of(const struct ip_addr *gateway, const struct interfaces *interfaces,
                        uint16_t index)
{
	const struct interface *interface = &interfaces->items[index];
	uint64_t link = 0;

	if (ip_addr_is_link_local(gateway) || interfaces_facing(interfaces, gateway) != interface)
		link = hash_bytes(&interface->link.mac, sizeof(interface->link.mac), index);
	return (uint32_t)hash_bytes(gateway, sizeof(*gateway), link) ?: 1;
}

/* A hop stays while it does not work: braid-dp repairs that by itself, and moves fewer flows. */
static void resolve(struct groups *groups, struct group *group)
{
	struct hop_list hops = {0};

	vec_foreach(gateway, &group->gateways) {
		int index = gateway_resolve(gateway, groups->interfaces, NULL);
		struct channel_hop *hop;

		if (index < 0)
			continue;
		hop = vec_add(&hops);
		hop->weight = gateway->weight;
		hop->interface = index;
		hop->gateway = gateway->address;
		hop->end = name_of(&gateway->address, groups->interfaces, index);
		hop->watch = watches_add(&groups->watches, gateway, index);
	}
	spare_drained(groups, &hops);
	assess(groups, group, &hops);
	update(groups, group, &hops, group->gateways.count == 0 || group->working);
	refresh_blends(groups, group);
}

/*
 * Without checks, a set keeps the key that the last release gave it. Else a braid-dp that is taken
 * over would need room for each group twice.
 */
static uint64_t hash_gateways(const struct gateway *gateways, size_t count, uint64_t seed)
{
	static const struct check_list no_check;
	uint8_t ways[CHANNEL_MAX_HOPS][offsetof(struct gateway, check)];

	for (size_t i = 0; i < count; i++) {
		memcpy(ways[i], &gateways[i], sizeof(ways[i]));
		if (memcmp(&gateways[i].check, &no_check, sizeof(no_check)) != 0)
			seed = hash_bytes(&gateways[i].check, sizeof(no_check), seed + i);
	}
	return hash_bytes(ways, count * sizeof(ways[0]), seed);
}

struct group *groups_for_gateways(struct groups *groups, const struct gateway *gateways,
                                  size_t count)
{
	struct group *group;
	uint64_t key;

	/* Another seed settles a collision. */
	for (uint64_t seed = 0;; seed++) {
		key = hash_gateways(gateways, count, seed);
		key = (key & ~KEY_KIND_MASK) | KEY_KIND_GATEWAYS;
		group = groups_find(groups, key);
		if (!group)
			break;
		if (same_items(gateways, count, group->gateways.items, group->gateways.count,
		               sizeof(*gateways)))
			return group;
	}
	group = create(groups, key);
	for (size_t i = 0; i < count; i++)
		vec_push(&group->gateways, gateways[i]);
	resolve(groups, group);
	return group;
}

struct group *groups_for_discard(struct groups *groups, enum discard discard)
{
	uint64_t key = KEY_KIND_GATEWAYS | discard;
	struct group *group = groups_find(groups, key);

	if (!group) {
		group = create(groups, key);
		group->discard = discard;
		group->usable = true;
	}
	return group;
}

struct group *groups_for_destination(struct groups *groups, uint64_t destination)
{
	struct group *group = groups_find(groups, destination);

	return group ? group : create(groups, destination);
}

static void append_hops(struct hop_list *hops, const struct router_hop *from, size_t count,
                        bool alternate)
{
	for (size_t i = 0; i < count; i++) {
		struct channel_hop *hop = vec_add(hops);

		hop->weight = from[i].weight;
		hop->end = from[i].end;
		hop->interface = from[i].interface;
		hop->alternate = alternate;
		hop->mac = from[i].mac;
	}
}

void hop_list_from_route(struct hop_list *hops, const struct router_route *route)
{
	append_hops(hops, route->hops, route->hop_count, false);
	if (route->hop_count > 0)
		append_hops(hops, route->alternates, route->alternate_count, true);
}

static bool differ_only_in_weight(const struct hop_list *a, const struct hop_list *b)
{
	vec_foreach(hop, a)
		if (!hop_list_find(b, hop))
			return false;
	return a->count == b->count;
}

void groups_set_route(struct groups *groups, const struct router_route *route)
{
	struct group *group = groups_for_destination(groups, route->destination);
	bool had_route = group->usable;
	struct hop_list hops = {0};

	hop_list_from_route(&hops, route);
	groups->braid_changes += !differ_only_in_weight(&hops, &group->hops);
	update(groups, group, &hops, route->hop_count > 0);
	groups->usability_changed |= had_route && !route->own_weight != !group->own_weight;
	group->own_weight = route->own_weight;
	set_ends_hold(groups, group, route->ends_hold);
	refresh_blends(groups, group);
	/* The core reports a route once, so it must outlast the prefixes that use it. */
	if (group->usable)
		group_hold(group);
	if (had_route)
		group_release(groups, group);
}

void groups_resolve(struct groups *groups)
{
	GHashTableIter iterator;
	void *group;

	if (!groups->unresolved)
		return;
	groups->unresolved = false;
	g_hash_table_iter_init(&iterator, groups->by_key);
	while (g_hash_table_iter_next(&iterator, NULL, &group))
		if ((((struct group *)group)->key & KEY_KIND_MASK) == KEY_KIND_GATEWAYS)
			resolve(groups, group);
}

struct group *groups_next_change(const struct groups *groups)
{
	return groups->queue.count ? groups->queue.items[groups->queue.count - 1] : NULL;
}

void groups_commit_change(struct groups *groups)
{
	struct group *group = groups->queue.items[--groups->queue.count];

	groups->failed -= group->failed;
	group->failed = false;
	group->queued = false;
	group->sent = true;
	if (group->references > 0)
		return;
	release_watches(groups, &group->hops);
	if (group->onward)
		dissolve(groups, group);
	g_hash_table_remove(groups->by_key, &group->key);
}

void groups_fail(struct groups *groups, uint64_t key)
{
	struct group *group = groups_find(groups, key);

	if (group && !group->failed) {
		group->failed = true;
		groups->failed++;
	}
}

void groups_resend(struct groups *groups, bool only_failed)
{
	GHashTableIter iterator;
	void *group;

	g_hash_table_iter_init(&iterator, groups->by_key);
	while (g_hash_table_iter_next(&iterator, NULL, &group))
		if (!only_failed || ((struct group *)group)->failed)
			enqueue(groups, group);
}

static double live_weight(const struct groups *groups, const struct channel_hop *hop)
{
	return hop_works(groups, hop) ? hop->weight : 0;
}

double group_share(const struct groups *groups, const struct group *group,
                   const struct channel_hop *hop)
{
	double total = 0;

	vec_foreach(other, &group->hops)
		if (other->alternate == hop->alternate)
			total += live_weight(groups, other);
	return total > 0 ? live_weight(groups, hop) / total : 0;
}

const struct channel_hop *hop_list_find(const struct hop_list *hops, const struct channel_hop *hop)
{
	vec_foreach(own, hops)
		if (own->interface == hop->interface && own->alternate == hop->alternate &&
		    own->end == hop->end && mac_equal(&own->mac, &hop->mac) &&
		    ip_addr_equal(&own->gateway, &hop->gateway))
			return own;
	return NULL;
}
