/* The readers of demands. */
#include <assert.h>
#include <math.h>

#include "controlplane/tools/topology/demands.h"

static void read_for(const char *const names[3], const uint8_t *data, size_t size)
{
	struct topology topology = {0};
	struct demands demands;
	struct error err;

	for (int i = 0; i < 3; i++)
		topology_add_router(&topology, names[i]);
	demands_parse(&demands, &topology, "fuzz", data, size, &err);
	vec_foreach(demand, &demands) {
		assert(demand->from < 3 && demand->to < 3 && demand->from != demand->to);
		assert(demand->rate > 0 && isfinite(demand->rate));
	}
	vec_free(&demands);
	topology_free(&topology);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	read_for((const char *const[]){"a", "b", "c"}, data, size);
	read_for((const char *const[]){"3", "1", "2"}, data, size);
	return 0;
}
