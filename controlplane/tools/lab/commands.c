#include "controlplane/tools/lab/commands.h"

#include <signal.h>
#include <unistd.h>

#include "common/cli.h"
#include "common/units.h"
#include "controlplane/tools/lab/convergence.h"
#include "controlplane/tools/lab/daemons.h"
#include "controlplane/tools/lab/expectation.h"
#include "controlplane/tools/lab/netns.h"
#include "controlplane/tools/lab/router_config.h"
#include "controlplane/tools/lab/status.h"
#include "controlplane/tools/lab/wiring.h"

static volatile sig_atomic_t interrupted;

static void note_interruption(UNUSED int signal)
{
	interrupted = true;
}

/* Half a lab must not stay behind, so these signals wait until it can be removed. */
static void defer_interruptions(void)
{
	struct sigaction action = {.sa_handler = note_interruption, .sa_flags = SA_RESTART};

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	sigaction(SIGHUP, &action, NULL);
}

static int plan(struct lab *lab, const struct invocation *call, struct error *err)
{
	int rc = lab_plan(lab, call->arguments[0], &call->read, err);

	if (rc < 0)
		return rc;
	topology_print_warnings(&lab->topology);
	return router_configs_check(lab, call->settings, err);
}

static int bring_up(struct lab *lab, const struct invocation *call, struct error *err)
{
	int rc = router_configs_install(lab, call->settings, err);

	if (rc == 0)
		rc = wiring_build(lab, err);
	for (uint32_t i = 0; rc == 0 && !interrupted && i < lab->topology.router_count; i++)
		rc = daemons_start(lab, i, err);
	if (rc == 0)
		rc = convergence_wait(lab, call->timeout_us, &interrupted, err);
	return rc;
}

static int take_down(const struct lab *lab, struct error *err)
{
	int rc = wiring_remove(lab, err);

	return rc < 0 ? rc : lab_remove_folder(lab, err);
}

int command_up(struct lab *lab, const struct invocation *call, struct error *err)
{
	struct error cleanup;
	int rc = plan(lab, call, err);

	defer_interruptions();
	if (rc == 0)
		rc = wiring_check_unused(lab, err);
	if (rc == 0)
		rc = lab_create(lab, err);
	if (rc < 0)
		return rc;
	rc = bring_up(lab, call, err);
	if (rc == 0)
		status_print(lab, call->json);
	else if (take_down(lab, &cleanup) < 0)
		cli_warn("%s", cleanup.text);
	return rc;
}

/* A lab that is not up is as the caller wants it. */
int command_down(struct lab *lab, UNUSED const struct invocation *call, struct error *err)
{
	int rc = lab_open(lab, err);

	defer_interruptions();
	if (rc == -ENOENT)
		return lab_remove_folder(lab, err);
	return rc < 0 ? rc : take_down(lab, err);
}

int command_configs(struct lab *lab, const struct invocation *call, struct error *err)
{
	int rc = plan(lab, call, err);

	return rc < 0 ? rc : router_configs_export(lab, call->settings, call->arguments[1], err);
}

int command_status(struct lab *lab, const struct invocation *call, UNUSED struct error *err)
{
	status_print(lab, call->json);
	return 0;
}

int command_exec(struct lab *lab, const struct invocation *call, struct error *err)
{
	int router = lab_find_router(lab, call->arguments[0], err);
	struct lab_text namespace;

	if (router < 0)
		return router;
	namespace = call->in_router ? lab_router_namespace(lab, router)
	                            : lab_host_namespace(lab, router);
	setenv("BRAID_SOCKET", lab_socket(lab, router).text, 1);
	return netns_exec(namespace.text, (const char *const *)call->arguments + 1, err);
}

struct port_list VEC_OF(struct lab_port *);

/* By its interface in the lab, or by its port or circuit id in the file. */
static bool is_named(const struct lab_port *port, const struct topology_link *link,
                     const char *name)
{
	return strcasecmp(port->interface, name) == 0 ||
	       (port->end->port && strcasecmp(port->end->port, name) == 0) ||
	       (link->name && strcasecmp(link->name, name) == 0);
}

/*
 * Both ends of each plain link, or the router's own port on a segment. `peer` names a router, a
 * segment, or a port as is_named() has it.
 */
static struct port_list ports_between(const struct lab *lab, uint32_t router, const char *peer)
{
	int peer_router = lab_find_router(lab, peer, NULL);
	struct port_list found = {0};

	vec_foreach(port, &lab->ports) {
		const struct topology_link *link = &lab->topology.links[port->link];
		bool named = peer_router < 0 && is_named(port, link, peer);
		struct lab_port *other;

		if (port->router != router)
			continue;
		if (link->shared) {
			if (named || (link->name && strcasecmp(link->name, peer) == 0))
				vec_push(&found, port);
			continue;
		}
		other = port->end == link->ends ? port + 1 : port - 1;
		if (named || (int)other->router == peer_router) {
			vec_push(&found, port);
			vec_push(&found, other);
		}
	}
	return found;
}

int command_link(struct lab *lab, const struct invocation *call, struct error *err)
{
	int router = lab_find_router(lab, call->arguments[0], err);
	struct port_list ports;
	int rc;

	if (router < 0)
		return router;
	ports = ports_between(lab, router, call->arguments[1]);
	vec_foreach(port, &ports)
		(*port)->state = call->choice;
	if (ports.count > 0)
		rc = wiring_apply(lab, ports.items, ports.count, err);
	else
		rc = error_set(err, ENOENT, "%s has no link to '%.64s', and is on no such segment",
		               lab->topology.routers[router].name, call->arguments[1]);
	vec_free(&ports);
	return rc;
}

int command_wait(struct lab *lab, const struct invocation *call, struct error *err)
{
	int rc = convergence_wait(lab, call->timeout_us, &interrupted, err);
	struct error problem;

	if (rc == 0 && expectation_check_roles(lab, &problem) < 0)
		cli_warn("%s", problem.text);
	return rc;
}

int command_kill(struct lab *lab, const struct invocation *call, struct error *err)
{
	int router = lab_find_router(lab, call->arguments[0], err);

	return router < 0 ? router : daemon_kill(lab, router, call->choice, err);
}

int command_start(struct lab *lab, const struct invocation *call, struct error *err)
{
	int router = lab_find_router(lab, call->arguments[0], err);
	int rc = router < 0 ? router : daemons_start(lab, router, err);

	return rc < 0 ? rc : daemons_wait_visible(lab, router, err);
}
