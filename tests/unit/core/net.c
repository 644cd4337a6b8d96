#include "tests/unit/core/net.h"

#include <stdio.h>

#define WIRE_DELAY_US MILLISECOND_US

static int index_of(const struct node *node)
{
	return (int)(node - node->net->nodes);
}

struct net *net_new(int node_count, const char *algorithm, const char *distribution)
{
	struct net *net = xcalloc(1, sizeof(*net));

	net->node_count = node_count;
	net->now_us = SECOND_US;
	for (struct node *node = net->nodes; node < net->nodes + node_count; node++) {
		node->net = net;
		node->id = index_of(node) + 1;
		node->settings = router_default_settings();
		node->settings.algorithm = algorithm;
		node->settings.distribution = distribution;
		node->routes = g_hash_table_new_full(g_int64_hash, g_int64_equal, free, free);
		node->prefixes = g_hash_table_new_full(g_str_hash, g_str_equal, free, free);
		node->log = g_string_new("");
	}
	return net;
}

void net_free(struct net *net)
{
	for (struct node *node = net->nodes; node < net->nodes + net->node_count; node++) {
		router_destroy(node->router);
		g_hash_table_destroy(node->routes);
		g_hash_table_destroy(node->prefixes);
		g_string_free(node->log, true);
	}
	g_queue_clear_full(&net->in_flight, free);
	vec_free(&net->recorded);
	free(net);
}

static void plug(struct net *net, int index)
{
	struct node *node = &net->nodes[index];

	node->ports[node->port_count] = (struct port){
		.config = {LINK_USE_BOTH, .enabled = true, .carrier = true, .mtu = 1500,
	                   .mac = {{2, 0, 0, 0, index, net->wire_count}}, .bandwidth = GIGABIT},
		.wire = net->wire_count,
	};
	node->port_count++;
}

int net_link(struct net *net, int a, int b)
{
	plug(net, a);
	plug(net, b);
	return net->wire_count++;
}

int net_segment(struct net *net, int first, int count)
{
	for (int i = 0; i < count; i++)
		plug(net, first + i);
	return net->wire_count++;
}

void net_ring(struct net *net)
{
	for (int i = 0; i < net->node_count; i++)
		net_link(net, i, (i + 1) % net->node_count);
}

void net_mesh(struct net *net, int chords)
{
	int count = net->node_count;

	net_ring(net);
	for (int i = 0; i < chords; i++) {
		int a = rng_below(&net->rng, count);

		net_link(net, a, (a + 1 + rng_below(&net->rng, count - 1)) % count);
	}
	for (struct node *node = net->nodes; node < net->nodes + count; node++) {
		for (struct port *port = node->ports; port < node->ports + node->port_count;
		     port++) {
			port->config.bandwidth = GIGABIT << mix64(port->wire) % 4;
			port->config.broadcast_cost = 1 + rng_below(&net->rng, 50);
		}
	}
}

struct port *net_port(struct net *net, int node, int wire)
{
	for (int i = 0; i < net->nodes[node].port_count; i++)
		if (net->nodes[node].ports[i].wire == wire)
			return &net->nodes[node].ports[i];
	return NULL;
}

void net_apply(struct net *net, int node, int wire)
{
	struct port *port = net_port(net, node, wire);

	if (net->nodes[node].router)
		router_set_interface(net->nodes[node].router, port - net->nodes[node].ports,
		                     &port->config, net->now_us);
}

void net_set_carrier(struct net *net, int wire, bool carrier)
{
	for (int node = 0; node < net->node_count; node++) {
		struct port *port = net_port(net, node, wire);

		if (port) {
			port->config.carrier = carrier;
			net_apply(net, node, wire);
		}
	}
}

static void launch(struct net *net, const struct packet *packet)
{
	GList *before = net->in_flight.tail;

	while (before && ((struct packet *)before->data)->due_us > packet->due_us)
		before = before->prev;
	g_queue_insert_after(&net->in_flight, before, xmemdup(packet, sizeof(*packet)));
	if (net->recording)
		vec_push(&net->recorded, *packet);
}

static void on_send(void *context, const struct router_frame *frame)
{
	struct node *node = context;
	struct net *net = node->net;
	struct port *out = &node->ports[frame->interface];
	struct packet packet = {.length = MAX(frame->length, 46)}; /* Ethernet pads */

	g_assert(frame->length <= MIN(out->config.mtu, ROUTER_FRAME_MAX));
	out->updates += frame->kinds >> TRAFFIC_UPDATE & 1;
	if (node->mute || (net->longest_frame && frame->length > net->longest_frame))
		return;
	memcpy(packet.data, frame->data, frame->length);
	for (packet.node = 0; packet.node < net->node_count; packet.node++) {
		struct port *in = net_port(net, packet.node, out->wire);

		if (!in || in == out || rng_unit(&net->rng) < net->loss ||
		    !(mac_is_multicast(&frame->destination) ||
		      mac_equal(&frame->destination, &in->config.mac)))
			continue;
		packet.port = in - net->nodes[packet.node].ports;
		packet.due_us = net->now_us + WIRE_DELAY_US + rng_below(&net->rng, net->jitter_us);
		launch(net, &packet);
	}
}

static void on_event(void *context, const struct router_event *event)
{
	static const char *const names[] = {"up", "down", "grace", "refused", "warning", "synced"};
	struct node *node = context;

	g_string_append_printf(node->log, "%s: %s\n", names[event->type], event->reason);
}

static void on_route(void *context, const struct router_route *route)
{
	struct node *node = context;
	const struct model_route *old = net_route(node->net, index_of(node), route->destination);
	struct model_route model = {.count = route->hop_count};

	for (uint32_t i = 0; i < route->hop_count; i++)
		model.hops[i] = route->hops[i];
	node->route_changes += memcmp(old, &model, sizeof(model)) != 0;
	g_hash_table_insert(node->routes, xmemdup(&route->destination, sizeof(uint64_t)),
	                    xmemdup(&model, sizeof(model)));
}

static void on_prefix(void *context, const struct ip_prefix *prefix, const struct router_lead *lead)
{
	struct node *node = context;
	uint64_t destination = lead->destination;

	g_assert(!destination || net_route(node->net, index_of(node), destination)->count);
	g_hash_table_insert(node->prefixes, xstrdup(ip_prefix_text(prefix).text),
	                    xmemdup(&destination, sizeof(destination)));
}

void net_announce(struct net *net, int node, const char *const *texts)
{
	struct router_offer offers[16] = {0};
	char own[2][32];
	size_t count = 0;

	snprintf(own[0], sizeof(own[0]), "10.0.%d.0/24", node);
	snprintf(own[1], sizeof(own[1]), "2001:db8:%d::/48", node + 1);
	for (; count < 2; count++)
		cr_assert_eq(ip_prefix_parse(own[count], &offers[count].prefix, NULL), 0);
	for (; texts && *texts; texts++)
		cr_assert_eq(ip_prefix_parse(*texts, &offers[count++].prefix, NULL), 0);
	cr_assert_eq(router_set_prefixes(net->nodes[node].router, offers, count, NULL), 0);
}

void net_reconfigure(struct net *net, int node)
{
	router_reconfigure(net->nodes[node].router, &net->nodes[node].settings, "r", net->now_us);
}

void net_kill(struct net *net, int node)
{
	g_clear_pointer(&net->nodes[node].router, router_destroy);
}

void net_boot(struct net *net, int index, bool restarting)
{
	struct node *node = &net->nodes[index];
	struct router_config config = {
		.id = node->id,
		.name = "r",
		.seed = rng_next(&net->rng),
		.restarting = restarting,
		.settings = node->settings,
		.callbacks = {on_send, on_event, on_route, on_prefix},
		.context = node,
	};

	net_kill(net, index);
	if (!restarting) {
		g_hash_table_remove_all(node->routes);
		g_hash_table_remove_all(node->prefixes);
	}
	cr_assert_eq(router_create(&config, net->now_us, &node->router, NULL), 0);
	router_set_keys(node->router, &node->keys);
	for (int i = 0; i < node->port_count; i++)
		net_apply(net, index, node->ports[i].wire);
	net_announce(net, index, NULL);
}

void net_start(struct net *net)
{
	for (int i = 0; i < net->node_count; i++)
		net_boot(net, i, false);
	net_settle(net);
}

/* Peels off the routers whose next hops are all peeled. Only a cycle stops that. */
static bool has_cycle(const struct net *net, const char *prefix, uint64_t destination)
{
	uint64_t left = (UINT64_C(1) << net->node_count) - 1, before = 0;

	while (left != before) {
		before = left;
		for (int node = 0; node < net->node_count; node++) {
			const struct model_route *route = net_route(
				net, node, prefix ? net_prefix(net, node, prefix) : destination);
			uint64_t next = 0;

			for (uint32_t i = 0; i < route->count; i++)
				next |= UINT64_C(1) << (route->hops[i].neighbor - 1);
			if (!(next & left))
				left &= ~(UINT64_C(1) << node);
		}
	}
	return left;
}

bool net_has_loop(const struct net *net, uint64_t destination)
{
	return has_cycle(net, NULL, destination);
}

static void watch(struct net *net)
{
	net->loops += net->watched_prefix && has_cycle(net, net->watched_prefix, 0);
	for (int to = 0; to < net->node_count; to++) {
		net->loops += net_has_loop(net, to + 1);
		for (int from = 0; from < net->node_count; from++)
			net->holes += from != to && !net_route(net, from, to + 1)->count;
	}
}

static void vouch(struct net *net, struct router *router)
{
	struct neighbor_view neighbor;

	for (size_t i = 0; router_neighbor(router, i, &neighbor); i++)
		if (neighbor.state == NEIGHBOR_UP && neighbor.since_us == net->now_us)
			router_set_liveness(router, neighbor.interface, neighbor.id, true,
			                    net->now_us);
}

static void run_node(struct net *net, struct node *node)
{
	if (net->probing)
		vouch(net, node->router);
	while (router_deadline(node->router) <= net->now_us) {
		unsigned changes = node->route_changes;

		router_run(node->router, net->now_us);
		if (net->watching && changes != node->route_changes)
			watch(net);

		struct route_job *job = router_take_job(node->router);

		if (job) {
			route_job_run(job, NULL);
			router_finish_job(node->router, job, net->now_us);
		}
	}
}

/* Does all that is due now, and returns when more is. */
static uint64_t step(struct net *net)
{
	uint64_t next_us = TIME_NEVER;
	struct packet *packet;

	while ((packet = g_queue_peek_head(&net->in_flight)) && packet->due_us <= net->now_us) {
		if (net->nodes[packet->node].router)
			router_receive(net->nodes[packet->node].router, packet->port, packet->data,
			               packet->length, net->now_us);
		free(g_queue_pop_head(&net->in_flight));
	}
	for (struct node *node = net->nodes; node < net->nodes + net->node_count; node++) {
		if (!node->router)
			continue;
		run_node(net, node);
		next_us = MIN(next_us, router_deadline(node->router));
	}
	packet = g_queue_peek_head(&net->in_flight);
	return packet ? MIN(next_us, packet->due_us) : next_us;
}

void net_run(struct net *net, uint64_t duration_us)
{
	uint64_t end_us = net->now_us + duration_us;

	for (uint64_t next_us; (next_us = step(net)) <= end_us;)
		net->now_us = next_us;
	net->now_us = end_us;
}

void net_settle(struct net *net)
{
	uint64_t give_up_us = net->now_us + 600 * SECOND_US, busy_us = net->now_us;

	while (net->now_us <= busy_us + net->nodes[0].settings.hold_us) {
		uint64_t next_us = step(net);

		for (int i = 0; i < net->node_count; i++)
			if (net->nodes[i].router && !router_is_idle(net->nodes[i].router))
				busy_us = next_us;
		net->now_us = next_us;
		if (net->now_us > give_up_us)
			cr_assert_fail("the network does not settle");
	}
}

struct neighbor_view net_neighbor(const struct net *net, int node, int other)
{
	struct neighbor_view view;

	for (size_t i = 0; router_neighbor(net->nodes[node].router, i, &view); i++)
		if (view.id == (uint32_t)other + 1)
			return view;
	return (struct neighbor_view){.reason = ""};
}

const struct model_route *net_route(const struct net *net, int node, uint64_t destination)
{
	static const struct model_route none;
	const struct model_route *route =
		g_hash_table_lookup(net->nodes[node].routes, &destination);

	return route ? route : &none;
}

uint64_t net_prefix(const struct net *net, int node, const char *prefix)
{
	const uint64_t *destination = g_hash_table_lookup(net->nodes[node].prefixes, prefix);

	return destination ? *destination : 0;
}

bool net_logged(const struct net *net, int node, const char *text)
{
	return strstr(net->nodes[node].log->str, text);
}

uint64_t net_messages(const struct net *net, enum traffic_kind kind)
{
	uint64_t sum = 0;

	for (int i = 0; i < net->node_count; i++)
		sum += net_counters(net, i)->messages[kind];
	return sum;
}

const struct router_counters *net_counters(const struct net *net, int node)
{
	return router_counters(net->nodes[node].router);
}

static bool reaches(struct net *net, int from, int to)
{
	char ipv4[32], ipv6[32];
	uint64_t id = to + 1;

	snprintf(ipv4, sizeof(ipv4), "10.0.%d.0/24", to);
	snprintf(ipv6, sizeof(ipv6), "2001:db8:%d::/48", to + 1);
	return net_prefix(net, from, ipv4) == id && net_prefix(net, from, ipv6) == id &&
	       net_route(net, from, id)->count &&
	       router_fingerprint(net->nodes[from].router) ==
	               router_fingerprint(net->nodes[to].router);
}

void net_assert_converged(struct net *net)
{
	for (int to = 0; to < net->node_count; to++) {
		if (!net->nodes[to].router)
			continue;
		cr_assert(router_is_synchronized(net->nodes[to].router));
		cr_assert_not(net_has_loop(net, to + 1));
		for (int from = 0; from < net->node_count; from++)
			if (from != to && net->nodes[from].router && !reaches(net, from, to))
				cr_assert_fail("router %d and router %d are apart", from, to);
	}
}
