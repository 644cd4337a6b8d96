/*
 * The buckets of a pinned group: a function of its members and of which of them carry, with no
 * history. So it does not matter which group a prefix had before, or that a daemon has restarted.
 *
 * A bucket goes first to an end, by draws that are the same on every router, and then to a member
 * of that end.
 */
#include "common/hash.h"
#include "dataplane/fib/buckets.h"
#include "dataplane/fib/rendezvous.h"
#include "dataplane/fib/writer.h"

static uint32_t end_of(const struct fib *fib, const struct member *member)
{
	return member->end ?: fib->config.hash_seed;
}

/* This router's own, or routers in a row would polarise. */
static uint64_t name_of(const struct fib *fib, const struct fib_nexthop *nexthop)
{
	uint64_t salt = mix64(fib->config.hash_seed) ^ (nexthop->interface + 1);

	if (!nexthop->gateway.family)
		return hash_bytes(&nexthop->mac, sizeof(nexthop->mac), salt);
	return hash_bytes(nexthop->gateway.bytes, ip_family_size(nexthop->gateway.family), salt);
}

/* An end keeps its whole weight while any of its members carries, so no flow leaves it. */
static uint64_t weight_of_end(const struct fib *fib, const struct group *group,
                              const struct member *carrier)
{
	uint64_t weight = 0;

	for (unsigned i = 0; i < group->n_members; i++) {
		const struct member *member = &group->members[i];

		if (member->alternate == carrier->alternate &&
		    end_of(fib, member) == end_of(fib, carrier))
			weight += member->weight;
	}
	return weight;
}

static bool is_entered(const struct contest *contest, uint64_t name)
{
	for (unsigned i = 0; i < contest->count; i++)
		if (contest->entrants[i].name == name)
			return true;
	return false;
}

/* Each is labelled with the first member that carries to it. */
static void enter_ends(struct contest *ends, const struct fib *fib, const struct group *group)
{
	ends->count = 0;
	for (unsigned i = 0; i < group->n_members; i++) {
		const struct member *member = &group->members[i];
		uint32_t end = end_of(fib, member);

		if (member->carrying && !is_entered(ends, end))
			contest_enter(ends,
			              (struct entrant){end, weight_of_end(fib, group, member), i});
	}
}

static void enter_members(struct contest *members, const struct fib *fib, const struct group *group,
                          uint64_t end)
{
	members->count = 0;
	for (unsigned i = 0; i < group->n_members; i++) {
		const struct member *member = &group->members[i];

		if (member->carrying && end_of(fib, member) == end)
			contest_enter(members,
			              (struct entrant){name_of(fib, &member->adjacency->nexthop),
			                               member->weight, i});
	}
}

static void run_contests(const struct fib *fib, struct group *group, const struct contest *ends)
{
	/* Local, so that the compiler knows that they do not overlap, and uses vectors. */
	uint8_t buckets[RENDEZVOUS_BUCKETS], winners[RENDEZVOUS_BUCKETS];
	struct contest members;

	contest_run(ends, buckets);
	for (unsigned end = 0; end < ends->count; end++) {
		uint8_t label = ends->entrants[end].label;

		enter_members(&members, fib, group, ends->entrants[end].name);
		if (members.count == 1)
			continue;
		contest_run(&members, winners);
		for (size_t i = 0; i < RENDEZVOUS_BUCKETS; i++)
			buckets[i] ^= (buckets[i] ^ winners[i]) & -(buckets[i] == label);
	}
	memcpy(group->carrier, buckets, sizeof(buckets));
}

/* With fewer than two carriers there is nothing to choose. */
static void size_table(struct group *group)
{
	unsigned n_carrying = 0;

	for (unsigned i = 0; i < group->n_members; i++)
		n_carrying += group->members[i].carrying;

	unsigned n_buckets = n_carrying > 1 ? RENDEZVOUS_BUCKETS : 1;

	if (n_buckets != group->n_buckets) {
		free(group->carrier);
		group->carrier = xcalloc(n_buckets, 1);
		group->n_buckets = n_buckets;
	}
}

void pinned_lay_out(const struct fib *fib, struct group *group)
{
	struct contest ends;

	size_table(group);
	enter_ends(&ends, fib, group);
	if (group->n_buckets > 1)
		run_contests(fib, group, &ends);
	else
		group->carrier[0] = ends.count ? ends.entrants[0].label : BUCKET_UNOWNED;
}
