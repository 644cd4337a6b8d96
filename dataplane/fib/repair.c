/*
 * Local repair: turns a group and the health of its next hops into the table that workers read.
 *
 * A dead member still owns its buckets, and others only carry them. So flows on healthy paths
 * never move, and the rest come back with the member.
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

static enum tier tier_of(const struct fib *fib, const struct member *member)
{
	if (adjacency_is_alive(fib, member->adjacency))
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
	buckets_repair(group->carrier, group->owner, group->n_buckets, &weights, newcomer);
}

void group_publish(struct fib *fib, struct group *group, bool fresh)
{
	struct fib_path paths[FIB_MAX_MEMBERS];
	struct table_draft draft = {paths, group->carrier, group->n_members, group->n_buckets, 0};
	const uint8_t only_bucket = 0;

	choose_carriers(fib, group);
	for (unsigned i = 0; i < group->n_members; i++) {
		paths[i] = adjacency_path(fib, group->members[i].adjacency);
		paths[i].counter = group->members[i].counter;
	}
	if (group->carrier[0] == BUCKET_UNOWNED) {
		paths[0] = (struct fib_path){.action = FIB_UNREACHABLE};
		draft = (struct table_draft){paths, &only_bucket, 1, 1, 0};
	}
	vec_foreach(replica, &fib->replicas)
		replica_publish(*replica, group->target, &draft, fresh);
	rcu_limit_backlog(&fib->rcu);
}

/* Repairs the groups with a member on `interface`; if `adjacency` is given, with that member. */
static void repair_groups(struct fib *fib, uint16_t interface, const struct adjacency *adjacency)
{
	vec_foreach(slot, &fib->groups) {
		struct group *group = *slot;

		for (unsigned i = 0; group && i < group->n_members; i++) {
			const struct adjacency *used = group->members[i].adjacency;
			if (adjacency ? used == adjacency : used->nexthop.interface == interface) {
				group_publish(fib, group, false);
				break;
			}
		}
	}
}

void groups_repair_adjacency(struct fib *fib, const struct adjacency *adjacency)
{
	if (adjacency->users)
		repair_groups(fib, adjacency->nexthop.interface, adjacency);
	else if (adjacency->alone)
		group_publish(fib, adjacency->alone, false);
}

void groups_repair_interface(struct fib *fib, uint16_t interface)
{
	repair_groups(fib, interface, NULL);
}
