/* The readers of demands. */
#include <assert.h>
#include <math.h>

#include "controlplane/tools/topology/demands.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct topology topology = {0};
	struct demands demands;
	struct error err;

	topology_add_router(&topology, "a");
	topology_add_router(&topology, "b");
	topology_add_router(&topology, "c");
	demands_parse(&demands, &topology, "fuzz", data, size, &err);
	vec_foreach(demand, &demands) {
		assert(demand->from < 3 && demand->to < 3 && demand->from != demand->to);
		assert(demand->rate > 0 && isfinite(demand->rate));
	}
	vec_free(&demands);
	topology_free(&topology);
	return 0;
}
