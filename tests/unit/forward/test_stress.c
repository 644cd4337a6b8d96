/*
 * Two workers forward while the writer changes everything that it can. Each destination belongs to
 * a zone, and every route that can ever match it leads to a neighbour of that zone, so each
 * packet's next hop is checked and none may be lost. Under ASan, freed FIB memory is poisoned.
 */
#include <criterion/criterion.h>
#include <pthread.h>

#include "common/rng.h"
#include "tests/unit/forward/rig.h"

#define ZONES 4
#define HOPS 3
#define MIN_CHANGES 30000
#define MIN_BURSTS 200

struct stress {
	struct rig rig;
	uint64_t group[ZONES]; /* each zone's current one */
	bool done;
};

struct traffic {
	struct stress *stress;
	struct forwarder *worker;
	pthread_t thread;
	uint64_t bursts;
	struct frame frames[FORWARD_BURST];
	struct outcome outcomes[FORWARD_BURST];
};

/* The zone is the second byte. Few enough addresses that packets meet the changes. */
static struct ip_addr address_in(unsigned zone, enum ip_family family, struct rng *rng)
{
	struct ip_addr address = {family, {50, zone}};

	for (unsigned i = 3; i < ip_family_size(family); i += 4)
		address.bytes[i] = family == IP_V4 ? rng_next(rng) & 0xf1
		                                   : rng_below(rng, i < 7 ? 3 : 2) * 0x55;
	return address;
}

static enum ip_family random_family(struct rng *rng)
{
	return rng_below(rng, 2) ? IP_V4 : IP_V6;
}

static void forward_and_check(struct traffic *traffic, struct rng *rng)
{
	for (unsigned i = 0; i < FORWARD_BURST; i++) {
		struct flow flow = {.source_port = rng_next(rng), .protocol = IPPROTO_UDP};
		flow.source = flow.destination = address_in(i % ZONES, random_family(rng), rng);
		traffic->frames[i] = frame_of_flow(&flow, 8);
	}
	run_burst(traffic->worker, 0, traffic->frames, FORWARD_BURST, FRAME_MAX, traffic->outcomes);
	for (unsigned i = 0; i < FORWARD_BURST; i++) {
		const struct outcome *outcome = &traffic->outcomes[i];
		const uint8_t *macs = outcome->frame.bytes;

		REQUIRE(outcome->fate == SENT && macs[4] == i % ZONES);
		REQUIRE(macs[5] < HOPS && macs[ETH_SOURCE + 5] == macs[5]);
		REQUIRE(outcome->detail == (macs[5] > 0));
	}
}

static void *run_traffic(void *argument)
{
	struct traffic *traffic = argument;
	struct rng rng = {forwarder_is_vectorized(traffic->worker)};

	forwarder_online(traffic->worker);
	while (!__atomic_load_n(&traffic->stress->done, __ATOMIC_RELAXED)) {
		forward_and_check(traffic, &rng);
		forwarder_quiescent(traffic->worker);
		__atomic_add_fetch(&traffic->bursts, 1, __ATOMIC_RELAXED);
	}
	forwarder_offline(traffic->worker);
	return NULL;
}

static struct fib_hop zone_hop(unsigned zone, uint16_t interface, struct rng *rng)
{
	struct fib_hop hop = rig_hop(interface, 1 + rng_below(rng, 9));

	hop.nexthop.mac.bytes[4] = zone;
	return hop;
}

static void set_random_hops(struct fib *fib, uint64_t key, unsigned zone, struct rng *rng)
{
	struct fib_hop hops[HOPS];

	for (uint16_t i = 0; i < HOPS; i++)
		hops[i] = zone_hop(zone, i, rng);
	REQUIRE(fib_group_set(fib, key, hops, 1 + rng_below(rng, HOPS)) == 0);
}

/* Moves the zone's covering routes to a new group, and deletes the old one. */
static void replace_group(struct stress *stress, unsigned zone, struct rng *rng)
{
	uint64_t old = stress->group[zone];
	uint64_t key = stress->group[zone] += ZONES;

	set_random_hops(stress->rig.fib, key, zone, rng);
	REQUIRE(fib_route_add(stress->rig.fib, &(struct ip_prefix){{IP_V4, {50, zone}}, 16}, key) ==
	        0);
	REQUIRE(fib_route_add(stress->rig.fib, &(struct ip_prefix){{IP_V6, {50, zone}}, 16}, key) ==
	        0);
	fib_group_del(stress->rig.fib, old);
}

/* The default route takes over from a covering route and hands back: neither may leave a gap. */
static void pass_through_default(struct stress *stress, unsigned zone, enum ip_family family)
{
	struct ip_prefix cover = {{family, {50, zone}}, 16};
	struct ip_prefix everything = {.addr.family = family};

	REQUIRE(fib_route_add(stress->rig.fib, &everything, stress->group[zone]) == 0);
	fib_route_del(stress->rig.fib, &cover);
	REQUIRE(fib_route_add(stress->rig.fib, &cover, stress->group[zone]) == 0);
	fib_route_del(stress->rig.fib, &everything);
}

static void change_something(struct stress *stress, struct rng *rng)
{
	struct fib *fib = stress->rig.fib;
	unsigned zone = rng_below(rng, ZONES);
	struct ip_prefix prefix = {.addr = address_in(zone, random_family(rng), rng)};
	struct fib_hop hop = zone_hop(zone, rng_below(rng, HOPS), rng);
	unsigned choice = rng_below(rng, 32);

	prefix.length = 20 + 4 * rng_below(rng, 2 * ip_family_size(prefix.addr.family) - 4);
	if (choice == 0)
		replace_group(stress, zone, rng);
	else if (choice == 1)
		set_random_hops(fib, 100 + zone, zone, rng);
	else if (choice == 2)
		fib_nexthop_set_alive(fib, &hop.nexthop, rng_below(rng, 2));
	else if (choice == 3)
		pass_through_default(stress, zone, prefix.addr.family);
	else if (choice < 10)
		REQUIRE(fib_route_add(fib, &prefix, 100 + zone) == 0);
	else
		fib_route_del(fib, &prefix);
	fib_reclaim(fib);
}

Test(stress, no_packet_is_lost_or_misrouted_while_the_fib_changes)
{
	static struct traffic traffic[2];
	struct stress stress = {0};
	struct rng rng = {3};

	rig_start(&stress.rig);
	for (unsigned zone = 0; zone < ZONES; zone++) {
		stress.group[zone] = 1000 + zone;
		replace_group(&stress, zone, &rng);
		set_random_hops(stress.rig.fib, 100 + zone, zone, &rng);
	}
	for (unsigned i = 0; i < 2; i++) {
		traffic[i].stress = &stress;
		traffic[i].worker = stress.rig.worker[i];
		cr_assert_eq(pthread_create(&traffic[i].thread, NULL, run_traffic, &traffic[i]), 0);
	}
	for (unsigned changes = 0;
	     changes < MIN_CHANGES ||
	     __atomic_load_n(&traffic[0].bursts, __ATOMIC_RELAXED) < MIN_BURSTS ||
	     __atomic_load_n(&traffic[1].bursts, __ATOMIC_RELAXED) < MIN_BURSTS;
	     changes++)
		change_something(&stress, &rng);
	__atomic_store_n(&stress.done, true, __ATOMIC_RELAXED);
	for (unsigned i = 0; i < 2; i++)
		pthread_join(traffic[i].thread, NULL);
	rig_stop(&stress.rig);
}
