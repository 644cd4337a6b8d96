/*
 * Groups and their members. A member that stays through a change keeps its buckets and its
 * counter, wherever it stands in the new list.
 */
#include "common/rng.h"
#include "dataplane/fib/buckets.h"
#include "dataplane/fib/rendezvous.h"
#include "dataplane/fib/writer.h"

/* What a group is to be. */
struct definition {
	const struct fib_hop *hops;
	size_t n_hops;
	bool pinned;
	bool ends_hold;
	enum fib_action discard;
};

static guint hash_key(gconstpointer key)
{
	return (guint)mix64(*(const uint64_t *)key);
}

GHashTable *group_table_new(void)
{
	return g_hash_table_new(hash_key, g_int64_equal);
}

struct group *group_find(const struct fib *fib, uint64_t key)
{
	struct group *group = g_hash_table_lookup(fib->named_groups, &key);

	return group && !group->deleted ? group : NULL;
}

static struct fib_hop member_hop(const struct member *member)
{
	return (struct fib_hop){member->adjacency->nexthop, member->weight, member->alternate,
	                        member->end, member->watch};
}

static void clear_buckets(struct group *group, bool pinned)
{
	free(group->owner);
	free(group->carrier);
	group->pinned = pinned;
	group->n_buckets = 1;
	group->carrier = xmemdup(&(uint8_t){BUCKET_UNOWNED}, 1);
	group->owner = pinned ? NULL : xmemdup(group->carrier, 1);
}

static struct group *group_new(struct fib *fib)
{
	struct group *group = xcalloc(1, sizeof(*group));

	group->target = fib_take_target(fib);
	clear_buckets(group, false);
	while (fib->groups.count <= group->target)
		vec_push(&fib->groups, NULL);
	fib->groups.items[group->target] = group;
	return group;
}

void group_free(struct group *group)
{
	if (!group)
		return;
	vec_free(&group->placements);
	free(group->members);
	free(group->owner);
	free(group->carrier);
	free(group);
}

void group_destroy(struct fib *fib, struct group *group)
{
	for (unsigned i = 0; i < group->n_members; i++)
		fib_retire_counter(fib, group->members[i].counter);
	vec_foreach(placement, &group->placements)
		fib_retire_counter(fib, placement->counter);
	fib_retire_target(fib, group->target);
	fib->groups.items[group->target] = NULL;
	group_free(group);
}

struct group *group_create_alone(struct fib *fib, struct adjacency *adjacency)
{
	struct group *group = group_new(fib);
	struct member member = {
		.adjacency = adjacency, .weight = 1, .counter = fib_take_counter(fib)};

	group->members = xmemdup(&member, sizeof(member));
	group->n_members = 1;
	group->owner[0] = 0;
	group_publish(fib, group, true);
	return group;
}

/* A table never shrinks, which would move flows, until there is no choice left to make. */
static unsigned buckets_after_change(const struct group *group, size_t n_hops)
{
	unsigned needed = buckets_needed(n_hops);

	return group && needed > 1 ? MAX(needed, group->n_buckets) : needed;
}

/* Renumbers members, and resizes: a bucket splits into those that share its low bits. */
static uint8_t *convert_buckets(uint8_t *old, unsigned n_old, unsigned n_new,
                                const uint8_t *renumbered)
{
	uint8_t *buckets = xcalloc(n_new, 1);

	for (unsigned i = 0; i < n_new; i++) {
		uint8_t member = old[i & (n_old - 1)];
		buckets[i] = member == BUCKET_UNOWNED ? member : renumbered[member];
	}
	free(old);
	return buckets;
}

static void redeal(struct group *group, const uint8_t *renumbered)
{
	unsigned n_buckets = buckets_after_change(group, group->n_members);
	struct bucket_weights weights = {.n_members = group->n_members};

	group->owner = convert_buckets(group->owner, group->n_buckets, n_buckets, renumbered);
	group->carrier = convert_buckets(group->carrier, group->n_buckets, n_buckets, renumbered);
	group->n_buckets = n_buckets;
	for (unsigned i = 0; i < group->n_members; i++)
		weights.weight[i] = group->members[i].alternate ? 0 : group->members[i].weight;
	buckets_rebalance(group->owner, group->carrier, n_buckets, &weights);
}

/* Makes the member for new index `index`, noting in `renumbered` which old one it continues. */
static struct member make_member(struct fib *fib, const struct group *group,
                                 const struct fib_hop *hop, uint8_t index, uint8_t *renumbered)
{
	struct member member = {
		.adjacency = adjacency_get(fib, &hop->nexthop),
		.weight = hop->weight,
		.end = hop->end,
		.watch = hop->watch,
		.alternate = hop->alternate,
	};

	member.adjacency->users++;
	for (unsigned old = 0; old < group->n_members; old++) {
		if (group->members[old].adjacency == member.adjacency &&
		    group->members[old].end == member.end && renumbered[old] == BUCKET_UNOWNED) {
			renumbered[old] = index;
			member.counter = group->members[old].counter;
			return member;
		}
	}
	member.counter = fib_take_counter(fib);
	return member;
}

static void replace_members(struct fib *fib, struct group *group, const struct fib_hop *hops,
                            size_t n_hops)
{
	struct member *members = xcalloc(n_hops, sizeof(*members));
	uint8_t renumbered[FIB_MAX_MEMBERS];

	memset(renumbered, BUCKET_UNOWNED, sizeof(renumbered));
	for (size_t i = 0; i < n_hops; i++)
		members[i] = make_member(fib, group, &hops[i], i, renumbered);
	for (unsigned old = 0; old < group->n_members; old++) {
		if (renumbered[old] == BUCKET_UNOWNED)
			fib_retire_counter(fib, group->members[old].counter);
		group->members[old].adjacency->users--;
		adjacency_drop_if_idle(fib, group->members[old].adjacency);
	}
	fib->n_members += n_hops - group->n_members;
	free(group->members);
	group->members = members;
	group->n_members = n_hops;
	placements_renumber(group, renumbered);
	if (!group->pinned)
		redeal(group, renumbered);
}

static int check_hops(const struct fib *fib, const struct fib_hop *hops, size_t n_hops)
{
	size_t n_alternates = 0;

	for (const struct fib_hop *hop = hops; hop < hops + n_hops; hop++) {
		if (!hop->weight ||
		    (hop->nexthop.gateway.family && !ip_family_size(hop->nexthop.gateway.family)))
			return -EINVAL;
		if (!fib_interface_get(fib, hop->nexthop.interface))
			return -ENODEV;
		n_alternates += hop->alternate;
	}
	return n_alternates > FIB_MAX_HOPS || n_hops - n_alternates > FIB_MAX_HOPS ? -E2BIG : 0;
}

static bool has_room(const struct fib *fib, const struct group *group,
                     const struct definition *wanted)
{
	size_t n_hops = wanted->n_hops;
	size_t n_before = group ? group->n_members : 0;
	size_t max_members =
		(size_t)FIB_MEMBERS_PER_GROUP * fib->config.max_groups + FIB_MAX_MEMBERS;
	unsigned n_buckets = wanted->pinned && n_hops > 1 ? RENDEZVOUS_BUCKETS
	                                                  : buckets_after_change(group, n_hops);

	if (group && n_hops <= n_before)
		return true;
	if (!group && g_hash_table_size(fib->named_groups) >= fib->config.max_groups)
		return false;
	return fib->n_members + n_hops - n_before <= max_members &&
	       replica_has_room(fib->replicas.items[0], MAX(n_hops, 1), n_buckets);
}

static bool is_as_defined(const struct fib *fib, const struct group *group,
                          const struct definition *wanted)
{
	if (group->n_members != wanted->n_hops || group->pinned != wanted->pinned ||
	    group->ends_hold != wanted->ends_hold || group->discard != wanted->discard)
		return false;
	for (size_t i = 0; i < wanted->n_hops; i++) {
		const struct member *member = &group->members[i];
		const struct fib_hop *hop = &wanted->hops[i];

		if (member->weight != hop->weight || member->alternate != hop->alternate ||
		    member->end != hop->end || member->watch != hop->watch ||
		    member->adjacency != adjacency_find(fib, &hop->nexthop))
			return false;
	}
	return true;
}

static int define(struct fib *fib, uint64_t key, const struct definition *wanted)
{
	struct group *group = g_hash_table_lookup(fib->named_groups, &key);
	bool fresh = !group;
	int rc = wanted->n_hops ? check_hops(fib, wanted->hops, wanted->n_hops) : 0;

	if (rc < 0)
		return rc;
	if (!has_room(fib, group, wanted))
		return -ENOSPC;
	if (fresh) {
		group = group_new(fib);
		group->key = key;
		g_hash_table_insert(fib->named_groups, &group->key, group);
	}
	group->deleted = false;
	group->epoch = fib->epoch;
	if (!fresh && is_as_defined(fib, group, wanted))
		return 0;
	if (group->pinned != wanted->pinned)
		clear_buckets(group, wanted->pinned);
	group->ends_hold = wanted->ends_hold;
	group->discard = wanted->discard;
	replace_members(fib, group, wanted->hops, wanted->n_hops);
	group_publish(fib, group, fresh);
	return 0;
}

int fib_group_set(struct fib *fib, uint64_t key, const struct fib_hop *hops, size_t n_hops)
{
	return define(fib, key, &(struct definition){.hops = hops, .n_hops = n_hops});
}

int fib_group_set_pinned(struct fib *fib, uint64_t key, const struct fib_hop *hops, size_t n_hops)
{
	return define(fib, key,
	              &(struct definition){.hops = hops, .n_hops = n_hops, .pinned = true});
}

int fib_group_set_holding(struct fib *fib, uint64_t key, const struct fib_hop *hops, size_t n_hops)
{
	return define(fib, key,
	              &(struct definition){
			      .hops = hops, .n_hops = n_hops, .pinned = true, .ends_hold = true});
}

int fib_group_set_discard(struct fib *fib, uint64_t key, enum fib_action how)
{
	return define(fib, key, &(struct definition){.discard = how});
}

/* Its last table is not replaced: a worker may have found the group just before its route moved. */
static void destroy_named(struct fib *fib, struct group *group)
{
	replace_members(fib, group, NULL, 0);
	g_hash_table_remove(fib->named_groups, &group->key);
	group_destroy(fib, group);
	rcu_limit_backlog(&fib->rcu);
}

void fib_group_del(struct fib *fib, uint64_t key)
{
	struct group *group = group_find(fib, key);

	if (!group)
		return;
	if (!group->routes) {
		destroy_named(fib, group);
		return;
	}
	fib_group_set(fib, key, NULL, 0);
	group->deleted = true;
}

void group_route_gone(struct fib *fib, struct group *group)
{
	if (--group->routes == 0 && group->deleted)
		destroy_named(fib, group);
}

int fib_group_members(const struct fib *fib, uint64_t key,
                      struct fib_member members[FIB_MAX_MEMBERS])
{
	const struct group *group = group_find(fib, key);
	uint64_t carried[BUCKET_UNOWNED + 1] = {0};

	if (!group)
		return -ENOENT;
	for (unsigned i = 0; i < group->n_buckets; i++)
		carried[group->carrier[i]]++;
	for (unsigned i = 0; i < group->n_members; i++) {
		const struct member *member = &group->members[i];
		struct fib_traffic traffic = fib_read_counter(fib, member->counter);
		members[i] = (struct fib_member){
			.hop = member_hop(member),
			.alive = member_is_alive(fib, member),
			.share_ppm = carried[i] * 1000000 / MAX(group->n_buckets, 1),
			.packets = traffic.packets,
			.bytes = traffic.bytes,
		};
	}
	return (int)group->n_members;
}

bool fib_group_next(const struct fib *fib, uint32_t *cursor, uint64_t *key)
{
	while (*cursor < fib->groups.count) {
		const struct group *group = fib->groups.items[(*cursor)++];
		if (group && group_find(fib, group->key) == group) {
			*key = group->key;
			return true;
		}
	}
	return false;
}
