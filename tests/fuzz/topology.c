/* Every topology reader. What one accepts must come back the same through each writer. */
#include <assert.h>

#include "common/alloc.h"
#include "controlplane/tools/topology/graph.h"
#include "controlplane/tools/topology/load.h"
#include "controlplane/topology/write.h"

static void check_round_trip(const struct topology *topology,
                             void (*write)(const struct topology *, FILE *))
{
	AUTO_FREE char *text = NULL;
	struct topology again;
	struct error err;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	write(topology, out);
	fclose(out);
	if (topology_parse(&again, "again", text, size, &err) < 0) {
		fprintf(stderr, "%s\n%s", err.text, text);
		abort();
	}
	assert(again.router_count == topology->router_count);
	assert(again.link_count == topology->link_count);
	for (uint32_t i = 0; i < again.router_count; i++)
		assert(strcmp(again.routers[i].name, topology->routers[i].name) == 0);
	topology_free(&again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct topology topology;
	struct error err;

	if (topology_parse(&topology, "fuzz", data, size, &err) < 0)
		return 0;
	graph_free(topology_to_graph(&topology));
	check_round_trip(&topology, topology_write_yaml);
	check_round_trip(&topology, topology_write_json);
	topology_free(&topology);
	return 0;
}
