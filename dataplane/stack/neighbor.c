#include "dataplane/stack/neighbor.h"

#include "common/clock.h"
#include "common/hash.h"
#include "common/log.h"
#include "dataplane/stack/arp.h"
#include "dataplane/stack/hold.h"
#include "dataplane/stack/nd.h"
#include "dataplane/stack/output.h"
#include "dataplane/stack/state.h"

#define MAX_PER_LINK 8192
#define MAX_INCOMPLETE 256
#define MAX_DELAYED 1024
#define GATEWAY_SCAN_US (500 * MILLISECOND_US)
#define SOLICITATIONS 3
#define SOLICITATIONS_EXCUSED                                                                      \
	30 /* of a gateway, while its answers may be lost in our own queue                         \
	    */

struct neighbor {
	uint64_t hash; /* keyed, as strangers choose the addresses */
	struct link *link;
	struct ip_addr address;
	struct mac_addr mac;
	enum neighbor_state state;
	unsigned solicitations; /* sent in this state */
	uint32_t gateway_scan;  /* the last scan that found a route using it */
	bool confirmed;         /* it has answered, and has not failed since */
	bool wanted;            /* marks the static ones that a new list keeps */
	uint64_t deadline_us;
	uint64_t asked_us;
	GList node; /* in its link's queue for its state */
	struct hold hold;
};

static const char *const state_names[NEIGHBOR_STATES] = {
	[NEIGHBOR_INCOMPLETE] = "incomplete", [NEIGHBOR_FAILED] = "failed",
	[NEIGHBOR_DELAY] = "delay",           [NEIGHBOR_PROBE] = "probe",
	[NEIGHBOR_REACHABLE] = "reachable",   [NEIGHBOR_STATIC] = "static",
};

static guint neighbor_hash(const void *neighbor)
{
	return (guint)((const struct neighbor *)neighbor)->hash;
}

static gboolean neighbor_equal(const void *left, const void *right)
{
	const struct neighbor *a = left, *b = right;

	return a->link == b->link && ip_addr_equal(&a->address, &b->address);
}

static struct neighbor key_of(const struct stack *stack, struct link *link,
                              const struct ip_addr *address)
{
	uint64_t salt = stack->neighbors.salt + link->index;

	return (struct neighbor){
		.hash = hash_bytes(address, sizeof(*address), salt),
		.link = link,
		.address = *address,
	};
}

static struct neighbor *find(const struct stack *stack, struct link *link,
                             const struct ip_addr *address)
{
	struct neighbor key = key_of(stack, link, address);

	return g_hash_table_lookup(stack->neighbors.entries, &key);
}

static bool is_resolved(const struct neighbor *neighbor)
{
	return neighbor->state >= NEIGHBOR_DELAY;
}

static bool is_gateway(const struct stack *stack, const struct neighbor *neighbor)
{
	return neighbor->gateway_scan == stack->neighbors.scan;
}

/* While a gateway is dead, its flows take the other hops of their groups. */
static void set_alive(struct stack *stack, const struct neighbor *neighbor, bool alive)
{
	struct fib_nexthop hop = {.interface = neighbor->link->index, .gateway = neighbor->address};

	fib_nexthop_set_alive(stack->fib, &hop, alive);
}

/* Also restarts the timer of the state that it is in. */
static void enter(struct stack *stack, struct neighbor *neighbor, enum neighbor_state state)
{
	GQueue *queues = neighbor->link->neighbors;

	g_queue_unlink(&queues[neighbor->state], &neighbor->node);
	g_queue_push_tail_link(&queues[state], &neighbor->node);
	if (state != neighbor->state)
		neighbor->solicitations = 0;
	/* An answer to a probe is no news, and comes too often to act on. */
	if (state != neighbor->state && is_gateway(stack, neighbor) &&
	    (state == NEIGHBOR_FAILED || !neighbor->confirmed))
		watch_wake(stack);
	neighbor->confirmed =
		state == NEIGHBOR_REACHABLE || (state == NEIGHBOR_PROBE && neighbor->confirmed);
	neighbor->state = state;
	neighbor->deadline_us = stack->now_us + stack->neighbors.wait_us[state];
}

/* Asks everyone on the link if `mac` is NULL. */
static void ask(struct stack *stack, struct neighbor *neighbor, const struct mac_addr *mac)
{
	neighbor->asked_us = stack->now_us;
	if (neighbor->address.family == IP_V4)
		arp_request(stack, neighbor->link, &neighbor->address, mac);
	else
		nd_solicit(stack, neighbor->link, &neighbor->address, mac);
}

static void solicit(struct stack *stack, struct neighbor *neighbor, enum neighbor_state state)
{
	enter(stack, neighbor, state);
	neighbor->solicitations++;
	ask(stack, neighbor, state == NEIGHBOR_PROBE ? &neighbor->mac : NULL);
}

static void forget(struct stack *stack, struct neighbor *neighbor)
{
	if (is_resolved(neighbor))
		fib_neighbor_del(stack->fib, neighbor->link->index, &neighbor->address);
	if (neighbor->state == NEIGHBOR_FAILED)
		set_alive(stack, neighbor, true);
	hold_discard(stack, &neighbor->hold);
	g_queue_unlink(&neighbor->link->neighbors[neighbor->state], &neighbor->node);
	g_hash_table_remove(stack->neighbors.entries, neighbor);
}

static struct neighbor *create(struct stack *stack, struct link *link,
                               const struct ip_addr *address)
{
	struct neighbor key = key_of(stack, link, address);
	struct neighbor *neighbor = xmemdup(&key, sizeof(key));

	neighbor->node.data = neighbor;
	g_queue_push_tail_link(&link->neighbors[NEIGHBOR_INCOMPLETE], &neighbor->node);
	g_hash_table_add(stack->neighbors.entries, neighbor);
	return neighbor;
}

static void evict_oldest(struct stack *stack, const GQueue *queue)
{
	for (GList *node = queue->head; node; node = node->next)
		if (!is_gateway(stack, node->data)) {
			forget(stack, node->data);
			stack->counters[COUNT_NEIGHBORS_EVICTED]++;
			return;
		}
}

/*
 * Creates an entry that a packet asks for, bound for `state`. Newcomers push out only each other,
 * so a scan or a flood displaces no confirmed neighbour, and one that answers promptly gets in.
 */
static struct neighbor *admit(struct stack *stack, struct link *link, const struct ip_addr *address,
                              enum neighbor_state state)
{
	size_t count = 0;

	if (link->neighbors[state].length >=
	    (state == NEIGHBOR_DELAY ? MAX_DELAYED : MAX_INCOMPLETE))
		evict_oldest(stack, &link->neighbors[state]);
	for (size_t i = 0; i < NEIGHBOR_STATIC; i++)
		count += link->neighbors[i].length;
	if (count < MAX_PER_LINK)
		return create(stack, link, address);
	stack->counters[COUNT_NEIGHBORS_REFUSED]++;
	return NULL;
}

/* If the FIB has no room, the entry is gone. */
static int resolve(struct stack *stack, struct neighbor *neighbor, const struct mac_addr *mac,
                   enum neighbor_state state)
{
	int rc = fib_neighbor_set(stack->fib, neighbor->link->index, &neighbor->address, mac);

	if (rc < 0) {
		stack->counters[COUNT_NEIGHBORS_REFUSED]++;
		forget(stack, neighbor);
		return rc;
	}
	if (neighbor->state == NEIGHBOR_FAILED) {
		log_info("gateway %s answers again", ip_addr_text(&neighbor->address).text);
		set_alive(stack, neighbor, true);
	}
	neighbor->mac = *mac;
	enter(stack, neighbor, state);
	hold_release(stack, &neighbor->hold, neighbor->link, mac);
	return 0;
}

void neighbor_learn(struct stack *stack, struct link *link, const struct ip_addr *address,
                    struct neighbor_news news)
{
	struct neighbor *neighbor = find(stack, link, address);
	enum neighbor_state state = news.confirms ? NEIGHBOR_REACHABLE : NEIGHBOR_DELAY;

	if (!neighbor && news.creates && news.mac && link_reaches(link, address))
		neighbor = admit(stack, link, address, NEIGHBOR_DELAY);
	if (!neighbor || neighbor->state == NEIGHBOR_STATIC)
		return;

	if (!is_resolved(neighbor)) {
		if (news.mac)
			resolve(stack, neighbor, news.mac, state);
	} else if (!news.mac || mac_equal(news.mac, &neighbor->mac)) {
		if (news.confirms)
			enter(stack, neighbor, NEIGHBOR_REACHABLE);
	} else if (news.overrides) {
		resolve(stack, neighbor, news.mac, state);
	} else if (neighbor->state == NEIGHBOR_REACHABLE) {
		enter(stack, neighbor, NEIGHBOR_DELAY);
	}
}

static void hold_for(struct stack *stack, struct neighbor *neighbor, struct span packet,
                     uint16_t origin)
{
	bool first = !neighbor->hold.bytes;

	hold_add(stack, &neighbor->hold, packet, origin);
	/* The first packet gets a full round of solicitations, even for a gateway that has failed.
	 */
	if (first && neighbor->hold.bytes)
		neighbor->solicitations = 0;
	if (!neighbor->solicitations)
		solicit(stack, neighbor, neighbor->state);
}

void neighbor_send(struct stack *stack, struct link *link, const struct ip_addr *address,
                   struct span packet, uint16_t origin)
{
	struct neighbor *neighbor = find(stack, link, address);

	if (!neighbor && link->up)
		neighbor = admit(stack, link, address, NEIGHBOR_INCOMPLETE);
	if (!neighbor) {
		stack->counters[DROP_UNRESOLVED]++;
	} else if (is_resolved(neighbor)) {
		output_packet(stack, link, &neighbor->mac, packet);
	} else {
		hold_for(stack, neighbor, packet, origin);
	}
}

static void give_up(struct stack *stack, struct neighbor *neighbor)
{
	struct hold hold = neighbor->hold;

	/* Taken out first, as the errors that it causes may add and evict entries. */
	neighbor->hold = (struct hold){0};
	if (neighbor->state != NEIGHBOR_FAILED)
		stack->counters[COUNT_NEIGHBORS_FAILED]++;
	if (is_gateway(stack, neighbor)) {
		if (neighbor->state != NEIGHBOR_FAILED) {
			log_warning("gateway %s does not answer",
			            ip_addr_text(&neighbor->address).text);
			set_alive(stack, neighbor, false);
			fib_neighbor_del(stack->fib, neighbor->link->index, &neighbor->address);
		}
		neighbor->mac = (struct mac_addr){0};
		neighbor->solicitations = 0;
		solicit(stack, neighbor, NEIGHBOR_FAILED);
	} else {
		forget(stack, neighbor);
	}
	hold_reject(stack, &hold);
}

static bool is_excused(const struct stack *stack, const struct neighbor *neighbor)
{
	return neighbor->confirmed && neighbor->solicitations > 0 &&
	       neighbor->solicitations < SOLICITATIONS_EXCUSED && is_gateway(stack, neighbor) &&
	       stack_is_overflowing(stack, neighbor->link->index);
}

static void expire(struct stack *stack, struct neighbor *neighbor)
{
	if (!is_excused(stack, neighbor) && neighbor->solicitations >= SOLICITATIONS)
		give_up(stack, neighbor);
	else
		solicit(stack, neighbor, is_resolved(neighbor) ? NEIGHBOR_PROBE : neighbor->state);
}

/* Gateways are resolved before any packet needs them, and are exempt from the limits. */
static struct neighbor *keep(struct stack *stack, struct link *link, const struct ip_addr *gateway)
{
	struct neighbor *neighbor = find(stack, link, gateway);

	if (!neighbor) {
		neighbor = create(stack, link, gateway);
		solicit(stack, neighbor, NEIGHBOR_INCOMPLETE);
	}
	neighbor->gateway_scan = stack->neighbors.scan;
	return neighbor;
}

static void keep_gateway(void *context, uint16_t interface, const struct ip_addr *gateway)
{
	struct stack *stack = context;

	if (stack->links[interface].up)
		keep(stack, &stack->links[interface], gateway);
}

/*
 * A failure withdraws routes, so a silent gateway gets more tries than a host. They are broadcast,
 * in case it has only changed its MAC.
 */
static void press(struct stack *stack, struct neighbor *neighbor, uint64_t interval_us)
{
	const uint64_t *wait_us = stack->neighbors.wait_us;
	uint64_t entered_us = neighbor->deadline_us - wait_us[neighbor->state];

	if (neighbor->state == NEIGHBOR_DELAY ||
	    (neighbor->state == NEIGHBOR_REACHABLE && stack->now_us >= entered_us + interval_us))
		solicit(stack, neighbor, NEIGHBOR_PROBE);
	else if (neighbor->state == NEIGHBOR_PROBE &&
	         stack->now_us >= neighbor->asked_us + wait_us[NEIGHBOR_PROBE] / 3)
		ask(stack, neighbor, NULL);
}

enum verdict neighbor_watch(struct stack *stack, struct link *link, const struct ip_addr *gateway,
                            uint64_t interval_us, struct mac_addr *mac)
{
	struct neighbor *neighbor = keep(stack, link, gateway);

	press(stack, neighbor, interval_us);
	*mac = neighbor->mac;
	if (neighbor->state == NEIGHBOR_FAILED)
		return VERDICT_SILENT;
	return neighbor->confirmed || neighbor->state == NEIGHBOR_STATIC ? VERDICT_ANSWERS
	                                                                 : VERDICT_UNSURE;
}

void neighbor_tick(struct stack *stack)
{
	if (stack->now_us >= stack->neighbors.scan_due_us) {
		stack->neighbors.scan_due_us = stack->now_us + GATEWAY_SCAN_US;
		stack->neighbors.scan++;
		fib_gateway_walk(stack->fib, keep_gateway, stack);
	}
	link_foreach(link, stack)
		for (size_t state = 0; state < NEIGHBOR_STATIC; state++) {
			struct neighbor *first;

			while ((first = g_queue_peek_head(&link->neighbors[state])) &&
			       first->deadline_us <= stack->now_us)
				expire(stack, first);
		}
}

void neighbor_flush(struct stack *stack, struct link *link)
{
	for (size_t state = 0; state < NEIGHBOR_STATIC; state++)
		while (link->neighbors[state].head)
			forget(stack, g_queue_peek_head(&link->neighbors[state]));
}

int stack_neighbors_set(struct stack *stack, uint16_t interface,
                        const struct stack_neighbor *neighbors, size_t count, struct error *err)
{
	struct link *link = &stack->links[interface];
	GQueue *statics = &link->neighbors[NEIGHBOR_STATIC];
	int rc = 0;

	for (size_t i = 0; i < count; i++) {
		struct neighbor *neighbor = find(stack, link, &neighbors[i].address);

		if (!neighbor)
			neighbor = create(stack, link, &neighbors[i].address);
		neighbor->wanted = true;
		if (resolve(stack, neighbor, &neighbors[i].mac, NEIGHBOR_STATIC) < 0)
			rc = error_set(err, ENOSPC, "no room for the neighbour %s",
			               ip_addr_text(&neighbors[i].address).text);
	}
	for (GList *node = statics->head; node;) {
		struct neighbor *neighbor = node->data;

		node = node->next;
		if (neighbor->wanted)
			neighbor->wanted = false;
		else
			forget(stack, neighbor);
	}
	return rc;
}

void stack_neighbor_walk(const struct stack *stack, stack_neighbor_visitor *visit, void *context)
{
	link_foreach(link, stack)
		for (size_t state = 0; state < NEIGHBOR_STATES; state++)
			for (GList *node = link->neighbors[state].head; node; node = node->next) {
				const struct neighbor *neighbor = node->data;

				visit(context, link->index,
				      &(struct stack_neighbor){neighbor->address, neighbor->mac},
				      state_names[state]);
			}
}

/* Each keeps the time at which it entered the state, and so its place in the queue. */
static void set_wait(struct stack *stack, enum neighbor_state state, uint64_t wait_us)
{
	link_foreach(link, stack)
		for (GList *node = link->neighbors[state].head; node; node = node->next)
			((struct neighbor *)node->data)->deadline_us +=
				wait_us - stack->neighbors.wait_us[state];
	stack->neighbors.wait_us[state] = wait_us;
}

void neighbor_set_timers(struct stack *stack, uint64_t reachable_us, uint64_t retransmit_us)
{
	set_wait(stack, NEIGHBOR_INCOMPLETE, retransmit_us);
	set_wait(stack, NEIGHBOR_FAILED, retransmit_us);
	set_wait(stack, NEIGHBOR_DELAY, 5 * retransmit_us);
	set_wait(stack, NEIGHBOR_PROBE, retransmit_us);
	/* Random, so that routers do not probe in step (RFC 4861, 6.3.2). */
	set_wait(stack, NEIGHBOR_REACHABLE,
	         reachable_us / 2 + rng_below(&stack->rng, reachable_us));
}

void neighbor_table_init(struct stack *stack, const struct stack_config *config)
{
	stack->neighbors = (struct neighbor_table){
		.entries = g_hash_table_new_full(neighbor_hash, neighbor_equal, free, NULL),
		.salt = rng_next(&stack->rng),
		.scan = 1,
	};
	neighbor_set_timers(stack, config->reachable_us, config->retransmit_us);
}

void neighbor_table_free(struct stack *stack)
{
	link_foreach(link, stack)
		neighbor_flush(stack, link);
	g_hash_table_destroy(stack->neighbors.entries);
}
