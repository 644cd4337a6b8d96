#include "common/clock.h"
#include "dataplane/forward/flow.h"
#include "dataplane/mgmt/capture.h"
#include "dataplane/mgmt/vet.h"

#include <glib.h>

#define DUMPS_MAX 64

struct reply {
	struct mgmt *mgmt;
	uint32_t id;
	struct channel_reply *header; /* of the page being written */
};

static void begin_page(struct reply *reply)
{
	reply->header = channel_begin(&reply->mgmt->message, CHANNEL_REPLY, 0);
	reply->header->id = reply->id;
}

static void send_page(struct reply *reply, bool more)
{
	reply->header->more = more;
	channel_server_send(reply->mgmt->server, &reply->mgmt->message);
}

/* As small as a batch, for the same reason. */
static bool page_full(const struct reply *reply)
{
	return reply->mgmt->message.size >= CHANNEL_MAX_BATCH;
}

static void *put_item(struct reply *reply, enum channel_type type)
{
	void *item = channel_put(&reply->mgmt->message, type, 0);

	if (item)
		return item;
	send_page(reply, true);
	begin_page(reply);
	return channel_put(&reply->mgmt->message, type, 0);
}

static void put_counter(void *reply, uint16_t interface, const char *name, uint64_t value,
                        bool gauge)
{
	struct channel_counter *counter = put_item(reply, CHANNEL_COUNTER);

	counter->value = value;
	counter->interface = interface;
	counter->gauge = gauge;
	g_strlcpy(counter->name, name, sizeof(counter->name));
}

static void put_traffic(struct reply *reply)
{
	AUTO_FREE struct forward_counters *sum = counters_sum(reply->mgmt);
	uint64_t now_us = clock_now_us();

	for (uint16_t i = 0; i < reply->mgmt->n_numbers; i++)
		*(struct channel_traffic *)put_item(reply, CHANNEL_TRAFFIC) =
			(struct channel_traffic){
				now_us,
				{sum->tx[i].bytes, sum->tx[i].packets},
				{sum->rx[i].bytes, sum->rx[i].packets},
			};
}

static void put_neighbor(void *reply, uint16_t interface, const struct stack_neighbor *neighbor,
                         const char *state)
{
	struct channel_neighbor *item = put_item(reply, CHANNEL_NEIGHBOR);

	item->interface = interface;
	item->mac = neighbor->mac;
	item->address = neighbor->address;
	g_strlcpy(item->state, state, sizeof(item->state));
}

static void put_members(struct reply *reply, uint64_t group, int chosen)
{
	struct fib_member members[FIB_MAX_MEMBERS];
	int count = fib_group_members(reply->mgmt->fib, group, members);

	for (int i = 0; i < count; i++) {
		struct channel_member *item = put_item(reply, CHANNEL_MEMBER);
		const struct fib_hop *hop = &members[i].hop;

		item->group = group;
		item->packets = members[i].packets;
		item->bytes = members[i].bytes;
		item->hop.weight = hop->weight;
		item->hop.end = hop->end;
		item->hop.interface = hop->nexthop.interface;
		item->hop.alternate = hop->alternate;
		item->hop.mac = hop->nexthop.mac;
		item->hop.gateway = hop->nexthop.gateway;
		item->share_ppm = members[i].share_ppm;
		item->alive = members[i].alive;
		item->chosen = i == chosen;
	}
}

static struct flow flow_from(const struct channel_flow *flow)
{
	return (struct flow){
		.source = flow->source,
		.destination = flow->destination,
		.label = flow->label,
		.source_port = flow->source_port,
		.destination_port = flow->destination_port,
		.protocol = flow->protocol,
		.tunnel = flow->tunnel,
	};
}

static int look_up(struct reply *reply, const struct channel_flow *flow, struct error *err)
{
	static const uint8_t kinds[] = {
		[FIB_SOURCE_CONTROL] = CHANNEL_MATCH_GROUP,
		[FIB_SOURCE_CONNECTED] = CHANNEL_MATCH_CONNECTED,
		[FIB_SOURCE_LOCAL] = CHANNEL_MATCH_LOCAL,
	};
	const struct fib *fib = reply->mgmt->fib;
	bool whole_flow = flow->source.family != IP_NONE;
	struct flow hashed = flow_from(flow);

	if (flow->destination.family == IP_NONE ||
	    (whole_flow && flow->source.family != flow->destination.family))
		return error_set(err, EINVAL, "source and destination must be of one family");
	if (hashed.tunnel && !flow_is_tunnel(&hashed))
		return error_set(
			err, EINVAL,
			"this flow has no SPI, key, TEID or session: that takes esp, ah, gre, "
			"l2tp, or udp with the ports of GTP-U (2152), IPsec (4500) or L2TP (1701)");

	struct fib_result result = fib_lookup(
		fib, &flow->destination, whole_flow ? flow_hash(fib_hash_seed(fib), &hashed) : 0);

	if (result.source == FIB_SOURCE_NONE)
		return error_set(err, ENETUNREACH, "no route to %s",
		                 ip_addr_text(&flow->destination).text);

	struct channel_match *match = put_item(reply, CHANNEL_MATCH);

	match->group = result.group;
	match->interface = result.interface;
	match->kind = kinds[result.source];
	match->prefix = result.prefix;
	if (result.source == FIB_SOURCE_CONTROL)
		put_members(reply, result.group, whole_flow ? result.member : -1);
	return 0;
}

static void conclude(struct reply *reply, int rc, const struct error *err)
{
	if (rc < 0) {
		reply->header->error = rc;
		g_strlcpy(reply->header->reason, err->text, sizeof(reply->header->reason));
	}
	send_page(reply, false);
}

static void answer_capture_request(struct mgmt *mgmt, int rc, const struct error *err)
{
	struct reply reply = {mgmt, mgmt->capture_request};

	begin_page(&reply);
	conclude(&reply, rc, err);
}

static void end_capture(struct mgmt *mgmt)
{
	struct error err;

	if (capture_is_waiting(mgmt->capture))
		answer_capture_request(
			mgmt, error_set(&err, ECANCELED, "the capture ended before it began"),
			&err);
	capture_stop(&mgmt->capture);
}

static int prepare_capture(struct mgmt *mgmt, const struct channel_request *request,
                           size_t filter_length, struct error *err)
{
	AUTO_FREE char *filter = xasprintf("%.*s", (int)filter_length, request->filter);

	if (!interface_find(mgmt, request->interface) && request->interface != CHANNEL_NO_INTERFACE)
		return error_set(err, ENODEV, "there is no interface %u", request->interface);
	mgmt->capture_request = request->id;

	int rc = capture_prepare(&mgmt->capture, mgmt, request->interface, request->snap_length,
	                         filter, err);

	return rc < 0 ? rc : -EINPROGRESS;
}

static void start_capture_when_ready(struct mgmt *mgmt)
{
	struct error err;
	int rc = capture_start(mgmt->capture, &err);

	if (rc == -EINPROGRESS)
		return;
	if (rc < 0)
		capture_stop(&mgmt->capture);
	answer_capture_request(mgmt, rc, &err);
}

static void put_problem(void *reply, uint16_t interface, const char *problem)
{
	struct channel_device *device = put_item(reply, CHANNEL_DEVICE);

	device->interface = interface;
	g_strlcpy(device->problem, problem, sizeof(device->problem));
}

static void answer_check_when_ready(struct mgmt *mgmt)
{
	struct reply reply = {mgmt, vetting_request(mgmt->vetting)};
	struct error err;

	begin_page(&reply);

	int rc = vetting_continue(mgmt, put_problem, &reply, &err);

	if (rc != -EINPROGRESS)
		conclude(&reply, rc, &err);
}

/* Returns -EINPROGRESS if the reply is left to query_continue(). */
static int answer(struct reply *reply, const struct channel_request *request, size_t filter_length,
                  struct error *err)
{
	struct mgmt *mgmt = reply->mgmt;

	switch (request->query) {
	case CHANNEL_GET_LINKS:
		interfaces_foreach(interface, mgmt)
			report_describe_link(mgmt, interface, put_item(reply, CHANNEL_LINK));
		return 0;
	case CHANNEL_GET_COUNTERS:
		counters_walk(mgmt, put_counter, reply);
		return 0;
	case CHANNEL_GET_TRAFFIC:
		put_traffic(reply);
		return 0;
	case CHANNEL_GET_NEIGHBORS:
		stack_neighbor_walk(mgmt->stack, put_neighbor, reply);
		return 0;
	case CHANNEL_GET_PROBES:
		vec_foreach(session, &mgmt->probes.sessions)
			if (!session->deleted)
				probe_describe(session, put_item(reply, CHANNEL_LIVENESS));
		return 0;
	case CHANNEL_GET_GROUPS:
	case CHANNEL_GET_ROUTES:
		if (mgmt->dumps.count == DUMPS_MAX)
			return error_set(err, EBUSY, "%d tables are being listed already",
			                 DUMPS_MAX);
		vec_push(&mgmt->dumps, (struct dump){request->id, request->query});
		return -EINPROGRESS;
	case CHANNEL_LOOKUP:
		return look_up(reply, &request->flow, err);
	case CHANNEL_CAPTURE_START:
		return prepare_capture(mgmt, request, filter_length, err);
	case CHANNEL_CAPTURE_STOP:
		return 0;
	case CHANNEL_CHECK_LAYOUT:
		return vetting_start(mgmt, request->id, err) ?: -EINPROGRESS;
	default:
		return error_set(err, EOPNOTSUPP, "unknown request %u", request->query);
	}
}

void query_answer(void *mgmt, const struct channel_request *request, size_t filter_length)
{
	struct reply reply = {mgmt, request->id};
	struct error err;

	/* First, as it may send a reply of its own. */
	if (request->query == CHANNEL_CAPTURE_START || request->query == CHANNEL_CAPTURE_STOP)
		end_capture(mgmt);
	begin_page(&reply);

	int rc = answer(&reply, request, filter_length, &err);

	if (rc != -EINPROGRESS)
		conclude(&reply, rc, &err);
}

/* These return false at the end of the table. */
static bool put_next_route(struct reply *reply, struct dump *dump)
{
	struct ip_prefix prefix;
	uint64_t group;

	if (!fib_route_next(reply->mgmt->fib, &dump->cursor, &prefix, &group))
		return false;

	struct channel_route *route = put_item(reply, CHANNEL_ROUTE_ADD);

	route->group = group;
	route->prefix = prefix;
	return true;
}

static bool put_next_group(struct reply *reply, struct dump *dump)
{
	uint32_t cursor = (uint32_t)dump->cursor;
	uint64_t group;

	if (!fib_group_next(reply->mgmt->fib, &cursor, &group))
		return false;
	dump->cursor = cursor;
	put_members(reply, group, -1);
	return true;
}

bool query_continue(struct mgmt *mgmt)
{
	if (capture_is_waiting(mgmt->capture))
		start_capture_when_ready(mgmt);
	if (mgmt->vetting)
		answer_check_when_ready(mgmt);
	/* A list asked for after a resync must not show what that is about to sweep. */
	if (!mgmt->dumps.count || mgmt->sweeping || channel_server_congested(mgmt->server))
		return false;

	struct dump dump = mgmt->dumps.items[0];
	struct reply reply = {mgmt, dump.id};
	bool more = true;

	begin_page(&reply);
	while (more && !page_full(&reply))
		more = dump.query == CHANNEL_GET_ROUTES ? put_next_route(&reply, &dump)
		                                        : put_next_group(&reply, &dump);
	send_page(&reply, more);
	vec_remove(&mgmt->dumps, 0);
	if (more) /* at the back, so that a short list does not wait for a long one */
		vec_push(&mgmt->dumps, dump);
	return true;
}
