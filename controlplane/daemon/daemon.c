#include "controlplane/daemon/daemon.h"

#include <sodium.h>
#include <unistd.h>

#include "common/channel/rundir.h"
#include "common/control_client.h"
#include "controlplane/daemon/dispatch.h"

static void join_routing(struct daemon *daemon)
{
	struct interfaces *interfaces = &daemon->interfaces;
	struct protocol *protocol = &daemon->protocol;

	daemon->reload =
		(struct reload){&daemon->files, &daemon->rib, &reconfigure_handlers, daemon};
	*protocol = (struct protocol){&daemon->files, interfaces, &daemon->rib, &dispatch_from_core,
	                              daemon};
	daemon->links = (struct links){interfaces, &daemon->rib, protocol};
	daemon->probes = (struct probes){interfaces, protocol, &daemon->session.queries};
	daemon->installer = (struct installer){
		.files = &daemon->files,
		.protocol = protocol,
		.kernel = daemon->kernel,
		.session = &daemon->session,
		.interfaces = interfaces,
		.rib = &daemon->rib,
		.probes = &daemon->probes,
	};
}

static void join_control(struct daemon *daemon)
{
	daemon->view = (struct view){
		.files = &daemon->files,
		.interfaces = &daemon->interfaces,
		.rib = &daemon->rib,
		.edits = &daemon->edits,
		.kernel = daemon->kernel,
		.reload = &daemon->reload,
		.protocol = &daemon->protocol,
		.session = &daemon->session,
		.probes = &daemon->probes,
		.installer = &daemon->installer,
		.started_us = clock_now_us(),
	};
	daemon->events.view = &daemon->view;
	daemon->controls = (struct controls){
		.view = &daemon->view,
		.events = &daemon->events,
		.edits = &daemon->edits,
		.links = &daemon->links,
		.reload = &daemon->reload,
		.session = &daemon->session,
	};
}

static void open_rib(struct daemon *daemon)
{
	const struct config *config = &daemon->files.config;
	AUTO_FREE char *journal = config_run_path(config, EDITS_FILE_NAME);
	uint64_t seed;

	randombytes_buf(&seed, sizeof(seed));
	interfaces_init(&daemon->interfaces, config);
	rib_init(&daemon->rib, &daemon->interfaces, &config->announce, seed);
	edits_init(&daemon->edits, journal, &daemon->rib, &daemon->interfaces);
	routes_file_begin(&daemon->files.routes, &daemon->rib);
}

/* The lock comes first: a second instance must not touch the files of the first. */
static int open_run_dir(struct daemon *daemon, struct error *err)
{
	const struct config *config = &daemon->files.config;
	AUTO_FREE char *path = config_run_path(config, CONTROL_SOCKET_NAME);
	struct responder responder = {commands_begin, commands_run, &daemon->controls};
	gid_t group;
	int rc = rundir_group(config->router.group, &group, err);

	if (rc < 0)
		return rc;
	daemon->lock_fd = rundir_claim(config->router.run_dir, group, "braid-cp", err);
	if (daemon->lock_fd < 0)
		return daemon->lock_fd;
	daemon_files_store_numbers(&daemon->files);
	edits_resume(&daemon->edits);
	rc = server_open(&daemon->events.server, &responder, &daemon->loop, path, group, err);
	daemon->view.server = daemon->events.server;
	daemon->metrics = metrics_new(path, &daemon->loop);
	return rc < 0 ? rc : metrics_listen(daemon->metrics, &config->metrics, err);
}

int daemon_open(struct daemon *daemon, struct daemon_files *files, struct error *err)
{
	const struct config *config = &daemon->files.config;
	struct loop *loop = &daemon->loop;
	int rc;

	*daemon = (struct daemon){.files = *files, .lock_fd = -1};
	if (sodium_init() < 0)
		abort();
	open_rib(daemon);
	rc = loop_open(loop, err)
	             ?: kernel_open(&daemon->kernel, config, &daemon->interfaces, &daemon->rib,
	                            loop, err);
	join_routing(daemon);
	join_control(daemon);
	links_add_router_id(&daemon->links, config->router.id);
	if (rc == 0)
		rc = protocol_open(&daemon->protocol, loop, err);
	if (rc == 0)
		rc = reload_open(&daemon->reload, loop, err);
	if (rc == 0)
		rc = open_run_dir(daemon, err);
	return rc < 0 ? rc
	              : session_open(&daemon->session, config->router.run_dir,
	                             &dispatch_from_dataplane, daemon, loop, err);
}

void daemon_close(struct daemon *daemon)
{
	/* The server goes first, to release a scrape that waits for it. */
	server_close(daemon->events.server);
	metrics_close(daemon->metrics);
	kernel_close(daemon->kernel);
	query_end(&daemon->reconfiguration.verdict);
	reload_close(&daemon->reload);
	load_meter_stop(&daemon->load);
	session_close(&daemon->session);
	protocol_close(&daemon->protocol);
	vec_free(&daemon->probes.sessions);
	loop_close(&daemon->loop);
	edits_free(&daemon->edits);
	rib_free(&daemon->rib);
	interfaces_free(&daemon->interfaces);
	daemon_files_free(&daemon->files);
	if (daemon->lock_fd >= 0)
		close(daemon->lock_fd);
}

static uint64_t next_turn(struct daemon *daemon, uint64_t now_us)
{
	const uint64_t deadlines[] = {
		daemon->files.routes.applying || rib_is_scanning(&daemon->rib) ? 0 : TIME_NEVER,
		edits_deadline(&daemon->edits),
		reload_deadline(&daemon->reload, now_us),
		protocol_deadline(&daemon->protocol),
		session_deadline(&daemon->session),
		installer_deadline(&daemon->installer),
		probes_deadline(&daemon->probes, now_us),
		load_meter_deadline(&daemon->load),
		server_deadline(daemon->events.server, now_us),
		kernel_deadline(daemon->kernel),
	};
	uint64_t earliest = TIME_NEVER;

	for (size_t i = 0; i < ARRAY_SIZE(deadlines); i++)
		earliest = MIN(earliest, deadlines[i]);
	return earliest;
}

static void measure_load(struct daemon *daemon, uint64_t now_us)
{
	struct session *session = &daemon->session;

	if (daemon->protocol.running && router_adapts(daemon->protocol.router) &&
	    session->connected && !session_is_limited(session))
		load_meter_run(&daemon->load, &session->queries, &daemon->interfaces,
		               daemon->protocol.router, now_us);
	else
		load_meter_stop(&daemon->load);
}

/* protocol.h says why the core waits. */
static bool core_may_start(const struct daemon *daemon)
{
	return daemon->session.connected &&
	       (!daemon->protocol.restarting ||
	        (installer_has_all_routes(&daemon->installer) && !rib_is_scanning(&daemon->rib)));
}

uint64_t daemon_turn(struct daemon *daemon, uint64_t now_us)
{
	struct routes_file *routes = &daemon->files.routes;

	dispatch_receive(daemon, now_us);
	measure_load(daemon, now_us);
	if (!installer_owes_layout(&daemon->installer))
		kernel_trust_names(daemon->kernel);
	reload_run(&daemon->reload, now_us);
	if (routes->applying)
		routes_file_apply(routes, &daemon->rib);
	edits_run(&daemon->edits, !routes->applying, now_us);
	kernel_import(daemon->kernel, now_us);
	/* Or clients would see a hello that has just come as work under way. */
	if (protocol_deadline(&daemon->protocol) == 0)
		protocol_run(&daemon->protocol, clock_now_us());
	server_run(daemon->events.server);
	rib_scan(&daemon->rib);
	if (!daemon->protocol.running && core_may_start(daemon))
		protocol_start(&daemon->protocol);
	protocol_run(&daemon->protocol, clock_now_us());
	if (!server_has_listener(daemon->events.server, STREAM_PACKETS))
		session_stop_capture(&daemon->session);
	installer_send(&daemon->installer, now_us);
	kernel_export(daemon->kernel, daemon->installer.swept, now_us);
	return next_turn(daemon, now_us);
}
