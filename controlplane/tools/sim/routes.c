/* braid-sim routes: every router's next hops towards every other. */
#include <jansson.h>

#include "common/log.h"
#include "common/progress.h"
#include "common/units.h"
#include "controlplane/algorithms/algorithm.h"
#include "controlplane/tools/sim/arguments.h"
#include "controlplane/tools/sim/commands.h"
#include "controlplane/tools/sim/engine/traffic.h"
#include "controlplane/tools/topology/graph.h"

static const char help[] =
	"Usage: braid-sim routes [OPTION]... FILE\n"
	"Print the next hops and their shares for each pair of routers.\n"
	"\n"
	"  --algorithm A   lbra (default), balanced, adaptive, mara, spf, hop-limited or\n"
	"                  distance-vector\n"
	"  --demands FILE  for adaptive: the traffic that the weights settle under (none)\n"
	"  --hop-limit K   for hop-limited (auto: the hop diameter)\n"
	"  --from ROUTER   only this router's routes\n"
	"  --to ROUTER     only the routes to this router\n"
	"  --json          print JSON, in which routers are numbered from 0 in file order\n" READ_OPTIONS_HELP
		READ_DEMAND_OPTIONS_HELP;

struct request {
	struct sim_options options;
	struct read_options read;
	const char *from, *to, *demands;
	bool json;
};

/* Routes come from an algorithm, or under distance-vector or traffic from the protocol itself. */
struct listing {
	const struct topology *topology;
	const struct demands *demands;
	struct graph *graph;
	struct routes *routes;
	struct sim *sim;
	int from, to; /* a router, or negative for all */
};

/* The part of a route that leads to one neighbour, over one link or several. */
struct via {
	uint32_t router;
	double share;
};

struct answer {
	uint32_t from, to;
	const char *refusal; /* why there is no route, or NULL */
	uint32_t count;
	struct via via[ROUTE_MAX_HOPS];
};

static void add_share(struct answer *answer, uint32_t router, double share)
{
	struct via *via = answer->via;

	while (via < answer->via + answer->count && via->router != router)
		via++;
	answer->count += via == answer->via + answer->count;
	*via = (struct via){router, via->share + share};
}

static int compare_via(const void *a, const void *b)
{
	return COMPARE(((const struct via *)a)->router, ((const struct via *)b)->router);
}

static struct answer look_up(const struct listing *listing, uint32_t from, uint32_t to)
{
	struct answer answer = {.from = from, .to = to};

	if (listing->sim) {
		const struct sim_route *route = sim_route(listing->sim, from, to);
		double total = 0;

		for (unsigned i = 0; route && i < route->hop_count; i++)
			total += route->hops[i].weight;
		for (unsigned i = 0; route && i < route->hop_count; i++)
			add_share(&answer, sim_node_of(listing->sim, route->hops[i].peer),
			          route->hops[i].weight / total);
	} else {
		struct route route = routes_get(listing->routes, from, to);

		for (uint32_t i = 0; i < route.hop_count; i++)
			add_share(&answer, route.hops[i].neighbor, route_share(&route, i));
		if (route.status == ROUTE_BEYOND_HOP_LIMIT)
			answer.refusal = "beyond the hop limit";
	}
	if (!answer.count && !answer.refusal)
		answer.refusal = "unreachable";
	qsort(answer.via, answer.count, sizeof(answer.via[0]), compare_via);
	return answer;
}

/* Steps `pair` through the wanted pairs, starting from 0. Returns false after the last. */
static bool next_answer(const struct listing *listing, uint64_t *pair, struct answer *answer)
{
	uint64_t count = listing->topology->router_count;

	while (*pair < count * count) {
		int from = (int)(*pair / count), to = (int)(*pair % count);

		++*pair;
		if (from != to && (listing->from < 0 || listing->from == from) &&
		    (listing->to < 0 || listing->to == to)) {
			*answer = look_up(listing, from, to);
			return true;
		}
	}
	return false;
}

static void print_text(const struct listing *listing)
{
	const struct topology_router *routers = listing->topology->routers;
	struct answer answer;

	for (uint64_t pair = 0; next_answer(listing, &pair, &answer);) {
		printf("%s -> %s: %s", routers[answer.from].name, routers[answer.to].name,
		       answer.refusal ? answer.refusal : "via");
		for (uint32_t i = 0; i < answer.count; i++)
			printf("%s %s %.1f%%", i ? "," : "", routers[answer.via[i].router].name,
			       100 * answer.via[i].share);
		putchar('\n');
	}
}

/* Written as it goes: a thousand routers have a million routes. */
static void print_json_list(const struct listing *listing, bool refused)
{
	const char *separator = "";
	struct answer answer;

	for (uint64_t pair = 0; next_answer(listing, &pair, &answer);) {
		if (refused != (answer.refusal != NULL))
			continue;
		printf("%s\n{\"from\": %u, \"to\": %u, ", separator, answer.from, answer.to);
		separator = ",";
		if (refused) {
			printf("\"reason\": \"%s\"}", answer.refusal);
			continue;
		}
		fputs("\"via\": [", stdout);
		for (uint32_t i = 0; i < answer.count; i++)
			printf("%s{\"router\": %u, \"weight\": %.12g}", i ? ", " : "",
			       answer.via[i].router, answer.via[i].share);
		fputs("]}", stdout);
	}
}

static void print_json(const struct listing *listing, const char *algorithm)
{
	json_auto_t *names = json_array();

	for (uint32_t i = 0; i < listing->topology->router_count; i++)
		json_array_append_new(names, json_string(listing->topology->routers[i].name));
	printf("{\"algorithm\": \"%s\", \"routers\": ", algorithm);
	json_dumpf(names, stdout, 0);
	fputs(", \"routes\": [", stdout);
	print_json_list(listing, false);
	fputs("], \"no_route\": [", stdout);
	print_json_list(listing, true);
	puts("]}");
}

static int compute(struct listing *listing, const struct sim_options *options, struct error *err)
{
	const struct algorithm *algorithm = algorithm_find(options->settings.algorithm);
	int rc;

	if (algorithm && !(algorithm->adapts && listing->demands->count)) {
		listing->graph = topology_to_graph(listing->topology);
		listing->routes = routes_compute(
			listing->graph,
			&(struct route_options){
				.algorithm = algorithm,
				.source = listing->from < 0 ? ROUTES_ALL_SOURCES
		                                            : (uint32_t)listing->from,
				.hop_limit = options->settings.hop_limit,
			});
		return 0;
	}
	rc = sim_create(listing->topology, options, &listing->sim, err);
	if (rc == 0 && !sim_settle(listing->sim))
		rc = error_set(err, ETIMEDOUT, "the network did not converge");
	if (rc == 0 && algorithm) {
		sim_traffic_set(listing->sim, listing->demands);
		if (!sim_traffic_settle(listing->sim))
			log_warning("the weights had not come to rest; these are the last");
	}
	progress_clear();
	return rc;
}

/* By its name, or else by the number that it has in JSON. */
static int find_router(const struct topology *topology, const char *name, int *index,
                       struct error *err)
{
	uint64_t number;

	*index = name ? topology_find_router(topology, name) : -1;
	if (!name || *index >= 0)
		return 0;
	if (uint_parse(name, 0, topology->router_count - 1, &number, NULL) < 0)
		return error_set(err, ENOENT, "no router is called '%s'", name);
	*index = (int)number;
	return 0;
}

static int list_routes(const struct topology *topology, const struct demands *demands,
                       const struct request *request)
{
	struct listing listing = {topology, demands};
	int status = EXIT_SUCCESS;
	struct error err;

	if (find_router(topology, request->from, &listing.from, &err) < 0 ||
	    find_router(topology, request->to, &listing.to, &err) < 0 ||
	    compute(&listing, &request->options, &err) < 0)
		status = cli_fail(&err);
	else if (request->json)
		print_json(&listing, request->options.settings.algorithm);
	else
		print_text(&listing);
	sim_destroy(listing.sim);
	routes_free(listing.routes);
	graph_free(listing.graph);
	return status;
}

int routes_command(int argc, char **argv)
{
	static const struct option options[] = {
		{"from", required_argument, NULL, 'f'},
		{"to", required_argument, NULL, 't'},
		{"demands", required_argument, NULL, 'd'},
		{"json", no_argument, NULL, 'j'},
		{"algorithm", required_argument, NULL, OPTION_ALGORITHM},
		{"hop-limit", required_argument, NULL, OPTION_HOP_LIMIT},
		READ_OPTIONS,
		READ_DEMAND_OPTIONS,
		CLI_COMMON_OPTIONS,
	};
	struct request request = {.options = sim_default_options()};
	struct topology topology = {0};
	struct demands demands = {0};
	int status;

	request.options.progress = true;
	for (int option; (option = getopt_long(argc, argv, "hV", options, NULL)) != -1;) {
		if (option == 'f')
			request.from = optarg;
		else if (option == 't')
			request.to = optarg;
		else if (option == 'd')
			request.demands = optarg;
		else if (option == 'j')
			request.json = true;
		else if (!arguments_take(option, options, help, &request.options, &request.read,
		                         &status))
			return status;
	}
	status = arguments_load_traffic(argc, argv, request.demands, &request.read, &topology,
	                                &demands);
	if (status == EXIT_SUCCESS)
		status = list_routes(&topology, &demands, &request);
	vec_free(&demands);
	topology_free(&topology);
	return status;
}
