#include "controlplane/daemon/dataplane/load.h"

#include <string.h>

#define WIRE_OVERHEAD 24 /* preamble, FCS and gap, in bytes a frame */
#define TAG_SIZE 4

static double bits(const struct channel_volume *before, const struct channel_volume *after,
                   unsigned overhead)
{
	return 8.0 * (double)(after->bytes - before->bytes +
	                      overhead * (after->packets - before->packets));
}

struct utilisation load_between(const struct interfaces *interfaces, uint16_t index,
                                const struct channel_traffic *before,
                                const struct channel_traffic *after)
{
	const struct interface *interface = &interfaces->items[index];
	double seconds = (double)(after[index].time_us - before[index].time_us) / SECOND_US;
	double room = seconds * (double)interface_bandwidth(interface);
	double sent = 0, received = 0;

	/* A virtual device's speed may be less than it carries. */
	bool wire_limits = interface->link.speed >= interface_bandwidth(interface);

	interface_foreach(sibling, interfaces) {
		const struct interface_config *other = sibling->config;
		uint16_t i = sibling->number;
		unsigned overhead = WIRE_OVERHEAD + (other->vlan ? TAG_SIZE : 0);
		double wire = seconds * (double)interface->link.speed;

		if (!wire_limits || strcmp(other->device, interface->config->device) != 0)
			continue;
		sent += bits(&before[i].sent, &after[i].sent, overhead) / wire;
		received += bits(&before[i].received, &after[i].received, overhead) / wire;
	}
	return (struct utilisation){
		(float)MAX(sent, bits(&before[index].sent, &after[index].sent, 0) / room),
		(float)MAX(received,
	                   bits(&before[index].received, &after[index].received, 0) / room),
	};
}

static void take_answer(struct load_meter *meter, const struct interfaces *interfaces,
                        struct router *router, uint64_t now_us)
{
	struct traffic_totals totals = {0};

	vec_foreach(item, &meter->query.items)
		if (item->type == CHANNEL_TRAFFIC)
			vec_push(&totals, item->traffic);
	if (totals.count < interfaces_span(interfaces))
		totals.count = 0;
	if (totals.count > 0 && meter->last.count == totals.count) {
		interface_foreach(interface, interfaces) {
			struct utilisation load = load_between(interfaces, interface->number,
			                                       meter->last.items, totals.items);

			router_set_load(router, interface->number, load.sent, load.received,
			                now_us);
		}
	}
	vec_free(&meter->last);
	meter->last = totals;
}

void load_meter_run(struct load_meter *meter, struct queries *queries,
                    const struct interfaces *interfaces, struct router *router, uint64_t now_us)
{
	static const struct channel_request request = {.query = CHANNEL_GET_TRAFFIC};
	int rc;

	if (!meter->query.queries && now_us < meter->due_us)
		return;
	query_start(&meter->query, queries, &request, NULL);
	rc = query_poll(&meter->query, NULL);
	if (rc == -EINPROGRESS)
		return;
	if (rc == 0)
		take_answer(meter, interfaces, router, now_us);
	query_end(&meter->query);
	meter->due_us = now_us + PRICE_INTERVAL_US;
}

uint64_t load_meter_deadline(const struct load_meter *meter)
{
	return meter->query.queries || !meter->due_us ? TIME_NEVER : meter->due_us;
}

void load_meter_stop(struct load_meter *meter)
{
	query_end(&meter->query);
	vec_free(&meter->last);
	*meter = (struct load_meter){0};
}
