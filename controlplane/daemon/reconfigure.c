#include "controlplane/daemon/reconfigure.h"

#include "common/config/numbering.h"
#include "controlplane/daemon/daemon.h"
#include "controlplane/daemon/reload/restart_keys.h"

/* Leaves the old files in `files`. */
static void apply(struct daemon *daemon, struct daemon_files *files)
{
	struct daemon_files old = daemon->files;

	daemon->files = *files;
	*files = old;

	log_set_level(daemon->files.config.router.log_level);
	interface_foreach(interface, &daemon->interfaces) {
		links_drop_subnets(&daemon->links, interface);
		edits_reconfigure(
			&daemon->edits, interface,
			numbering_find(&daemon->files.config.interfaces, interface->number));
		links_changed(&daemon->links, interface);
	}
	protocol_reconfigure(&daemon->protocol);
	kernel_reconfigure(daemon->kernel, &files->config);
	installer_resend_settings(&daemon->installer);
	edits_make(&daemon->edits, &(struct edit){EDIT_RELOAD}, NULL);
	routes_file_begin(&daemon->files.routes, &daemon->rib);
}

/* braid-dp sizes its buffers when it starts. */
static int check_mtus(const struct daemon *daemon, const struct config *new, struct error *err)
{
	interface_foreach(interface, &daemon->interfaces) {
		uint16_t mtu = numbering_find(&new->interfaces, interface->number)->mtu;
		uint16_t limit = daemon->session.connected ? interface->link.mtu_limit : 0;

		if (limit && mtu > limit && mtu != interface->config->mtu)
			return error_set(
				err, EPERM,
				"raising the mtu of interface %s above %u needs a restart of braid-dp",
				interface->config->name, limit);
	}
	return 0;
}

static int check_and_apply(void *context, struct daemon_files *files, struct error *err)
{
	struct daemon *daemon = context;
	int rc = config_check_reloadable(&daemon->files.config, &files->config, err)
	                 ?: protocol_check(&daemon->protocol, &files->config, err)
	                 ?: check_mtus(daemon, &files->config, err);

	if (rc == 0)
		apply(daemon, files);
	return rc;
}

static void on_finished(void *context)
{
	events_reload(&((struct daemon *)context)->events);
}

const struct reload_handlers reconfigure_handlers = {check_and_apply, on_finished};
