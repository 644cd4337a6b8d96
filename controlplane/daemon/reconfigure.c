#include "controlplane/daemon/reconfigure.h"

#include "common/channel/layout.h"
#include "common/config/numbering.h"
#include "controlplane/daemon/daemon.h"
#include "controlplane/daemon/reload/changes.h"
#include "controlplane/daemon/reload/restart_keys.h"

/* For the neighbours to move their traffic; only one that is away makes it run out. */
#define PATIENCE_US (3 * SECOND_US)

/* Checking */

static void note_problem(void *context, const struct channel_record *item)
{
	struct reload_job *job = context;
	const struct channel_device *device = item->body;
	const struct interface_config *interface =
		item->type == CHANNEL_DEVICE
			? numbering_find(&job->files.config.interfaces, device->interface)
			: NULL;

	if (interface && device->problem[0])
		reload_warn(job, "interface %s: %s", interface->name, device->problem);
}

static int ask_dataplane(struct daemon *daemon, struct reload_job *job)
{
	static const struct channel_request request = {.query = CHANNEL_CHECK_LAYOUT};
	struct query *verdict = &daemon->reconfiguration.verdict;
	int rc;

	/* braid-dp holds one proposal at a time, and the installer's comes first. */
	if (!verdict->queries &&
	    (!daemon->installer.layout_sent ||
	     !session_propose(&daemon->session, &job->files.config.interfaces)))
		return -EINPROGRESS;
	verdict->visit = note_problem;
	verdict->context = job;
	query_start(verdict, &daemon->session.queries, &request, NULL);
	rc = query_poll(verdict, &job->err);
	if (rc != -EINPROGRESS)
		query_end(verdict);
	return rc;
}

static bool differs_in_layout(const struct daemon *daemon, const struct reload_job *job)
{
	return layout_digest(&job->files.config.interfaces) !=
	       layout_digest(&daemon->files.config.interfaces);
}

static int check_dataplane(struct daemon *daemon, struct reload_job *job)
{
	const struct session *session = &daemon->session;

	if (session->connected && !channel_client_has_layouts(session->channel))
		return config_check_for_old_dataplane(&daemon->files.config, &daemon->interfaces,
		                                      &job->files.config, &job->err);
	if (!differs_in_layout(daemon, job))
		return 0;
	if (session->connected || daemon->reconfiguration.verdict.queries)
		return ask_dataplane(daemon, job);
	reload_warn(job, "braid-dp is not connected, so the devices have not been checked");
	return 0;
}

static void warn_of_effects(struct reload_job *job, const struct interface_config *old)
{
	const struct interface_config *wanted =
		numbering_find(&job->files.config.interfaces, old->number);

	if (changes_disturb(old, wanted))
		reload_warn(job, "interface %s is up, and would %s", old->name,
		            wanted ? "go down for a moment" : "be removed");
	if (wanted && wanted->role != ROLE_EDGE && wanted->mtu != old->mtu)
		reload_warn(job, "interface %s would refuse routers whose mtu is not %u", old->name,
		            wanted->mtu);
	if (wanted && old->twin && wanted->twin && strcmp(old->twin, wanted->twin) != 0)
		reload_warn(job,
		            "the twin %s would become %s, and FRR or keepalived may lose it; "
		            "'twin: %s' keeps its name",
		            old->twin, wanted->twin, old->twin);
}

static int check(void *context, struct reload_job *job)
{
	struct daemon *daemon = context;
	const struct config *config = &job->files.config;
	int rc = config_check_reloadable(&daemon->files.config, config, &job->err)
	                 ?: protocol_check(&daemon->protocol, config, &job->err)
	                 ?: check_dataplane(daemon, job)
	                 ?: metrics_check(daemon->metrics, &config->metrics, &job->err);

	if (rc < 0 || job->kind != RELOAD_CHECK)
		return rc;
	interface_foreach(interface, &daemon->interfaces)
		if (interface_is_up(interface))
			warn_of_effects(job, interface->config);
	return 0;
}

/* Applying */

/* Returns whether any link is concerned. */
static bool impose(struct daemon *daemon, const struct config *config, enum admin_state state)
{
	bool any = false;

	interface_foreach(interface, &daemon->interfaces) {
		const struct interface_config *wanted =
			numbering_find(&config->interfaces, interface->number);
		bool concerned = state == ADMIN_DRAINED
		                         ? changes_need_drain(interface->config, wanted)
		                         : changes_disturb(interface->config, wanted);

		if (!concerned || !interface_is_up(interface))
			continue;
		interface->imposed = state;
		links_changed(&daemon->links, interface);
		any = true;
	}
	return any;
}

static bool step_is_over(const struct daemon *daemon)
{
	uint64_t spent_us = clock_now_us() - daemon->reconfiguration.since_us;

	return spent_us >= PATIENCE_US || !daemon->session.connected ||
	       (spent_us >= INTERFACE_GOODBYE_US && installer_has_converged(&daemon->installer));
}

static void leave_interfaces(struct daemon *daemon, const struct config *config)
{
	interface_foreach(interface, &daemon->interfaces) {
		const struct interface_config *wanted =
			numbering_find(&config->interfaces, interface->number);

		links_drop_subnets(&daemon->links, interface);
		interface->imposed = ADMIN_UP;
		if (changes_disturb(interface->config, wanted))
			interface_forget_link(interface);
		if (wanted)
			edits_reconfigure(&daemon->edits, interface, wanted);
		else
			protocol_remove_interface(&daemon->protocol, interface->number);
	}
}

/* Leaves the old files in `files`. */
static void exchange(struct daemon *daemon, struct daemon_files *files)
{
	struct daemon_files old = daemon->files;

	leave_interfaces(daemon, &files->config);
	daemon->files = *files;
	*files = old;

	log_set_level(daemon->files.config.router.log_level);
	daemon_files_store_numbers(&daemon->files);
	interfaces_arrange(&daemon->interfaces, &daemon->files.config);
	probes_drop_absent(&daemon->probes);
	protocol_reconfigure(&daemon->protocol);
	interface_foreach(interface, &daemon->interfaces)
		links_changed(&daemon->links, interface);
	kernel_reconfigure(daemon->kernel, &old.config);
	installer_resend_settings(&daemon->installer);
	edits_make(&daemon->edits, &(struct edit){EDIT_RELOAD}, NULL);
	routes_file_begin(&daemon->files.routes, &daemon->rib);
}

/* All that can fail, so it comes first. A rollback goes on without it. */
static int take_resources(struct daemon *daemon, struct reload_job *job)
{
	const struct config *config = &job->files.config;
	int rc = kernel_prepare(daemon->kernel, config, &job->err)
	                 ?: metrics_listen(daemon->metrics, &config->metrics, &job->err);

	if (rc == 0 || job->kind != RELOAD_ROLLBACK)
		return rc;
	log_error("not rolled back: %s", job->err.text);
	reload_warn(job, "not rolled back: %s", job->err.text);
	return 0;
}

static int apply(void *context, struct reload_job *job)
{
	struct daemon *daemon = context;
	struct reconfiguration *state = &daemon->reconfiguration;
	int rc = state->step == RECONFIGURE_BEGIN ? take_resources(daemon, job)
	         : step_is_over(daemon)           ? 0
	                                          : -EINPROGRESS;

	if (rc < 0)
		return rc;
	if (state->step != RECONFIGURE_GOODBYE &&
	    impose(daemon, &job->files.config,
	           state->step == RECONFIGURE_BEGIN ? ADMIN_DRAINED : ADMIN_DOWN)) {
		state->step++;
		state->since_us = clock_now_us();
		return -EINPROGRESS;
	}
	state->step = RECONFIGURE_BEGIN;
	job->new_layout = differs_in_layout(daemon, job);
	if (job->new_layout)
		load_meter_stop(&daemon->load);
	exchange(daemon, &job->files);
	return 0;
}

static void settle(void *context)
{
	edits_forget_absent(&((struct daemon *)context)->edits);
}

static void report(void *context, const struct reload_job *job)
{
	events_reload(&((struct daemon *)context)->events, job);
}

const struct reload_handlers reconfigure_handlers = {check, apply, settle, report};
