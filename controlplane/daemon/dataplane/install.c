#include "controlplane/daemon/dataplane/install.h"

#include "common/rng.h"
#include "controlplane/daemon/dataplane/gateways.h"

#define RETRY_MIN_US (100 * MILLISECOND_US)
#define RETRY_MAX_US (10 * SECOND_US)
/* While braid-dp is away nothing pushes back, so the queue is emptied a slice at a time. */
#define DISCARD_SLICE 16384

static void *put(struct installer *installer, enum channel_type type, size_t count)
{
	void *body = channel_client_put(installer->session->channel, type, count);

	installer->operations += body != NULL;
	return body;
}

static bool send_layout(struct installer *installer)
{
	struct session *session = installer->session;

	return !channel_client_has_layouts(session->channel) ||
	       (session_propose(session, &installer->files->config.interfaces) &&
	        put(installer, CHANNEL_LAYOUT_COMMIT, 0));
}

static bool send_keys(struct installer *installer)
{
	struct keyring *keys = put(installer, CHANNEL_KEYS_SET, 0);

	if (keys)
		*keys = installer->files->keys;
	return keys;
}

static bool send_timers(struct installer *installer)
{
	const struct dataplane_config *config = &installer->files->config.dataplane;
	struct channel_timers *timers;

	if (!channel_client_has_layouts(installer->session->channel))
		return true;
	timers = put(installer, CHANNEL_TIMERS_SET, 0);
	if (timers)
		*timers =
			(struct channel_timers){config->neighbor_reachable_us,
		                                config->neighbor_retransmit_us, config->icmp_rate};
	return timers;
}

static bool send_interface(struct installer *installer, const struct interface *interface)
{
	const struct interface_config *config = interface->config;
	struct channel_interface *settings =
		put(installer, CHANNEL_INTERFACE_SET, config->addresses.count);

	if (!settings)
		return false;
	settings->interface = interface->number;
	settings->mtu = config->mtu;
	settings->enabled = interface->admin != ADMIN_DOWN;
	settings->role = config->role;
	for (size_t i = 0; i < config->addresses.count; i++)
		settings->addresses[i] = config->addresses.items[i];
	return true;
}

static bool send_source_check(struct installer *installer, const struct interface *interface)
{
	struct channel_source_check *check;

	if (interface->cannot_check_sources) {
		if (interface->config->source_check)
			log_warning(
				"interface %s: source-check does nothing until braid-dp, which is "
				"of an older release, is restarted",
				interface->config->name);
		return true;
	}
	check = put(installer, CHANNEL_SOURCE_CHECK_SET, 0);
	if (check)
		*check = (struct channel_source_check){interface->number,
		                                       interface->config->source_check};
	return check;
}

static bool send_neighbors(struct installer *installer, const struct interface *interface)
{
	struct neighbor_list neighbors = {0};
	struct channel_neighbors *set;

	vec_foreach(neighbor, &interface->config->neighbors)
		vec_push(&neighbors, *neighbor);
	kernel_append_neighbors(installer->kernel, interface->number, &neighbors);
	set = put(installer, CHANNEL_NEIGHBORS_SET, neighbors.count);
	if (set)
		set->interface = interface->number;
	for (size_t i = 0; set && i < neighbors.count; i++) {
		set->neighbors[i].interface = interface->number;
		set->neighbors[i].address = neighbors.items[i].address;
		set->neighbors[i].mac = neighbors.items[i].mac;
	}
	vec_free(&neighbors);
	return set;
}

/* Bandwidths change by a reload, by command and with a port's speed, so they are compared here. */
static bool send_rebalance(struct installer *installer)
{
	bool enabled = protocol_rebalances(installer->protocol);
	struct channel_rebalance *settings;
	uint64_t digest = 1 + enabled;

	/* Until then, the algorithm in force is not known. */
	if (installer->protocol->restarting && !protocol_is_synchronised(installer->protocol))
		return true;
	interface_foreach(interface, installer->interfaces)
		digest = enabled ? mix64(digest + interface_bandwidth(interface)) : digest;
	if (digest == installer->rebalance_sent)
		return true;
	settings = put(installer, CHANNEL_REBALANCE_SET, interfaces_span(installer->interfaces));
	if (!settings)
		return false;
	settings->enabled = enabled;
	interface_foreach(interface, installer->interfaces)
		settings->bandwidths[interface->number] = interface_bandwidth(interface);
	installer->rebalance_sent = digest;
	return true;
}

static bool send_watches(struct installer *installer)
{
	return gateways_send(&installer->rib->groups.watches, &installer->files->config.gateways,
	                     installer->session->channel);
}

static bool has_export_source(const struct config *config, const struct interface *interface)
{
	vec_foreach(source, &config->kernel.export_sources)
		vec_foreach(own, &interface->config->addresses)
			if (ip_addr_equal(source, &own->addr))
				return true;
	return false;
}

/* Linux drops the routes from a source that no twin has, so one that moves must arrive first. */
static bool send_interfaces(struct installer *installer, bool with_sources, uint64_t now_us)
{
	interface_foreach(interface, installer->interfaces) {
		if (interface->send_at_us > now_us ||
		    has_export_source(&installer->files->config, interface) != with_sources)
			continue;
		if (!send_source_check(installer, interface) ||
		    !send_interface(installer, interface) || !send_neighbors(installer, interface))
			return false;
		interface->send_at_us = TIME_NEVER;
	}
	return true;
}

static bool send_settings(struct installer *installer, uint64_t now_us)
{
	if (!installer->marked && !put(installer, CHANNEL_SYNC_BEGIN, 0))
		return false;
	installer->marked = true;
	if (!installer->layout_sent && !send_layout(installer))
		return false;
	installer->layout_sent = true;
	if (!installer->keys_sent && !(send_keys(installer) && send_timers(installer)))
		return false;
	installer->keys_sent = true;
	return send_interfaces(installer, true, now_us) &&
	       send_interfaces(installer, false, now_us) && send_rebalance(installer) &&
	       probes_send(installer->probes, now_us) && send_watches(installer);
}

void installer_resend_settings(struct installer *installer)
{
	installer->session->proposal = NULL;
	installer->layout_sent = false;
	installer->keys_sent = false;
	installer->rebalance_sent = 0;
	installer->settings_failed = false;
	interface_foreach(interface, installer->interfaces)
		interface->send_at_us = 0;
	probes_resend(installer->probes, false);
	watches_resend(&installer->rib->groups.watches);
}

void installer_begin_session(struct installer *installer)
{
	installer->retry_at_us = TIME_NEVER;
	installer_resend_settings(installer);
	rib_resend_all(installer->rib);
}

void installer_end_session(struct installer *installer)
{
	installer->marked = false;
	installer->swept = false;
}

static bool send_group(struct installer *installer, const struct group *group)
{
	size_t count = group->references ? group->hops.count : 0;
	struct channel_group *operation;

	if (!group->references && !group->sent)
		return true;
	operation =
		put(installer, group->references ? CHANNEL_GROUP_SET : CHANNEL_GROUP_DEL, count);
	if (!operation)
		return false;
	operation->key = group->key;
	operation->discard = group->discard;
	operation->pinned = group_is_pinned(group);
	operation->ends_hold = group->ends_hold;
	for (size_t i = 0; i < count; i++)
		operation->hops[i] = group->hops.items[i];
	return true;
}

static bool send_groups(struct installer *installer)
{
	const struct group *group;

	while ((group = groups_next_change(&installer->rib->groups)) &&
	       send_group(installer, group))
		groups_commit_change(&installer->rib->groups);
	return !group;
}

static bool send_route(struct installer *installer, const struct rib_entry *entry)
{
	const struct group *group = rib_wanted(entry);
	struct channel_route *route =
		put(installer, group ? CHANNEL_ROUTE_ADD : CHANNEL_ROUTE_DEL, 0);

	if (!route)
		return false;
	route->prefix = entry->prefix;
	route->group = group ? group->key : 0;
	return true;
}

/* After a restart, a prefix's first route may be worse than the one braid-dp still has. */
static bool may_send_routes(const struct installer *installer)
{
	return !installer->protocol->restarting || protocol_is_synchronised(installer->protocol);
}

static bool send_routes(struct installer *installer)
{
	const struct rib_entry *entry;

	while ((entry = rib_next_change(installer->rib)) && send_route(installer, entry))
		rib_commit_change(installer->rib);
	return !entry;
}

void installer_send_ahead(struct installer *installer)
{
	if (!installer->marked || !installer->layout_sent ||
	    (!groups_next_change(&installer->rib->groups) && !rib_has_changes(installer->rib)))
		return;
	if (send_watches(installer) && send_groups(installer) && may_send_routes(installer))
		send_routes(installer);
	channel_client_flush(installer->session->channel);
}

/* The next session sends everything anyway. */
static void discard_changes(struct rib *rib)
{
	for (int i = 0; i < DISCARD_SLICE && rib_next_change(rib); i++)
		rib_commit_change(rib);
	while (groups_next_change(&rib->groups))
		groups_commit_change(&rib->groups);
	while (watches_next_change(&rib->groups.watches))
		watches_commit_change(&rib->groups.watches);
}

bool installer_has_all_routes(const struct installer *installer)
{
	return !installer->files->routes.applying && !kernel_is_importing(installer->kernel) &&
	       installer->rib->groups.watches.unreported == 0;
}

static void sweep(struct installer *installer)
{
	if (installer->swept || !protocol_is_synchronised(installer->protocol) ||
	    !installer_has_all_routes(installer) || rib_is_scanning(installer->rib) ||
	    !put(installer, CHANNEL_SYNC_END, 0))
		return;
	installer->swept = true;
	log_info("braid-dp is synchronised");
}

const char *installer_route_error(int error)
{
	if (error == ENOSPC)
		return "the FIB is full (dataplane.max-routes)";
	return error == ENOENT ? "the FIB has no room for its next hops (dataplane.max-groups)"
	                       : strerror(error);
}

static void log_refusal(const struct channel_record *operation, int error)
{
	const struct channel_route *route = operation->body;

	if (operation->type == CHANNEL_ROUTE_ADD)
		log_error("braid-dp refused the route to %s: %s; will try again",
		          ip_prefix_text(&route->prefix).text, installer_route_error(-error));
	else if (operation->type == CHANNEL_INTERFACE_SET && error == -ERANGE)
		log_error("braid-dp needs a restart to raise an interface's mtu");
	else
		log_error("braid-dp refused %s: %s; will try again",
		          channel_type_name(operation->type), strerror(-error));
}

void installer_refused(struct installer *installer, const struct channel_record *operation,
                       int error)
{
	const struct channel_route *route = operation->body;
	const struct channel_group *group = operation->body;

	installer->failures++;
	if (operation->type == CHANNEL_ROUTE_ADD)
		rib_fail(installer->rib, &route->prefix, error);
	else if (operation->type == CHANNEL_GROUP_SET)
		groups_fail(&installer->rib->groups, group->key);
	else
		installer->settings_failed = true;

	if (installer->retry_at_us != TIME_NEVER)
		return;
	log_refusal(operation, error);
	installer->retry_pause_us =
		CLAMP(2 * installer->retry_pause_us, RETRY_MIN_US, RETRY_MAX_US);
	installer->retry_at_us = clock_now_us() + installer->retry_pause_us;
}

size_t installer_failed(const struct installer *installer)
{
	return installer->rib->failed + installer->rib->groups.failed + installer->settings_failed;
}

static void retry(struct installer *installer, uint64_t now_us)
{
	if (installer_failed(installer) == 0 && !installer_is_busy(installer))
		installer->retry_pause_us = 0;
	if (now_us < installer->retry_at_us)
		return;
	/* Sending a route again clears its error, which whoever asks may be waiting to see. */
	if (installer->session->queries.open.count > 0) {
		installer->retry_at_us = now_us + RETRY_MIN_US;
		return;
	}
	installer->retry_at_us = TIME_NEVER;
	rib_resend_failed(installer->rib);
	if (installer->settings_failed)
		installer_resend_settings(installer);
}

void installer_send(struct installer *installer, uint64_t now_us)
{
	if (!installer->session->connected) {
		discard_changes(installer->rib);
		return;
	}
	retry(installer, now_us);
	/* Groups go twice: new ones before their routes, and unused ones after theirs. */
	if (send_settings(installer, now_us) && send_groups(installer) &&
	    may_send_routes(installer) && send_routes(installer) && send_groups(installer) &&
	    send_watches(installer))
		sweep(installer);
	channel_client_flush(installer->session->channel);
	installer->sent_at_us = now_us;
}

static uint64_t next_setting_us(const struct installer *installer, uint64_t from_us)
{
	uint64_t next_us = TIME_NEVER;

	interface_foreach(interface, installer->interfaces)
		if (interface->send_at_us >= from_us)
			next_us = MIN(next_us, interface->send_at_us);
	return next_us;
}

bool installer_owes_layout(const struct installer *installer)
{
	return !installer->layout_sent || !channel_client_settled(installer->session->channel);
}

bool installer_is_busy(const struct installer *installer)
{
	return !installer->swept || !channel_client_settled(installer->session->channel) ||
	       !installer_has_all_routes(installer) || rib_is_scanning(installer->rib) ||
	       rib_has_changes(installer->rib) || groups_next_change(&installer->rib->groups) ||
	       next_setting_us(installer, 0) != TIME_NEVER;
}

bool installer_has_converged(const struct installer *installer)
{
	return !protocol_is_computing(installer->protocol) && !installer_is_busy(installer) &&
	       router_neighbors_agree(installer->protocol->router);
}

/* What was due and is still unsent waits for an acknowledgement, which wakes the loop. */
uint64_t installer_deadline(const struct installer *installer)
{
	if (!installer->session->connected)
		return rib_has_changes(installer->rib) ? 0 : TIME_NEVER;
	return MIN(next_setting_us(installer, installer->sent_at_us + 1), installer->retry_at_us);
}
