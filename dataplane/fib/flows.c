/*
 * A placed flow takes its whole bucket along, which costs workers nothing. Only a bucket whose
 * placed flows disagree, or are counted, leads to a chain of forks that compare the whole hash.
 */
#include "dataplane/fib/buckets.h"
#include "dataplane/fib/writer.h"

static struct group *group_of(const struct fib *fib, struct fib_flow flow)
{
	return flow.target < fib->groups.count ? fib->groups.items[flow.target] : NULL;
}

static unsigned bucket_of(const struct group *group, uint32_t hash)
{
	return hash >> group_shift(group) & (group->n_buckets - 1);
}

static fib_way way_of(const struct member *member)
{
	const struct fib_nexthop *nexthop = &member->adjacency->nexthop;
	fib_way way = nexthop->interface;

	for (size_t i = 0; i < sizeof(nexthop->mac.bytes); i++)
		way = way << 8 | (nexthop->gateway.family ? 0 : nexthop->mac.bytes[i]);
	return way;
}

/* Whether a flow whose bucket belongs to one member may take another. */
static bool may_trade(const struct group *group, uint8_t own, uint8_t other)
{
	if (own == BUCKET_UNOWNED || other == BUCKET_UNOWNED)
		return false;

	const struct member *a = &group->members[own], *b = &group->members[other];

	return b->carrying && !a->adjacency->nexthop.gateway.family &&
	       !b->adjacency->nexthop.gateway.family &&
	       (!group->pinned || (group->ends_hold && a->end == b->end));
}

static struct placement *find_placement(const struct group *group, uint32_t hash)
{
	vec_foreach(placement, &group->placements)
		if (placement->hash == hash)
			return placement;
	return NULL;
}

/* The first placement in a bucket takes the bucket's other flows along. */
static uint8_t member_of_bucket(const struct group *group, unsigned bucket)
{
	vec_foreach(placement, &group->placements)
		if (bucket_of(group, placement->hash) == bucket)
			return placement->member;
	return group->carrier[bucket];
}

uint8_t group_member_for(const struct group *group, uint32_t hash)
{
	const struct placement *placement = find_placement(group, hash);

	return placement ? placement->member : member_of_bucket(group, bucket_of(group, hash));
}

static void remove_placement(struct fib *fib, struct group *group, size_t index)
{
	fib_retire_counter(fib, group->placements.items[index].counter);
	vec_remove(&group->placements, index);
	if (!group->placements.count)
		vec_free(&group->placements);
}

void placements_renumber(struct group *group, const uint8_t *renumbered)
{
	vec_foreach(placement, &group->placements)
		placement->member = renumbered[placement->member];
}

void placements_prune(struct fib *fib, struct group *group)
{
	for (size_t i = group->placements.count; i-- > 0;) {
		const struct placement *placement = &group->placements.items[i];

		if (!may_trade(group, group->carrier[bucket_of(group, placement->hash)],
		               placement->member))
			remove_placement(fib, group, i);
	}
}

unsigned placements_lay_out(const struct group *group, uint8_t *buckets, struct fib_path *paths)
{
	unsigned n_paths = group->n_members;

	memcpy(buckets, group->carrier, group->n_buckets);
	for (size_t i = group->placements.count; i-- > 0;)
		buckets[bucket_of(group, group->placements.items[i].hash)] =
			group->placements.items[i].member;
	vec_foreach(placement, &group->placements) {
		unsigned bucket = bucket_of(group, placement->hash);

		if (!placement->counted && placement->member == member_of_bucket(group, bucket))
			continue;
		paths[n_paths] = (struct fib_path){
			.fork = {placement->hash, n_paths - placement->member,
		                 n_paths - buckets[bucket]},
			.exit.word = FIB_EXIT_FORK,
			.counter = placement->counter,
		};
		buckets[bucket] = n_paths++;
	}
	return n_paths;
}

void fib_flow_choices(const struct fib *fib, struct fib_flow flow, struct fib_choices *choices)
{
	const struct group *group = group_of(fib, flow);
	uint8_t taken = group ? group_member_for(group, flow.hash) : BUCKET_UNOWNED;

	choices->count = 0;
	if (taken == BUCKET_UNOWNED)
		return;
	choices->end = group->pinned ? group->members[taken].end : 0;
	for (unsigned i = 0; i < group->n_members; i++) {
		if (i == taken)
			choices->taken = choices->count;
		else if (!may_trade(group, taken, i))
			continue;
		choices->items[choices->count++] =
			(struct fib_choice){way_of(&group->members[i]), group->members[i].weight};
	}
}

/* Prefers the member that the flow has, since a group may list a neighbour twice. */
static int member_on_way(const struct group *group, uint8_t taken, fib_way way)
{
	if (may_trade(group, taken, taken) && way_of(&group->members[taken]) == way)
		return taken;
	for (unsigned i = 0; i < group->n_members; i++)
		if (may_trade(group, taken, i) && way_of(&group->members[i]) == way)
			return (int)i;
	return -ENOENT;
}

int fib_flow_place(struct fib *fib, struct fib_flow flow, fib_way way, bool counted)
{
	struct group *group = group_of(fib, flow);
	uint8_t taken = group ? group_member_for(group, flow.hash) : BUCKET_UNOWNED;
	int member = taken == BUCKET_UNOWNED ? -ENOENT : member_on_way(group, taken, way);

	if (member < 0)
		return member;

	struct placement *placement = find_placement(group, flow.hash);

	if (!placement) {
		if (group->placements.count == FIB_MAX_PLACEMENTS)
			return -ENOSPC;
		placement = vec_add(&group->placements);
		*placement = (struct placement){flow.hash, fib_take_counter(fib), taken};
	}
	if (placement->member == member && placement->counted == counted)
		return 0;
	placement->member = member;
	placement->counted = counted;
	group_show_workers(fib, group, false);
	return 0;
}

void fib_flow_release(struct fib *fib, struct fib_flow flow)
{
	struct group *group = group_of(fib, flow);
	const struct placement *placement = group ? find_placement(group, flow.hash) : NULL;

	if (!placement)
		return;
	remove_placement(fib, group, placement - group->placements.items);
	group_show_workers(fib, group, false);
}

int64_t fib_flow_packets(const struct fib *fib, struct fib_flow flow)
{
	const struct group *group = group_of(fib, flow);
	const struct placement *placement = group ? find_placement(group, flow.hash) : NULL;

	return placement ? (int64_t)fib_read_counter(fib, placement->counter).packets : -ENOENT;
}
