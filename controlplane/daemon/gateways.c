#include "controlplane/daemon/gateways.h"

#include "controlplane/daemon/control/events.h"

static bool send_watch(struct daemon *daemon, const struct watch *watch)
{
	const struct gateways_config *config = &daemon->config.gateways;
	struct channel_watch *operation;

	if (!watch->references && !watch->sent)
		return true;
	operation =
		channel_client_put(daemon->dataplane.channel,
	                           watch->references ? CHANNEL_WATCH_SET : CHANNEL_WATCH_DEL, 0);
	if (!operation)
		return false;
	operation->key = watch->key;
	operation->arp_interval_us = config->arp_interval_us;
	operation->interval_us = config->check_interval_us;
	operation->timeout_us = config->check_timeout_us;
	operation->hold_down_us = config->hold_down_us;
	operation->interface = watch->interface;
	operation->fault = gateway_state_works(watch->report.state) ? 0 : watch->report.fault;
	operation->gateway = watch->address;
	memcpy(operation->checks, watch->check.addresses, sizeof(operation->checks));
	return true;
}

bool gateways_send(struct daemon *daemon)
{
	struct watches *watches = &daemon->rib.groups.watches;
	const struct watch *watch;

	while ((watch = watches_next_change(watches)) && send_watch(daemon, watch))
		watches_commit_change(watches);
	return !watch;
}

void gateways_report(struct daemon *daemon, const struct channel_gateway *report)
{
	struct groups *groups = &daemon->rib.groups;
	struct watch *watch = watches_find(&groups->watches, report->key);
	enum gateway_state before;

	if (!watch)
		return;
	before = watch->report.state;
	watches_take_report(&groups->watches, watch, report, clock_now_us());
	if (report->state == before)
		return;
	groups->unresolved = true;
	events_gateway(daemon, watch, before);
}

size_t gateways_count(const struct daemon *daemon, enum gateway_state state)
{
	GHashTableIter iterator;
	size_t count = 0;
	void *value;

	g_hash_table_iter_init(&iterator, daemon->rib.groups.watches.by_key);
	while (g_hash_table_iter_next(&iterator, NULL, &value)) {
		const struct watch *watch = value;

		count += watch->references > 0 && watch->report.state == state &&
		         interface_is_up(&daemon->interfaces.items[watch->interface]);
	}
	return count;
}
