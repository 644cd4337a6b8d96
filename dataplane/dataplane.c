#include "dataplane/dataplane.h"

static struct fib *create_fib(const struct config *config)
{
	struct fib_config settings = {
		.hash_seed = config->router.id,
		.max_routes = config->dataplane.max_routes,
		.max_groups = config->dataplane.max_groups,
	};

	vec_foreach(cpu, &config->dataplane.workers)
		settings.numa_nodes |= RTE_BIT64(node_of_cpu(*cpu));
	return fib_create(&settings);
}

/* Without hugepages, the EAL counts all its memory as node 0's. */
static int default_node(const struct config *config)
{
	return rte_eal_has_hugepages() ? node_of_cpu(config->dataplane.workers.items[0]) : 0;
}

int dataplane_open(struct dataplane *dataplane, const struct config *config,
                   const struct devices *devices, struct error *err)
{
	*dataplane = (struct dataplane){.config = config, .devices = devices};

	int rc = ports_open(&dataplane->ports, config, devices, default_node(config), err);

	if (rc < 0)
		return rc;
	dataplane->fib = create_fib(config);
	if (!dataplane->fib)
		return error_set(err, ENOMEM, "cannot reserve address space for the FIB");
	return workers_create(&dataplane->workers, &config->dataplane, &dataplane->ports,
	                      dataplane->fib, err);
}

void dataplane_close(struct dataplane *dataplane)
{
	if (dataplane->fib) {
		workers_destroy(&dataplane->workers);
		fib_destroy(dataplane->fib);
	}
	ports_close(&dataplane->ports);
}
