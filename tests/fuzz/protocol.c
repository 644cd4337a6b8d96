/*
 * Protocol frames, and the messages and records inside them. Two routers open a session; the input
 * then plays the second of them, so that it gets past the handshake and into every parser.
 *
 * Input: a byte that picks the modes, then steps of one byte of action, one of length, and data.
 */
#include "controlplane/core/database/exchange.h"

enum action {
	RAW_FRAME,
	SEGMENT, /* TLVs after a valid header and session */
	HELLO,   /* TLVs after a valid hello, which they may override */
	MESSAGE, /* a type and a value, through the channel */
	WAIT,
	ACTION_COUNT,
};

struct pair {
	struct router *routers[2];
	uint64_t now_us;
};

struct end {
	struct pair *pair;
	int index;
};

static void deliver(void *context, const struct router_frame *frame)
{
	const struct end *end = context;

	router_receive(end->pair->routers[!end->index], 0, frame->data, frame->length,
	               end->pair->now_us);
}

static void run(struct pair *pair)
{
	for (int turn = 0; turn < 12; turn++) {
		struct router *router = pair->routers[turn % 2];

		if (router_deadline(router) > pair->now_us)
			continue;
		router_run(router, pair->now_us);

		struct route_job *job = router_take_job(router);

		if (job) {
			route_job_run(job, NULL);
			router_finish_job(router, job, pair->now_us);
		}
	}
}

static void start(struct end *end, uint8_t modes)
{
	static const char *const names[] = {"lbra", "spf", "hop-limited", "distance-vector"};
	static const char *const distributions[] = {"tree", "flood", "scale-free", "fuzzy"};
	struct router **router = &end->pair->routers[end->index];
	struct router_config config = {
		.id = end->index + 1,
		.restarting = modes & 16 && !end->index,
		.settings = router_default_settings(),
		.callbacks.send = deliver,
		.context = end,
	};
	struct router_interface interface = {LINK_USE_BOTH, .enabled = true, .carrier = true,
	                                     .mtu = 1500, .bandwidth = 1000};

	config.settings.algorithm = modes & 32 ? "adaptive" : names[modes & 3];
	config.settings.distribution = distributions[modes >> 2 & 3];
	config.settings.retain_us = SECOND_US;
	if (router_create(&config, 0, router, NULL) < 0)
		abort();
	router_set_interface(*router, 0, &interface, 0);
	router_set_prefixes(*router, &(struct router_offer){{{IP_V4, {10}}, 8}}, 1, NULL);
}

static void send_frame(struct router *router, struct neighbor *neighbor, enum frame_type type,
                       struct reader data)
{
	uint8_t buffer[ROUTER_FRAME_MAX];
	uint64_t counter = type == FRAME_HELLO ? ++router->hellos_sent : ++neighbor->frames_sent;
	struct writer out = output_begin_frame(router, buffer, 0, type, counter);

	if (type == FRAME_HELLO) {
		hello_write(&out,
		            &(struct hello_sender){router->instance, 4000, .mtu = 1500,
		                                   .use = LINK_USE_BOTH, .flags = HELLO_FLEXIBLE},
		            &router->mode);
		hello_write_heard(&out,
		                  &(struct hello_heard){1, neighbor->token, neighbor->peer_token});
	} else {
		size_t session = tlv_begin(&out, TLV_SESSION);

		write_u64(&out, neighbor->peer_token);
		write_u32(&out, 0);
		tlv_end(&out, session);
	}
	write_bytes(&out, data.next, data.left);
	output_frame(router, &out, (struct router_frame){0});
}

static void send_message(struct router *router, struct neighbor *neighbor, struct reader data)
{
	enum message_type type = MESSAGE_UPDATE + read_u8(&data) % MESSAGE_ROUND;
	struct writer out = session_message(router, neighbor, type, data.left);

	write_bytes(&out, data.next, data.left);
	router_note_input(router, 0);
}

static void act(struct pair *pair, enum action action, struct reader data)
{
	struct router *sender = pair->routers[1];
	struct neighbor *neighbor = neighbor_find(sender, 1, 0);

	if (action == RAW_FRAME)
		router_receive(pair->routers[0], 0, data.next, data.left, pair->now_us);
	else if (action == WAIT)
		pair->now_us += 20 * MILLISECOND_US * read_u8(&data);
	else if (neighbor && action == MESSAGE)
		send_message(sender, neighbor, data);
	else if (neighbor)
		send_frame(sender, neighbor, action == HELLO ? FRAME_HELLO : FRAME_SEGMENT, data);
	for (int i = 0; action == WAIT && i < 2; i++)
		router_set_load(pair->routers[i], 0, (float)read_u8(&data) / 128, 0, pair->now_us);
	run(pair);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct reader in = reader_over(data, size);
	struct pair pair = {0};
	struct end ends[2] = {{&pair, 0}, {&pair, 1}};
	uint8_t modes = read_u8(&in);
	struct frame frame;
	size_t count;

	frame_open(data, size, &(struct keyring){.count = 1}, &frame, NULL);
	start(&ends[0], modes);
	start(&ends[1], modes);
	run(&pair);
	while (in.left) {
		enum action action = read_u8(&in) % ACTION_COUNT;

		act(&pair, action, read_nested(&in, read_u8(&in)));
	}
	free(router_origins(pair.routers[0], &count));
	router_why_no_route(pair.routers[0], 3);
	router_destroy(pair.routers[0]);
	router_destroy(pair.routers[1]);
	return 0;
}
