#include "dataplane/mgmt/capture.h"
#include "dataplane/mgmt/vet.h"

static void on_welcome(void *context, struct channel_hello *welcome, struct channel_buffer *links)
{
	struct mgmt *mgmt = context;
	struct fib_usage usage = fib_usage(mgmt->fib);

	welcome->router_id = mgmt->dataplane->config->router.id;
	welcome->instance = mgmt->instance;
	welcome->n_routes = usage.routes_ipv4 + usage.routes_ipv6;
	interfaces_foreach(interface, mgmt) {
		report_describe_link(mgmt, interface, channel_put(links, CHANNEL_LINK, 0));
		interface->unreported = REPORT_DEVICE | (*interface->twin ? REPORT_ADOPTED : 0);
	}
}

static void on_attached(void *context)
{
	struct mgmt *mgmt = context;

	mgmt->any_unreported = true;
}

static void on_ended(void *context)
{
	struct mgmt *mgmt = context;

	mgmt->dumps.count = 0;
	capture_stop(&mgmt->capture);
	vetting_stop(mgmt);
	layout_abandon(mgmt);
}

static int set_group(struct mgmt *mgmt, const struct channel_group *group, size_t n_hops)
{
	static const enum fib_action discards[] = {
		[DISCARD_UNREACHABLE] = FIB_REJECT,
		[DISCARD_BLACKHOLE] = FIB_BLACKHOLE,
		[DISCARD_PROHIBIT] = FIB_PROHIBIT,
	};
	struct fib_hop hops[CHANNEL_MAX_MEMBERS];

	if (group->discard >= ARRAY_SIZE(discards))
		return -EINVAL;
	if (!n_hops)
		return fib_group_set_discard(mgmt->fib, group->key, discards[group->discard]);
	for (size_t i = 0; i < n_hops; i++) {
		const struct channel_hop *hop = &group->hops[i];

		hops[i] = (struct fib_hop){
			.nexthop = {hop->interface, hop->mac, hop->gateway},
			.weight = hop->weight,
			.alternate = hop->alternate,
			.watch = hop->watch,
			.end = hop->end,
		};
	}
	if (!group->pinned)
		return fib_group_set(mgmt->fib, group->key, hops, n_hops);
	return group->ends_hold ? fib_group_set_holding(mgmt->fib, group->key, hops, n_hops)
	                        : fib_group_set_pinned(mgmt->fib, group->key, hops, n_hops);
}

static int set_rebalance(struct mgmt *mgmt, const struct channel_rebalance *rebalance,
                         size_t n_bandwidths)
{
	uint64_t bandwidths[CONFIG_INTERFACES_MAX] = {0};

	if (n_bandwidths > CONFIG_INTERFACES_MAX)
		return -ENODEV;
	memcpy(bandwidths, rebalance->bandwidths, n_bandwidths * sizeof(*bandwidths));
	rebalancer_set(mgmt->rebalancer, rebalance->enabled ? bandwidths : NULL);
	return 0;
}

static int set_probe(struct mgmt *mgmt, const struct channel_probe *probe)
{
	if (!interface_find(mgmt, probe->interface))
		return -ENODEV;
	mgmt->any_unreported = true;
	return probes_set(&mgmt->probes, probe, mgmt->now_us);
}

static void begin_sync(struct mgmt *mgmt)
{
	fib_mark(mgmt->fib);
	probes_mark(&mgmt->probes);
	stack_watches_mark(mgmt->stack);
	mgmt->sweeping = false;
}

static void end_sync(struct mgmt *mgmt)
{
	fib_sweep_start(mgmt->fib);
	probes_sweep(&mgmt->probes, mgmt->now_us);
	stack_watches_sweep(mgmt->stack);
	mgmt->sweeping = true;
}

static void preview(void *context, const struct channel_record *operation)
{
	const struct mgmt *mgmt = context;
	const struct channel_route *route = operation->body;

	if (operation->type == CHANNEL_ROUTE_ADD || operation->type == CHANNEL_ROUTE_DEL)
		fib_route_prefetch(mgmt->fib, &route->prefix);
}

static int apply(void *context, const struct channel_record *operation)
{
	struct mgmt *mgmt = context;
	const struct channel_route *route = operation->body;
	const struct channel_group *group = operation->body;

	switch (operation->type) {
	case CHANNEL_ROUTE_ADD:
		return fib_route_add(mgmt->fib, &route->prefix, route->group);
	case CHANNEL_ROUTE_DEL:
		fib_route_del(mgmt->fib, &route->prefix);
		return 0;
	case CHANNEL_GROUP_SET:
		return set_group(mgmt, group, operation->count);
	case CHANNEL_GROUP_DEL:
		fib_group_del(mgmt->fib, group->key);
		return 0;
	case CHANNEL_SYNC_BEGIN:
		begin_sync(mgmt);
		return 0;
	case CHANNEL_SYNC_END:
		end_sync(mgmt);
		return 0;
	case CHANNEL_INTERFACE_SET:
		interim_serve(mgmt);
		return links_set(mgmt, operation->body, operation->count);
	case CHANNEL_SOURCE_CHECK_SET:
		return links_set_source_check(mgmt, operation->body);
	case CHANNEL_NEIGHBORS_SET:
		return links_set_neighbors(mgmt, operation->body, operation->count);
	case CHANNEL_PROBE_SET:
		return set_probe(mgmt, operation->body);
	case CHANNEL_PROBE_DEL:
		probes_del(&mgmt->probes, operation->body, mgmt->now_us);
		return 0;
	case CHANNEL_WATCH_SET:
		return stack_watch_set(mgmt->stack, operation->body);
	case CHANNEL_WATCH_DEL:
		stack_watch_del(mgmt->stack, ((const struct channel_watch *)operation->body)->key);
		return 0;
	case CHANNEL_REBALANCE_SET:
		return set_rebalance(mgmt, operation->body, operation->count);
	case CHANNEL_TIMERS_SET:
		stack_timers_set(mgmt->stack, operation->body);
		return 0;
	case CHANNEL_KEYS_SET:
		probes_set_keys(&mgmt->probes, operation->body, clock_now_us());
		return 0;
	case CHANNEL_LAYOUT_BEGIN:
		layout_begin(mgmt);
		return 0;
	case CHANNEL_LAYOUT_ADD:
		return layout_add(mgmt, operation->body, operation->count);
	case CHANNEL_LAYOUT_COMMIT:
		return layout_commit(mgmt);
	default:
		return -EOPNOTSUPP;
	}
}

static void on_frame(void *context, const struct channel_frame *frame, size_t size)
{
	struct mgmt *mgmt = context;

	if (interface_find(mgmt, frame->interface))
		frames_send_protocol(mgmt, frame->interface, &frame->peer, frame->payload, size);
	else
		mgmt->counters.drop_tx_unknown_interface++;
}

const struct channel_server_handlers session_handlers = {
	.welcome = on_welcome,
	.attached = on_attached,
	.ended = on_ended,
	.preview = preview,
	.apply = apply,
	.request = query_answer,
	.frame = on_frame,
};
