#include "dataplane/dataplane.h"

#include "dataplane/check.h"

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

static int check_on_this_machine(const struct config *config, const struct device *device,
                                 struct error *err)
{
	return check_device(config, device, "/sys", "/lib/firmware", err);
}

int dataplane_open(struct dataplane *dataplane, const struct config *config,
                   const struct devices *devices, struct error *err)
{
	memset(dataplane, 0, sizeof(*dataplane));
	dataplane->config = dataplane->ports.config = config;
	dataplane->devices = devices;
	dataplane->ports.check = check_on_this_machine;
	dataplane->ports.node = default_node(config);

	int rc = ports_open(&dataplane->ports, devices, err);

	if (rc < 0)
		return rc;
	dataplane->fib = create_fib(config);
	if (!dataplane->fib)
		return error_set(err, ENOMEM, "cannot reserve address space for the FIB");
	return workers_create(&dataplane->workers, &config->dataplane, dataplane->fib, err);
}

void dataplane_close(struct dataplane *dataplane)
{
	if (dataplane->fib) {
		workers_destroy(&dataplane->workers);
		fib_destroy(dataplane->fib);
	}
	ports_close(&dataplane->ports);
}
