/*
 * A neighbour is one router as heard on one interface, so parallel links are separate neighbours.
 *
 * A session is a pair of random tokens, one from each side. It opens when a hello echoes our
 * token, which shows both that the link works both ways and that the hello is no replay. Each side
 * draws a new token when a session ends, so nothing from an earlier session counts in a later one
 * and no counter has to survive a restart.
 */
#pragma once

#include "controlplane/core/neighbor/channel.h"
#include "controlplane/core/neighbor/damping.h"
#include "controlplane/core/neighbor/replay.h"
#include "controlplane/core/state.h"

struct neighbor {
	uint32_t id;
	uint16_t interface;
	enum neighbor_state state; /* there is a session just in NEIGHBOR_UP */
	uint64_t since_us;
	uint64_t expires_us;
	char reason[96];
	struct hello_sender peer;
	struct mode mode;
	struct algorithm_choice runs; /* what its dataplane's routes are from, if that is known */
	bool excused; /* it was here before the first key, and has yet to show that it has one */
	struct damping damping;
	bool alive;         /* says the dataplane */
	bool away;          /* in grace, and silent for longer than its hold time */
	uint64_t silent_us; /* when it was found not to follow a change of algorithm, or 0 */
	bool stands_still;  /* and the network has had the time to return to its algorithm */

	uint64_t token;
	uint64_t peer_token;
	uint64_t hello_counter; /* of its latest hello */
	uint64_t heard_us;      /* when that came */
	bool answer_due;

	struct channel channel;
	uint64_t frames_sent;
	struct replay_window replay;
	uint64_t updates_sent;
	uint64_t round_told; /* in this session, or 0; see routing/claims.h */
	uint64_t round_heard;

	bool announced;  /* the link is in our record */
	bool conduit;    /* our updates for this router take this link */
	bool needs_sync; /* it has just become the conduit */

	struct child *child;     /* under tree */
	struct dv_peer *dv_peer; /* under distance-vector */
};

struct neighbor_events {
	/* Returns -EBADMSG if the message is malformed. */
	int (*message)(struct router *router, struct neighbor *neighbor, const struct tlv *message);
	void (*session_ended)(struct router *router, struct neighbor *neighbor);
	/* It has entered or left NEIGHBOR_UP or NEIGHBOR_GRACE. */
	void (*changed)(struct router *router, struct neighbor *neighbor);
};

/* Declares `neighbor`, each of the router's in turn. */
#define neighbor_foreach(neighbor, router)                                                         \
	pointer_foreach(struct neighbor, neighbor, &(router)->neighbors)

/* Whether data may be sent to it. */
static inline bool neighbor_forwards(const struct neighbor *neighbor)
{
	return neighbor->state == NEIGHBOR_UP || neighbor->state == NEIGHBOR_GRACE;
}

/* Whether its frames pass without a signature that can be checked. */
static inline bool neighbor_is_excused(const struct router *router, const struct neighbor *neighbor)
{
	return neighbor->excused && authenticator_may_excuse(&router->keys, router->now_us);
}

/* neighbor.c: the table and the state machine */

/* The position of the first neighbour that is not before (id, interface). */
size_t neighbor_position(const struct router *router, uint32_t id, uint16_t interface);
struct neighbor *neighbor_find(const struct router *router, uint32_t id, uint16_t interface);
/* NULL at the limit. */
struct neighbor *neighbor_add(struct router *router, uint32_t id, uint16_t interface);
void neighbor_free(struct neighbor *neighbor);

/* Makes a transition, with all that follows from it. */
void neighbor_enter(struct router *router, struct neighbor *neighbor, enum neighbor_state state,
                    const char *reason);
/* Goes down for a reason that counts as a flap. */
void neighbor_fail(struct router *router, struct neighbor *neighbor, const char *reason);
/* Tells the driver, whose probes go by the address, that a session has a new one. */
void neighbor_moved(struct router *router, const struct neighbor *neighbor);
void neighbors_end_damping(struct router *router);
void neighbors_run_timers(struct router *router);

/* links.c: what each adjacency is used for */

enum link_use link_use(const struct router *router, const struct neighbor *neighbor);
/* At either end. */
bool link_is_drained(const struct router *router, const struct neighbor *neighbor);
uint32_t link_broadcast_cost(const struct router *router, const struct neighbor *neighbor);
/* Returns whether the ways of updates have changed. */
bool links_review(struct router *router);

/* modes.c: how far neighbours have to route alike */

/* The mode to state in an interface's hellos. */
struct mode modes_stated(const struct router *router, uint16_t interface);
/* Returns -EPROTO, and names the difference, if the neighbour's mode cannot be lived with. */
int modes_check(const struct router *router, const struct neighbor *neighbor, struct error *err);
/* Looks for neighbours whose control plane has died unnoticed before a change of algorithm. */
void modes_watch(struct router *router);
/* Whether it is one of those, and its routes are of the algorithm in force again. */
bool modes_stands_still(const struct router *router, uint32_t id);
/* The strongest that any neighbour needs. */
struct algorithm_hold modes_hold(const struct router *router);
/* Whether it understands messages that name records of load. */
bool modes_know_load(const struct neighbor *neighbor);

/* handshake.c: hellos */

int handshake_receive(struct router *router, uint16_t interface, const struct frame *frame);
void handshake_send(struct router *router);
/* Call it before the hello interval or the hold time changes. */
void handshake_retime(struct router *router);
void handshake_say_goodbye(struct router *router, uint16_t interface);

/* session.c: messages */

/* Queues a message, and returns a writer for its value of exactly `length` bytes. */
struct writer session_message(struct router *router, struct neighbor *neighbor,
                              enum message_type type, size_t length);
/* The same for a message that nobody is waiting for, so that it may share a later frame. */
struct writer session_lingering_message(struct router *router, struct neighbor *neighbor,
                                        enum message_type type, size_t length);
/* Queues one entry of a message that is a list. */
void session_entry(struct router *router, struct neighbor *neighbor, enum message_type type,
                   const struct writer *entry);
int session_receive(struct router *router, uint16_t interface, const struct frame *frame);
/* Ends the sessions whose channel cannot deliver. */
void sessions_check(struct router *router);
void sessions_send(struct router *router);
