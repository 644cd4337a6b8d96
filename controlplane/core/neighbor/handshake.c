/*
 * Hellos. Each interface broadcasts one every interval, and a hello that shows its sender to be
 * behind is answered at once, so a session opens in two round trips.
 *
 * Only a fresh hello, one that echoes our current token, can open, keep or end a session. Any
 * other may be a replay, and earns no more than an answer.
 */
#include "controlplane/core/neighbor/neighbor.h"

static const struct mac_addr broadcast = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};

static bool is_fresh(const struct neighbor *neighbor, const struct hello *hello)
{
	return hello->heard.echo == neighbor->token;
}

static bool has_restarted(const struct neighbor *neighbor, const struct hello *hello)
{
	return hello->sender.instance != neighbor->peer.instance;
}

/* Whether its sender lacks our token. One frame of a large segment's hello may just lack us. */
static bool needs_answer(const struct neighbor *neighbor, const struct hello *hello)
{
	return !is_fresh(neighbor, hello) && (hello->heard.id || has_restarted(neighbor, hello));
}

static int check_agreement(const struct router *router, const struct neighbor *neighbor,
                           const struct hello *hello, struct error *err)
{
	const struct router_interface *ours =
		&router_interface(router, neighbor->interface)->config;

	if (ours->mtu != hello->sender.mtu)
		return error_set(err, EPROTO, "MTU mismatch: %u here, %u there", ours->mtu,
		                 hello->sender.mtu);
	if (!(ours->use & hello->sender.use))
		return error_set(err, EPROTO, "role mismatch: %s",
		                 ours->use == LINK_USE_DATA ? "data here, control there"
		                                            : "control here, data there");
	return modes_check(router, neighbor, err);
}

static bool changes_link(const struct hello_sender *before, const struct hello_sender *now)
{
	return now->use != before->use || now->broadcast_cost != before->broadcast_cost ||
	       now->interface != before->interface || !mac_equal(&now->mac, &before->mac) ||
	       (now->flags ^ before->flags) & (HELLO_DRAINED | HELLO_RESTARTING | HELLO_FLEXIBLE);
}

static void remember(struct router *router, struct neighbor *neighbor, const struct hello *hello)
{
	const struct hello_sender *now = &hello->sender;
	bool moved = neighbor->state == NEIGHBOR_UP && !mac_equal(&now->mac, &neighbor->peer.mac);

	if (changes_link(&neighbor->peer, now))
		router->links_changed |= neighbor_forwards(neighbor);
	neighbor->peer = *now;
	neighbor->mode = hello->mode;
	/* Until a restart is over, it can only state what it is configured for. */
	if (!(now->flags & HELLO_FLEXIBLE && now->flags & HELLO_RESTARTING))
		neighbor->runs = choice_named(hello->mode.algorithm, hello->mode.hop_limit);
	neighbor->expires_us = router->now_us + now->hold_ms * MILLISECOND_US;
	if (moved)
		neighbor_moved(router, neighbor);
}

/* The neighbour has begun a new session. The link stays in use if it is sure to forward. */
static void handle_new_session(struct router *router, struct neighbor *neighbor,
                               const struct hello *hello)
{
	bool restarted = has_restarted(neighbor, hello);
	bool forwards = restarted ? hello->sender.flags & HELLO_RESTARTING : neighbor->alive;

	if (!forwards || !router->settings.grace_us) {
		neighbor_enter(router, neighbor, NEIGHBOR_DOWN,
		               restarted ? "it restarted" : "it ended the session");
	} else if (neighbor->state == NEIGHBOR_UP) {
		neighbor_enter(router, neighbor, NEIGHBOR_GRACE,
		               restarted ? "its control plane restarted" : "it ended the session");
		neighbor->expires_us = router->now_us + hello->sender.hold_ms * MILLISECOND_US;
	}
}

/* Returns whether the hello matters to a session that is open. */
static bool admit(struct router *router, struct neighbor *neighbor, const struct hello *hello,
                  uint64_t counter)
{
	if (!has_restarted(neighbor, hello) && counter <= neighbor->hello_counter) {
		router->counters.replayed++;
		return false;
	}
	neighbor->answer_due |= needs_answer(neighbor, hello);
	return is_fresh(neighbor, hello);
}

static void advance(struct router *router, struct neighbor *neighbor, const struct hello *hello)
{
	enum neighbor_state state = is_fresh(neighbor, hello) ? NEIGHBOR_UP : NEIGHBOR_HEARD;
	struct error mismatch;
	const char *reason = "it hears this router";

	if (check_agreement(router, neighbor, hello, &mismatch) < 0) {
		state = NEIGHBOR_REFUSED;
		reason = mismatch.text;
	}
	if (state != neighbor->state ||
	    (state == NEIGHBOR_REFUSED && strcmp(reason, neighbor->reason) != 0)) {
		neighbor_enter(router, neighbor, state, reason);
		neighbor->answer_due = true;
	}
}

static void handle_hello(struct router *router, struct neighbor *neighbor,
                         const struct hello *hello, uint64_t counter)
{
	if (neighbor->state == NEIGHBOR_UP && !admit(router, neighbor, hello, counter))
		return;
	if (hello->sender.flags & HELLO_LEAVING) {
		if (is_fresh(neighbor, hello))
			neighbor_enter(router, neighbor, NEIGHBOR_DOWN, "it closed its interface");
		return;
	}
	if (is_fresh(neighbor, hello) &&
	    (neighbor->state == NEIGHBOR_GRACE ||
	     (neighbor->state == NEIGHBOR_UP && hello->heard.token != neighbor->peer_token)))
		handle_new_session(router, neighbor, hello);

	if (hello->heard.id)
		neighbor->peer_token = hello->heard.token;
	neighbor->answer_due |= needs_answer(neighbor, hello);
	if (neighbor->state == NEIGHBOR_GRACE && !is_fresh(neighbor, hello))
		return;
	neighbor->hello_counter = counter;
	neighbor->heard_us = router->now_us;
	remember(router, neighbor, hello);
	advance(router, neighbor, hello);
}

static void note_signature(struct router *router, struct neighbor *neighbor,
                           const struct frame *frame, const struct hello *hello)
{
	bool has_key = frame->is_signed && !(hello->sender.flags & HELLO_UNCHECKED);
	const char *fault = NULL;

	if (has_key && frame->verified)
		neighbor->excused &= !is_fresh(neighbor, hello);
	else if (frame->verified)
		fault = "has given up its key, and will be dropped when it stops signing";
	else if (router->keys.ring.count && has_key)
		fault = "signs with a key that is not in the key file, and is accepted only for now";
	else if (router->keys.ring.count)
		fault = "has no key yet, and is accepted only for now";
	else if (has_key && !authenticator_is_giving_up(&router->keys, router->now_us))
		fault = "has a key and will not accept this router without one for long";
	if (fault)
		output_interface_warning(router, WARNING_UNAUTHENTICATED, neighbor->interface,
		                         "hears %s, which %s", router_id_text(neighbor->id).text,
		                         fault);
}

int handshake_receive(struct router *router, uint16_t interface, const struct frame *frame)
{
	struct hello hello;

	if (hello_read(frame->body, router->id, &hello) < 0)
		return -EBADMSG;
	if (frame->sender == router->id) {
		router->counters.unexpected++;
		output_interface_warning(router, WARNING_OWN_HELLO, interface, "hears %s",
		                         hello.sender.instance == router->instance
		                                 ? "this router's own hellos"
		                                 : "another router with this router's id");
		return 0;
	}

	struct neighbor *neighbor = neighbor_find(router, frame->sender, interface);

	if (!neighbor && !(hello.sender.flags & HELLO_LEAVING))
		neighbor = neighbor_add(router, frame->sender, interface);
	if (!neighbor || router->now_us < neighbor->damping.held_until_us)
		return 0;
	note_signature(router, neighbor, frame, &hello);
	handle_hello(router, neighbor, &hello, frame->counter);
	return 0;
}

static uint8_t router_flags(const struct router *router)
{
	bool restarting = router->phase != PHASE_SYNCHRONIZED && router->kept_routes;

	return (restarting ? HELLO_RESTARTING : 0) | (router->settings.rigid ? 0 : HELLO_FLEXIBLE) |
	       (authenticator_is_giving_up(&router->keys, router->now_us) ? HELLO_UNCHECKED : 0);
}

static struct writer begin_hello(struct router *router, uint8_t *buffer, uint16_t interface,
                                 uint8_t flags)
{
	const struct router_interface *config = &router_interface(router, interface)->config;
	struct writer out =
		output_begin_frame(router, buffer, interface, FRAME_HELLO, ++router->hellos_sent);
	struct hello_sender sender = {
		.instance = router->instance,
		.hold_ms = howmany(router->settings.hold_us, MILLISECOND_US),
		.broadcast_cost = config->broadcast_cost,
		.interface = interface,
		.mtu = config->mtu,
		.use = config->use,
		.flags = flags | router_flags(router) | (config->drained ? HELLO_DRAINED : 0),
		.mac = config->mac,
	};
	struct mode mode = modes_stated(router, interface);

	hello_write(&out, &sender, &mode);
	return out;
}

static void list_neighbor(struct writer *out, struct neighbor *neighbor)
{
	hello_write_heard(
		out, &(struct hello_heard){neighbor->id, neighbor->token, neighbor->peer_token});
	neighbor->answer_due = false;
}

/*
 * Lists all the interface's neighbours, or those that are owed an answer, in as many frames as it
 * takes. Hellos are broadcast, so they arrive even when a neighbour has changed its address.
 */
static void send_hello(struct router *router, uint16_t interface, uint8_t flags, bool to_all)
{
	struct router_frame frame = {interface, broadcast, .kinds = 1U << TRAFFIC_HELLO};
	uint8_t buffer[ROUTER_FRAME_MAX];
	struct writer out = begin_hello(router, buffer, interface, flags);

	neighbor_foreach(neighbor, router) {
		if (neighbor->interface != interface || !(to_all || neighbor->answer_due) ||
		    router->now_us < neighbor->damping.held_until_us)
			continue;
		if (writer_room(&out) < HELLO_HEARD_SIZE) {
			output_frame(router, &out, frame);
			out = begin_hello(router, buffer, interface, flags);
		}
		list_neighbor(&out, neighbor);
	}
	output_frame(router, &out, frame);
}

void handshake_say_goodbye(struct router *router, uint16_t interface)
{
	send_hello(router, interface, HELLO_LEAVING, true);
}

static uint64_t hello_interval(const struct router *router)
{
	return router->now_us < router->old_hello_until_us
	               ? MIN(router->old_hello_us, router->settings.hello_us)
	               : router->settings.hello_us;
}

/* The hello with the new hold time may be lost, so the old pace is kept until the old one is over.
 */
void handshake_retime(struct router *router)
{
	router->old_hello_us = hello_interval(router);
	router->old_hello_until_us =
		MAX(router->old_hello_until_us, router->now_us + router->settings.hold_us);
	router_greet(router);
}

void handshake_send(struct router *router)
{
	uint64_t interval = hello_interval(router);

	vec_foreach(interface, &router->interfaces) {
		if (!interface->speaking)
			continue;
		if (router->now_us >= interface->next_hello_us) {
			send_hello(router, interface - router->interfaces.items, 0, true);
			/* Jitter keeps the routers of a segment from falling into step. */
			interface->next_hello_us =
				router->now_us + interval - rng_below(&router->rng, interval / 4);
		}
		router_wake(router, interface->next_hello_us);
	}
	neighbor_foreach(neighbor, router) {
		if (neighbor->answer_due &&
		    router_interface(router, neighbor->interface)->speaking &&
		    router->now_us >= neighbor->damping.held_until_us)
			send_hello(router, neighbor->interface, 0, false);
		neighbor->answer_due = false;
	}
}
