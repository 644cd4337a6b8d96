/* The optimum and the maximum flows against plain methods, and against other people's results. */
#include <criterion/criterion.h>
#include <glob.h>
#include <glpk.h>
#include <jansson.h>
#include <math.h>

#include "common/rng.h"
#include "controlplane/algorithms/load.h"
#include "controlplane/tools/plan/cuts.h"
#include "controlplane/tools/plan/optimum.h"
#include "controlplane/tools/topology/demands.h"
#include "controlplane/tools/topology/graph.h"
#include "tests/unit/topology/support.h"

#define ROUTERS 7
#define SEEDS 40

/* Half the seeds mix speeds as far apart as a modem and a backbone. */
static uint64_t random_capacity(struct rng *rng, unsigned seed)
{
	return seed % 4 < 2 ? 1 + rng_below(rng, 100) : UINT64_C(1) << rng_below(rng, 25);
}

/* With parallel links and a segment, and not always connected. Odd seeds are asymmetric. */
static struct graph *random_graph(unsigned seed)
{
	struct graph *graph = graph_new(NULL, ROUTERS, 1);
	struct rng rng = {seed};

	for (int i = 0; i < 11; i++) {
		uint32_t a = rng_below(&rng, ROUTERS),
			 b = (a + 1 + rng_below(&rng, ROUTERS)) % (ROUTERS + 1);
		uint64_t there = random_capacity(&rng, seed);
		uint64_t back = seed % 2 ? random_capacity(&rng, seed) : there;

		graph_add_link(graph, &(struct graph_link){{{a, 0, there}, {b, 0, back}}});
	}
	graph_finish(graph);
	return graph;
}

static double smallest_cut(const struct graph *graph, uint32_t from, uint32_t to)
{
	double smallest = INFINITY;

	for (unsigned side = 0; side < 1U << graph->node_count; side++) {
		double cut = 0;

		if (!(side >> from & 1) || side >> to & 1)
			continue;
		for (const struct graph_arc *arc = graph->arcs;
		     arc < graph->arcs + graph->arc_count; arc++)
			if (side >> arc->from & 1 && !(side >> arc->to & 1))
				cut += (double)arc->capacity;
		smallest = fmin(smallest, cut);
	}
	return smallest;
}

Test(bounds, max_flows_equal_the_smallest_cuts)
{
	for (unsigned seed = 0; seed < SEEDS; seed++) {
		struct graph *graph = random_graph(seed);
		double flows[ROUTERS * ROUTERS] = {0};

		cuts_max_flows(graph, flows);
		for (uint32_t pair = 0; pair < ROUTERS * ROUTERS; pair++)
			if (pair / ROUTERS != pair % ROUTERS)
				cr_assert_eq(flows[pair],
				             smallest_cut(graph, pair / ROUTERS, pair % ROUTERS),
				             "seed %u", seed);
		graph_free(graph);
	}
}

static void add_commodity(glp_prob *lp, const struct graph *graph, const double *traffic,
                          uint32_t to)
{
	int first = glp_add_rows(lp, (int)graph->node_count);

	for (uint32_t node = 0; node < graph->node_count; node++) {
		double sent = node < ROUTERS ? traffic[node * ROUTERS + to] : 0;

		glp_set_row_bnds(lp, first + (int)node, node == to ? GLP_FR : GLP_FX, sent, sent);
	}
	for (uint32_t i = 0; i < graph->arc_count; i++) {
		const struct graph_arc *arc = &graph->arcs[i];
		int column = glp_add_cols(lp, 1);

		glp_set_col_bnds(lp, column, GLP_LO, 0, 0);
		glp_set_mat_col(
			lp, column, 3,
			(int[]){0, (int)i + 1, first + (int)arc->from, first + (int)arc->to},
			(double[]){0, 1, 1, -1});
	}
}

/* The textbook program: a flow for each destination and arc. */
static double plain_optimum(const struct graph *graph, const double *traffic)
{
	glp_prob *lp = glp_create_prob();
	double optimum;

	glp_term_out(GLP_OFF);
	glp_add_rows(lp, (int)graph->arc_count);
	glp_set_obj_coef(lp, glp_add_cols(lp, 1), 1);
	glp_set_col_bnds(lp, 1, GLP_LO, 0, 0);
	for (uint32_t arc = 0; arc < graph->arc_count; arc++) {
		glp_set_row_bnds(lp, (int)arc + 1, GLP_UP, 0, 0);
		glp_set_mat_row(lp, (int)arc + 1, 1, (int[]){0, 1},
		                (double[]){0, -(double)graph->arcs[arc].capacity});
	}
	for (uint32_t to = 0; to < ROUTERS; to++)
		add_commodity(lp, graph, traffic, to);
	glp_simplex(lp, NULL);
	cr_assert(glp_exact(lp, NULL) == 0 && glp_get_status(lp) == GLP_OPT);
	optimum = glp_get_obj_val(lp);
	glp_delete_prob(lp);
	glp_free_env();
	return optimum;
}

Test(bounds, the_optimum_equals_that_of_the_textbook_program)
{
	for (unsigned seed = 0; seed < SEEDS; seed++) {
		struct graph *graph = random_graph(seed);
		double traffic[ROUTERS * ROUTERS] = {0}, expected;
		struct rng rng = {~seed};
		struct optimum optimum;

		for (uint32_t from = 0; from < ROUTERS; from++)
			for (uint32_t to = 0; to < ROUTERS; to++)
				if (from != to && graph->parts[from] == graph->parts[to] &&
				    rng_below(&rng, 3))
					traffic[from * ROUTERS + to] =
						(double)(1 + rng_below(&rng, 10));
		optimum = optimum_solve(graph, traffic, false);
		expected = plain_optimum(graph, traffic);
		cr_assert_eq(optimum.status, OPTIMUM_SOLVED, "seed %u", seed);
		cr_assert_float_eq(optimum.reached, expected, expected * 2e-5, "seed %u", seed);
		cr_assert_leq(optimum.bound, expected * (1 + 1e-7), "seed %u", seed);
		graph_free(graph);
	}
}

static double optimum_of_files(const char *graph_path, const char *demands_path)
{
	struct topology topology;
	struct demands demands;
	struct optimum optimum;
	struct graph *graph;
	double *traffic;

	cr_assert_eq(topology_load(&topology, graph_path, NULL), 0);
	cr_assert_eq(demands_load(&demands, &topology, demands_path, NULL), 0);
	graph = topology_to_graph(&topology);
	traffic = xcalloc((size_t)graph->router_count * graph->router_count, sizeof(*traffic));
	vec_foreach(demand, &demands)
		traffic[demand->from * graph->router_count + demand->to] += demand->rate;
	optimum = optimum_solve(graph, traffic, false);
	free(traffic);
	graph_free(graph);
	vec_free(&demands);
	topology_free(&topology);
	return optimum.reached;
}

Test(bounds, repetita_demands_fill_the_busiest_link_to_090)
{
	AUTO_FREE char *pattern = corpus_path("repetita/[[:upper:]]*.demands");
	glob_t files;

	cr_assert_eq(glob(pattern, 0, NULL, &files), 0);
	for (size_t i = 0; i < files.gl_pathc; i++) {
		const char *demands = files.gl_pathv[i];
		AUTO_FREE char *graph = xasprintf(
			"%.*s.graph", (int)(strlen(demands) - strlen(".0000.demands")), demands);
		double optimum = optimum_of_files(graph, demands);

		cr_expect_float_eq(optimum, 0.90, 0.005, "%s: %f", demands, optimum);
	}
	globfree(&files);
}

static void expect_topohub_loads(const struct graph *graph, const json_t *edges)
{
	struct route_options options = {algorithm_find("spf"), ROUTES_ALL_SOURCES};
	struct routes *routes = routes_compute(graph, &options);
	size_t pairs = (size_t)graph->router_count * graph->router_count;
	AUTO_FREE double *traffic = xcalloc(pairs, sizeof(double));
	AUTO_FREE double *loads = xcalloc(graph->arc_count, sizeof(double));
	uint32_t busiest;

	for (size_t pair = 0; pair < pairs; pair++)
		traffic[pair] = 1;
	load_arcs(graph, routes, traffic, loads);
	load_busiest(graph, loads, &busiest);
	cr_assert_eq(graph->arc_count, 2 * json_array_size(edges));
	for (uint32_t arc = 0; arc < graph->arc_count; arc++) {
		const json_t *edge = json_array_get(edges, graph->arcs[arc].label);
		bool forward = json_integer_value(json_object_get(edge, "source")) ==
		               graph->arcs[arc].from;
		const json_t *theirs = json_object_get(edge, forward ? "ecmp_fwd" : "ecmp_bwd");

		cr_expect_float_eq(100 * loads[arc] / loads[busiest],
		                   json_number_value(json_object_get(theirs, "uni")), 0.01);
	}
	routes_free(routes);
}

Test(bounds, spf_loads_equal_topohubs)
{
	AUTO_FREE char *pattern = corpus_path("topohub/*.json");
	glob_t files;

	cr_assert_eq(glob(pattern, 0, NULL, &files), 0);
	for (size_t i = 0; i < files.gl_pathc; i++) {
		json_auto_t *file = json_load_file(files.gl_pathv[i], 0, NULL);
		struct topology topology;
		struct graph *graph;

		cr_assert_eq(topology_load(&topology, files.gl_pathv[i], NULL), 0);
		graph = topology_to_graph(&topology);
		expect_topohub_loads(graph, json_object_get(file, "edges"));
		graph_free(graph);
		topology_free(&topology);
	}
	globfree(&files);
}

Test(bounds, the_optimum_has_a_size_limit)
{
	const size_t routers = 700;
	struct graph *graph = graph_new(NULL, routers, 0);
	AUTO_FREE double *traffic = xcalloc(routers * routers, sizeof(*traffic));

	for (uint32_t router = 1; router < routers; router++) {
		graph_add_link(graph, &(struct graph_link){{{0, 0, 1}, {router, 0, 1}}});
		traffic[router] = 1;
	}
	graph_finish(graph);
	cr_expect_eq(optimum_solve(graph, traffic, false).status, OPTIMUM_TOO_LARGE);
	graph_free(graph);
}
