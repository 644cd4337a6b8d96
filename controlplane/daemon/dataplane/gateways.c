#include "controlplane/daemon/dataplane/gateways.h"

#include "common/clock.h"

static bool send_watch(const struct watch *watch, const struct gateways_config *config,
                       struct channel_client *channel)
{
	struct channel_watch *operation;

	if (!watch->references && !watch->sent)
		return true;
	operation = channel_client_put(
		channel, watch->references ? CHANNEL_WATCH_SET : CHANNEL_WATCH_DEL, 0);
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

bool gateways_send(struct watches *watches, const struct gateways_config *config,
                   struct channel_client *channel)
{
	const struct watch *watch;

	while ((watch = watches_next_change(watches)) && send_watch(watch, config, channel))
		watches_commit_change(watches);
	return !watch;
}

const struct watch *gateways_report(struct groups *groups, const struct channel_gateway *report,
                                    enum gateway_state *before)
{
	struct watch *watch = watches_find(&groups->watches, report->key);

	if (!watch)
		return NULL;
	*before = watch->report.state;
	watches_take_report(&groups->watches, watch, report, clock_now_us());
	if (report->state == *before)
		return NULL;
	groups->unresolved = true;
	return watch;
}

size_t gateways_count(const struct groups *groups, enum gateway_state state)
{
	GHashTableIter iterator;
	size_t count = 0;
	void *value;

	g_hash_table_iter_init(&iterator, groups->watches.by_key);
	while (g_hash_table_iter_next(&iterator, NULL, &value)) {
		const struct watch *watch = value;

		count += watch->references > 0 && watch->report.state == state &&
		         interface_is_up(&groups->interfaces->items[watch->interface]);
	}
	return count;
}
