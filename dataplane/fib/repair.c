/*
 * Local repair: turns a group and the health of its next hops into the table that workers read.
 *
 * Flows on healthy paths never move, and the rest come back with their member: it still owns its
 * buckets while others carry them, or in a pinned group wins them again.
 */
#include "dataplane/fib/buckets.h"
#include "dataplane/fib/writer.h"

/* The members of the first tier that has any carry all the traffic. */
enum tier {
	TIER_PRIMARY,
	TIER_ALTERNATE,
	TIER_SILENT, /* better than nothing, and packets make ARP and ND try again */
	TIER_UNUSABLE,
};

bool member_is_alive(const struct fib *fib, const struct member *member)
{
	return adjacency_is_alive(fib, member->adjacency) &&
	       !(member->watch && g_hash_table_contains(fib->failed_watches, &member->watch));
}

static enum tier tier_of(const struct fib *fib, const struct member *member)
{
	if (member_is_alive(fib, member))
		return member->alternate ? TIER_ALTERNATE : TIER_PRIMARY;
	if (!member->alternate && interface_is_up(fib, member->adjacency->nexthop.interface))
		return TIER_SILENT;
	return TIER_UNUSABLE;
}

static void choose_carriers(const struct fib *fib, struct group *group)
{
	struct bucket_weights weights = {.n_members = group->n_members};
	enum tier best = TIER_SILENT;
	bool newcomer = false;

	for (unsigned i = 0; i < group->n_members; i++)
		best = MIN(best, tier_of(fib, &group->members[i]));
	for (unsigned i = 0; i < group->n_members; i++) {
		struct member *member = &group->members[i];
		bool carrying = tier_of(fib, member) == best;

		newcomer |= carrying && !member->carrying;
		member->carrying = carrying;
		weights.weight[i] = carrying ? member->weight : 0;
	}
	if (group->pinned)
		pinned_lay_out(fib, group);
	else
		buckets_repair(group->carrier, group->owner, group->n_buckets, &weights, newcomer);
}

void group_publish(struct fib *fib, struct group *group, bool fresh)
{
	choose_carriers(fib, group);
	placements_prune(fib, group);
	group_show_workers(fib, group, fresh);
}

void group_show_workers(struct fib *fib, const struct group *group, bool fresh)
{
	struct fib_path paths[FIB_MAX_MEMBERS + FIB_MAX_PLACEMENTS];
	uint8_t buckets[BUCKETS_MAX];
	const uint8_t after_members = group->n_members;
	struct table_draft draft = {paths,
	                            group->carrier,
	                            group->n_members,
	                            group->n_buckets,
	                            group_shift(group),
	                            group->n_members};

	_Static_assert(sizeof(paths) + sizeof(buckets) + sizeof(struct fib_table) <=
	                       (size_t)ARENA_MAX_BLOCK * ARENA_LINE,
	               "the largest table must fit a block");
	for (unsigned i = 0; i < group->n_members; i++) {
		paths[i] = adjacency_path(fib, group->members[i].adjacency);
		paths[i].counter = group->members[i].counter;
		paths[i].target = group->target;
	}
	if (group->placements.count) {
		draft.n_paths = placements_lay_out(group, buckets, paths);
		draft.buckets = buckets;
	}
	if (group->carrier[0] == BUCKET_UNOWNED) {
		paths[after_members] = (struct fib_path){.action = group->discard};
		draft = (struct table_draft){paths, &after_members, after_members + 1, 1,
		                             0,     draft.n_hops};
	}
	vec_foreach(replica, &fib->replicas)
		replica_publish(*replica, group->target, &draft, fresh);
	rcu_limit_backlog(&fib->rcu);
}

typedef bool member_test(const struct group *group, const struct member *member,
                         const void *subject);

/* Repairs the groups that have a member which passes the test. */
static void repair_groups(struct fib *fib, member_test *affected, const void *subject)
{
	vec_foreach(slot, &fib->groups) {
		struct group *group = *slot;

		for (unsigned i = 0; group && i < group->n_members; i++) {
			if (affected(group, &group->members[i], subject)) {
				group_publish(fib, group, false);
				break;
			}
		}
	}
}

static bool is_adjacency(UNUSED const struct group *group, const struct member *member,
                         const void *adjacency)
{
	return member->adjacency == adjacency;
}

void groups_repair_adjacency(struct fib *fib, const struct adjacency *adjacency)
{
	if (adjacency->users)
		repair_groups(fib, is_adjacency, adjacency);
	else if (adjacency->alone)
		group_publish(fib, adjacency->alone, false);
}

static bool is_on_interface(UNUSED const struct group *group, const struct member *member,
                            const void *interface)
{
	return member->adjacency->nexthop.interface == *(const uint16_t *)interface;
}

void groups_repair_interface(struct fib *fib, uint16_t interface)
{
	repair_groups(fib, is_on_interface, &interface);
}

static bool is_pinned_in_subnet(const struct group *group, const struct member *member,
                                const void *subnet)
{
	return group->pinned && ip_prefix_contains(subnet, &member->adjacency->nexthop.gateway);
}

void groups_follow_subnet(struct fib *fib, const struct ip_prefix *subnet)
{
	repair_groups(fib, is_pinned_in_subnet, subnet);
}

static bool has_watch(UNUSED const struct group *group, const struct member *member,
                      const void *watch)
{
	return member->watch == *(const uint64_t *)watch;
}

void fib_watch_set_failed(struct fib *fib, uint64_t watch, bool failed)
{
	if (failed ? g_hash_table_add(fib->failed_watches, xmemdup(&watch, sizeof(watch)))
	           : g_hash_table_remove(fib->failed_watches, &watch))
		repair_groups(fib, has_watch, &watch);
}
