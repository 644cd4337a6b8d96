#include "tests/unit/sim/network.h"

#include <criterion/criterion.h>

#include "controlplane/tools/sim/script.h"
#include "controlplane/tools/topology/load.h"

struct topology *network_parse(const char *yaml)
{
	struct topology *topology = xcalloc(1, sizeof(*topology));
	struct error err;

	cr_assert_eq(topology_parse(topology, "net.yaml", yaml, strlen(yaml), &err), 0, "%s",
	             err.text);
	return topology;
}

struct topology *network_generate(struct topology_recipe recipe)
{
	struct topology *topology = xcalloc(1, sizeof(*topology));
	struct error err;

	cr_assert_eq(topology_generate(topology, &recipe, &err), 0, "%s", err.text);
	return topology;
}

struct sim_options network_options(const char *algorithm, const char *distribution)
{
	struct sim_options options = sim_default_options();

	options.settings.distribution = distribution;
	options.settings.no_routes = !algorithm;
	if (algorithm)
		options.settings.algorithm = algorithm;
	return options;
}

struct sim *network_start(struct topology *topology, struct sim_options options)
{
	struct error err;
	struct sim *sim;

	cr_assert_eq(sim_create(topology, &options, &sim, &err), 0, "%s", err.text);
	cr_assert(sim_settle(sim));
	return sim;
}

void network_free(struct sim *sim)
{
	struct topology *topology = (struct topology *)sim->topology;

	sim_destroy(sim);
	topology_free(topology);
	free(topology);
}

void network_play(struct sim *sim, const char *text)
{
	AUTO_FREE char *copy = xstrdup(text);
	struct script script = {0};
	struct error err;

	cr_assert_eq(script_parse(sim, copy, &script, &err), 0, "%s", err.text);
	script_play(sim, &script);
	vec_free(&script);
}
