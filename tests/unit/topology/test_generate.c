#include <criterion/criterion.h>

#include "common/alloc.h"
#include "controlplane/tools/topology/generate.h"
#include "controlplane/topology/write.h"
#include "tests/unit/topology/support.h"

static struct topology generated(struct topology_recipe recipe)
{
	struct topology topology;

	cr_assert_eq(topology_generate(&topology, &recipe, NULL), 0);
	return topology;
}

static char *written(const struct topology *topology,
                     void (*write)(const struct topology *, FILE *))
{
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	write(topology, out);
	fclose(out);
	return text;
}

static void expect_round_trips(const struct topology *topology)
{
	for (int json = 0; json < 2; json++) {
		AUTO_FREE char *text =
			written(topology, json ? topology_write_json : topology_write_yaml);
		struct topology again = parsed("t", text);

		expect_same(&again, topology);
		topology_free(&again);
	}
}

Test(generate, link_counts_are_those_of_the_papers)
{
	static const uint32_t links[] = {
		[TOPOLOGY_BARABASI_ALBERT] = 37, [TOPOLOGY_WAXMAN] = 40,
		[TOPOLOGY_ERDOS_RENYI] = 190,    [TOPOLOGY_FULL_MESH] = 190,
		[TOPOLOGY_SHARED_SEGMENT] = 1,
	};

	for (enum topology_model model = 0; model < TOPOLOGY_MODEL_COUNT; model++) {
		struct topology t =
			generated((struct topology_recipe){model, 20, .probability = 1});

		cr_expect_eq(t.link_count, links[model]);
		topology_free(&t);
	}
}

Test(generate, a_dense_waxman_network_gets_all_its_links, .timeout = 60)
{
	for (uint32_t seed = 0; seed < 200; seed++) {
		uint32_t n = 4 + seed % 8, m = 1 + seed % 3;
		struct topology t =
			generated((struct topology_recipe){TOPOLOGY_WAXMAN, n, seed, m});

		cr_expect_eq(t.link_count, MIN(n * m, n * (n - 1) / 2));
		topology_free(&t);
	}
}

Test(generate, networks_are_connected_repeatable_and_within_their_ranges)
{
	for (unsigned seed = 0; seed < 100; seed++) {
		struct topology_recipe recipe = {
			seed % TOPOLOGY_MODEL_COUNT,
			2 + seed % 23,
			seed,
			1 + seed % 3,
			.bandwidth = {10000000, 1000000000},
			.broadcast_cost = {1, 50},
		};
		struct topology t = generated(recipe), again = generated(recipe);

		cr_expect_eq(topology_parts(&t, NULL), 1, "seed %u", seed);
		for (uint32_t i = 0; i < t.link_count; i++) {
			const struct topology_end *end = t.links[i].ends;

			cr_assert(end->bandwidth >= 10000000 && end->bandwidth <= 1000000000);
			cr_assert(end->broadcast_cost >= 1 && end->broadcast_cost <= 50);
		}
		expect_same(&t, &again);
		expect_round_trips(&t);
		topology_free(&t);
		topology_free(&again);
	}
}

Test(generate, preferential_attachment_grows_hubs)
{
	struct topology t = generated((struct topology_recipe){TOPOLOGY_BARABASI_ALBERT, 1000, 1});
	unsigned degrees[1000] = {0}, largest = 0;

	for (uint32_t i = 0; i < 2 * t.link_count; i++)
		degrees[t.links[i / 2].ends[i % 2].router]++;
	for (size_t i = 0; i < ARRAY_SIZE(degrees); i++)
		largest = MAX(largest, degrees[i]);
	cr_expect_gt(largest, 40); /* uniform attachment gives about 20 */
	topology_free(&t);
}

Test(generate, too_many_links_are_refused)
{
	struct topology t;

	cr_expect_eq(
		topology_generate(&t, &(struct topology_recipe){TOPOLOGY_FULL_MESH, 2000}, NULL),
		-E2BIG);
}

Test(write, odd_names_and_every_attribute_survive)
{
	struct topology t = parsed(
		"t",
		"routers: ['a\"]; \\N &lt;', 'no', '1: #x', \"b\\e\\nc\"]\n"
		"links: [{from: 'no', to: '1: #x', bandwidth: [64k, 500bps], mtu: 9000,\n"
		"  cost: [auto, 7], broadcast-cost: [3, auto], role: [both, data], delay: 0}]\n"
		"segments: [{name: lan, delay: 5ms, routers: ['no', {router: b  c, cost: 2}]}]");
	AUTO_FREE char *dot = written(&t, topology_write_dot);

	expect_round_trips(&t);
	cr_expect(strstr(dot, "r0 [label=\"a\\\"]; \\\\N &amp;lt;\"];"), "%s", dot);
	cr_expect(strstr(dot, "r1 -- r2 [label=\"64k / 500\""), "%s", dot);
	cr_expect(strstr(dot, "r3 -- s1"), "%s", dot);
	topology_free(&t);
}
