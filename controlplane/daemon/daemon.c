#include "controlplane/daemon/daemon.h"

#include <sodium.h>
#include <unistd.h>

#include "common/channel/rundir.h"
#include "controlplane/ctl/client.h"
#include "controlplane/daemon/control/server.h"
#include "controlplane/daemon/kernel/kernel.h"
#include "controlplane/daemon/metrics.h"

static void add_connected(struct daemon *daemon, const struct ip_prefix *subnet, uint16_t interface)
{
	struct rib_route route = {.source = RIB_CONNECTED, .rank = interface, .announce = true};

	rib_set(&daemon->rib, subnet, &route, NULL);
}

static void set_subnets(struct daemon *daemon, const struct interface *interface, bool present)
{
	vec_foreach(address, &interface->config->addresses) {
		struct ip_prefix subnet = ip_prefix_network(address);

		if (present)
			add_connected(daemon, &subnet, interface->index);
		else
			rib_del(&daemon->rib, &subnet, RIB_CONNECTED, interface->index);
	}
}

void daemon_drop_subnets(struct daemon *daemon, const struct interface *interface)
{
	set_subnets(daemon, interface, false);
}

void daemon_interface_changed(struct daemon *daemon, const struct interface *interface)
{
	set_subnets(daemon, interface, interface_is_up(interface));
	daemon->rib.groups.unresolved = true;
	protocol_set_interface(daemon, interface);
}

static void open_rib(struct daemon *daemon)
{
	struct ip_addr id = ip_addr_from_u32(daemon->config.router.id);
	struct ip_prefix own = ip_prefix_of_host(&id);
	AUTO_FREE char *journal = config_run_path(&daemon->config, EDITS_FILE_NAME);
	uint64_t seed;

	randombytes_buf(&seed, sizeof(seed));
	interfaces_init(&daemon->interfaces, &daemon->config);
	rib_init(&daemon->rib, &daemon->interfaces, &daemon->config.announce, seed);
	edits_init(&daemon->edits, journal, &daemon->rib, &daemon->interfaces);
	if (ip_addr_is_unicast(&id))
		add_connected(daemon, &own, CHANNEL_NO_INTERFACE);
	routes_file_begin(&daemon->routes_file, &daemon->rib);
}

/* The lock comes first: a second instance must not touch the files of the first. */
static int open_run_dir(struct daemon *daemon, struct error *err)
{
	const struct identity_config *router = &daemon->config.router;
	AUTO_FREE char *path = config_run_path(&daemon->config, CONTROL_SOCKET_NAME);
	gid_t group;
	int rc = rundir_group(router->group, &group, err);

	if (rc < 0)
		return rc;
	daemon->lock_fd = rundir_claim(router->run_dir, group, "braid-cp", err);
	if (daemon->lock_fd < 0)
		return daemon->lock_fd;
	edits_resume(&daemon->edits);
	rc = server_open(&daemon->server, daemon, path, group, err);
	return rc < 0 ? rc : metrics_open(&daemon->metrics, &daemon->config.metrics, path, err);
}

int daemon_open(struct daemon *daemon, struct daemon_files *files, struct error *err)
{
	int rc;

	*daemon = (struct daemon){
		.config = files->config,
		.keys = files->keys,
		.routes_file = files->routes,
		.lock_fd = -1,
		.started_us = clock_now_us(),
	};
	if (sodium_init() < 0)
		abort();
	open_rib(daemon);
	rc = loop_open(&daemon->loop, err);
	if (rc == 0)
		rc = protocol_open(daemon, err);
	if (rc == 0)
		rc = reload_open(daemon, err);
	if (rc == 0)
		rc = open_run_dir(daemon, err);
	if (rc == 0)
		rc = kernel_open(&daemon->kernel, &daemon->config, &daemon->interfaces,
		                 &daemon->rib, &daemon->loop, err);
	return rc < 0 ? rc : dataplane_open(daemon, err);
}

void daemon_close(struct daemon *daemon)
{
	/* The server goes first, to release a scrape that waits for it. */
	server_close(daemon->server);
	metrics_close(daemon->metrics);
	kernel_close(daemon->kernel);
	reload_close(daemon);
	load_meter_stop(&daemon->load);
	dataplane_close(daemon);
	protocol_close(daemon);
	vec_free(&daemon->probes.sessions);
	loop_close(&daemon->loop);
	edits_free(&daemon->edits);
	rib_free(&daemon->rib);
	vec_free(&daemon->interfaces);
	routes_file_free(&daemon->routes_file);
	config_free(&daemon->config);
	sodium_memzero(&daemon->keys, sizeof(daemon->keys));
	if (daemon->lock_fd >= 0)
		close(daemon->lock_fd);
}

bool daemon_has_all_routes(const struct daemon *daemon)
{
	return !daemon->routes_file.applying && !kernel_is_importing(daemon->kernel) &&
	       daemon->rib.groups.watches.unreported == 0;
}

static uint64_t next_turn(struct daemon *daemon, uint64_t now_us)
{
	const uint64_t deadlines[] = {
		daemon->routes_file.applying || rib_is_scanning(&daemon->rib) ? 0 : TIME_NEVER,
		edits_deadline(&daemon->edits),
		protocol_deadline(daemon),
		dataplane_deadline(daemon),
		probes_deadline(&daemon->probes, now_us),
		load_meter_deadline(&daemon->load),
		server_deadline(daemon->server, now_us),
		kernel_deadline(daemon->kernel),
	};
	uint64_t earliest = TIME_NEVER;

	for (size_t i = 0; i < ARRAY_SIZE(deadlines); i++)
		earliest = MIN(earliest, deadlines[i]);
	return earliest;
}

static void measure_load(struct daemon *daemon, uint64_t now_us)
{
	struct dataplane *dataplane = &daemon->dataplane;

	if (daemon->protocol.running && router_adapts(daemon->protocol.router) &&
	    dataplane->connected && !channel_client_translates(dataplane->channel))
		load_meter_run(&daemon->load, &dataplane->queries, &daemon->interfaces,
		               daemon->protocol.router, now_us);
}

uint64_t daemon_turn(struct daemon *daemon, uint64_t now_us)
{
	dataplane_receive(daemon, now_us);
	measure_load(daemon, now_us);
	reload_run(daemon);
	if (daemon->routes_file.applying)
		routes_file_apply(&daemon->routes_file, &daemon->rib);
	edits_run(&daemon->edits, !daemon->routes_file.applying, now_us);
	kernel_import(daemon->kernel, now_us);
	/* Or clients would see a hello that has just come as work under way. */
	if (protocol_deadline(daemon) == 0)
		protocol_run(daemon, clock_now_us());
	server_run(daemon->server);
	rib_scan(&daemon->rib);
	protocol_run(daemon, clock_now_us());
	dataplane_send(daemon, now_us);
	kernel_export(daemon->kernel, daemon->dataplane.swept, now_us);
	return next_turn(daemon, now_us);
}
