/* What goes down to braid-dp: settings, then groups, then routes. dataplane.h has the design. */
#include "common/rng.h"
#include "controlplane/daemon/control/server.h"
#include "controlplane/daemon/daemon.h"
#include "controlplane/daemon/kernel/kernel.h"

#define RETRY_MIN_US (100 * MILLISECOND_US)
#define RETRY_MAX_US (10 * SECOND_US)
/* While braid-dp is away nothing pushes back, so the queue is emptied a slice at a time. */
#define DISCARD_SLICE 16384

static void *put(struct daemon *daemon, enum channel_type type, size_t count)
{
	void *body = channel_client_put(daemon->dataplane.channel, type, count);

	daemon->dataplane.operations += body != NULL;
	return body;
}

static bool send_keys(struct daemon *daemon)
{
	struct keyring *keys = put(daemon, CHANNEL_KEYS_SET, 0);

	if (keys)
		*keys = daemon->keys;
	return keys;
}

static bool send_interface(struct daemon *daemon, const struct interface *interface)
{
	const struct interface_config *config = interface->config;
	struct channel_interface *settings =
		put(daemon, CHANNEL_INTERFACE_SET, config->addresses.count);

	if (!settings)
		return false;
	settings->interface = interface->index;
	settings->mtu = config->mtu;
	settings->enabled = interface->admin != ADMIN_DOWN;
	settings->role = config->role;
	for (size_t i = 0; i < config->addresses.count; i++)
		settings->addresses[i] = config->addresses.items[i];
	return true;
}

static bool send_neighbors(struct daemon *daemon, const struct interface *interface)
{
	struct neighbor_list neighbors = {0};
	struct channel_neighbors *set;

	vec_foreach(neighbor, &interface->config->neighbors)
		vec_push(&neighbors, *neighbor);
	kernel_append_neighbors(daemon->kernel, interface->index, &neighbors);
	set = put(daemon, CHANNEL_NEIGHBORS_SET, neighbors.count);
	if (set)
		set->interface = interface->index;
	for (size_t i = 0; set && i < neighbors.count; i++) {
		set->neighbors[i].interface = interface->index;
		set->neighbors[i].address = neighbors.items[i].address;
		set->neighbors[i].mac = neighbors.items[i].mac;
	}
	vec_free(&neighbors);
	return set;
}

/* Bandwidths change by a reload, by command and with a port's speed, so they are compared here. */
static bool send_rebalance(struct daemon *daemon)
{
	bool enabled = routing_rebalances(&daemon->config.routing);
	struct channel_rebalance *settings;
	uint64_t digest = 1 + enabled;

	vec_foreach(interface, &daemon->interfaces)
		digest = enabled ? mix64(digest + interface_bandwidth(interface)) : digest;
	if (digest == daemon->dataplane.rebalance_sent)
		return true;
	settings = put(daemon, CHANNEL_REBALANCE_SET, daemon->interfaces.count);
	if (!settings)
		return false;
	settings->enabled = enabled;
	vec_foreach(interface, &daemon->interfaces)
		settings->bandwidths[interface->index] = interface_bandwidth(interface);
	daemon->dataplane.rebalance_sent = digest;
	return true;
}

static bool send_settings(struct daemon *daemon, uint64_t now_us)
{
	struct dataplane *dataplane = &daemon->dataplane;

	if (!dataplane->marked && !put(daemon, CHANNEL_SYNC_BEGIN, 0))
		return false;
	dataplane->marked = true;
	if (!dataplane->keys_sent && !send_keys(daemon))
		return false;
	dataplane->keys_sent = true;
	vec_foreach(interface, &daemon->interfaces) {
		if (interface->send_at_us > now_us)
			continue;
		if (!send_interface(daemon, interface) || !send_neighbors(daemon, interface))
			return false;
		interface->send_at_us = TIME_NEVER;
	}
	return send_rebalance(daemon) && probes_send(daemon, now_us) && gateways_send(daemon);
}

void dataplane_resend_settings(struct daemon *daemon)
{
	daemon->dataplane.keys_sent = false;
	daemon->dataplane.rebalance_sent = 0;
	daemon->dataplane.settings_failed = false;
	vec_foreach(interface, &daemon->interfaces)
		interface->send_at_us = 0;
	probes_resend(&daemon->probes, false);
	watches_resend(&daemon->rib.groups.watches);
}

static bool send_group(struct daemon *daemon, const struct group *group)
{
	size_t count = group->references ? group->hops.count : 0;
	struct channel_group *operation;

	if (!group->references && !group->sent)
		return true;
	operation = put(daemon, group->references ? CHANNEL_GROUP_SET : CHANNEL_GROUP_DEL, count);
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

static bool send_groups(struct daemon *daemon)
{
	const struct group *group;

	while ((group = groups_next_change(&daemon->rib.groups)) && send_group(daemon, group))
		groups_commit_change(&daemon->rib.groups);
	return !group;
}

static bool send_route(struct daemon *daemon, const struct rib_entry *entry)
{
	const struct group *group = rib_wanted(entry);
	struct channel_route *route = put(daemon, group ? CHANNEL_ROUTE_ADD : CHANNEL_ROUTE_DEL, 0);

	if (!route)
		return false;
	route->prefix = entry->prefix;
	route->group = group ? group->key : 0;
	return true;
}

/* After a restart, a prefix's first route may be worse than the one braid-dp still has. */
static bool may_send_routes(const struct daemon *daemon)
{
	return !daemon->protocol.restarting || protocol_is_synchronised(&daemon->protocol);
}

static bool send_routes(struct daemon *daemon)
{
	const struct rib_entry *entry;

	while ((entry = rib_next_change(&daemon->rib)) && send_route(daemon, entry))
		rib_commit_change(&daemon->rib);
	return !entry;
}

void dataplane_send_ahead(struct daemon *daemon)
{
	if (!daemon->dataplane.marked ||
	    (!groups_next_change(&daemon->rib.groups) && !rib_has_changes(&daemon->rib)))
		return;
	if (gateways_send(daemon) && send_groups(daemon) && may_send_routes(daemon))
		send_routes(daemon);
	channel_client_flush(daemon->dataplane.channel);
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

static void sweep(struct daemon *daemon)
{
	if (daemon->dataplane.swept || !protocol_is_synchronised(&daemon->protocol) ||
	    !daemon_has_all_routes(daemon) || rib_is_scanning(&daemon->rib) ||
	    !put(daemon, CHANNEL_SYNC_END, 0))
		return;
	daemon->dataplane.swept = true;
	log_info("braid-dp is synchronised");
}

const char *dataplane_route_error(int error)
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
		          ip_prefix_text(&route->prefix).text, dataplane_route_error(-error));
	else if (operation->type == CHANNEL_INTERFACE_SET && error == -ERANGE)
		log_error("braid-dp needs a restart to raise an interface's mtu");
	else
		log_error("braid-dp refused %s: %s; will try again",
		          channel_type_name(operation->type), strerror(-error));
}

void dataplane_refused(struct daemon *daemon, const struct channel_record *operation, int error)
{
	struct dataplane *dataplane = &daemon->dataplane;
	const struct channel_route *route = operation->body;
	const struct channel_group *group = operation->body;

	dataplane->failures++;
	if (operation->type == CHANNEL_ROUTE_ADD)
		rib_fail(&daemon->rib, &route->prefix, error);
	else if (operation->type == CHANNEL_GROUP_SET)
		groups_fail(&daemon->rib.groups, group->key);
	else
		dataplane->settings_failed = true;

	if (dataplane->retry_at_us != TIME_NEVER)
		return;
	log_refusal(operation, error);
	dataplane->retry_pause_us =
		CLAMP(2 * dataplane->retry_pause_us, RETRY_MIN_US, RETRY_MAX_US);
	dataplane->retry_at_us = clock_now_us() + dataplane->retry_pause_us;
}

size_t dataplane_failed(const struct daemon *daemon)
{
	return daemon->rib.failed + daemon->rib.groups.failed + daemon->dataplane.settings_failed;
}

static void retry(struct daemon *daemon, uint64_t now_us)
{
	struct dataplane *dataplane = &daemon->dataplane;

	if (dataplane_failed(daemon) == 0 && !dataplane_is_installing(daemon))
		dataplane->retry_pause_us = 0;
	if (now_us < dataplane->retry_at_us)
		return;
	/* Sending a route again clears its error, which whoever asks may be waiting to see. */
	if (dataplane->queries.open.count > 0) {
		dataplane->retry_at_us = now_us + RETRY_MIN_US;
		return;
	}
	dataplane->retry_at_us = TIME_NEVER;
	rib_resend_failed(&daemon->rib);
	if (dataplane->settings_failed)
		dataplane_resend_settings(daemon);
}

static void stop_unwatched_capture(struct daemon *daemon)
{
	static const struct channel_request stop = {.query = CHANNEL_CAPTURE_STOP};
	struct dataplane *dataplane = &daemon->dataplane;

	if (dataplane->capturing && !server_has_listener(daemon->server, STREAM_PACKETS))
		dataplane->capturing = channel_client_request(dataplane->channel, &stop, NULL) < 0;
}

void dataplane_send(struct daemon *daemon, uint64_t now_us)
{
	if (!daemon->dataplane.connected) {
		discard_changes(&daemon->rib);
		return;
	}
	retry(daemon, now_us);
	stop_unwatched_capture(daemon);
	/* Groups go twice: new ones before their routes, and unused ones after theirs. */
	if (send_settings(daemon, now_us) && send_groups(daemon) && may_send_routes(daemon) &&
	    send_routes(daemon) && send_groups(daemon) && gateways_send(daemon))
		sweep(daemon);
	channel_client_flush(daemon->dataplane.channel);
	daemon->dataplane.sent_at_us = now_us;
}

static uint64_t next_setting_us(const struct daemon *daemon, uint64_t from_us)
{
	uint64_t next_us = TIME_NEVER;

	vec_foreach(interface, &daemon->interfaces)
		if (interface->send_at_us >= from_us)
			next_us = MIN(next_us, interface->send_at_us);
	return next_us;
}

bool dataplane_is_installing(const struct daemon *daemon)
{
	return !daemon->dataplane.swept || !channel_client_settled(daemon->dataplane.channel) ||
	       !daemon_has_all_routes(daemon) || rib_is_scanning(&daemon->rib) ||
	       rib_has_changes(&daemon->rib) || groups_next_change(&daemon->rib.groups) ||
	       next_setting_us(daemon, 0) != TIME_NEVER;
}

/* What was due and is still unsent waits for an acknowledgement, which wakes the loop. */
uint64_t dataplane_deadline(struct daemon *daemon)
{
	const struct dataplane *dataplane = &daemon->dataplane;
	uint64_t setting_us = next_setting_us(daemon, dataplane->sent_at_us + 1);

	if (channel_client_pending(dataplane->channel))
		return 0;
	if (!dataplane->connected)
		return rib_has_changes(&daemon->rib) ? 0 : dataplane->give_up_at_us;
	return MIN(setting_us, dataplane->retry_at_us);
}
