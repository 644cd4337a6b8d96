/*
 * The neighbour cache of both families, after RFC 4861.
 *
 *   INCOMPLETE -answer-> REACHABLE -time-> PROBE -answer-> REACHABLE
 *   (heard from, but unconfirmed) DELAY -time-> PROBE
 *   INCOMPLETE, PROBE -silence-> gone, or FAILED for a gateway, which is asked until it answers
 *
 * Workers do not report which entries they use, so there is no idle STALE state: an entry is probed
 * while it forwards, and stays for as long as it answers. All entries in one state wait equally
 * long, so a queue for each state is in deadline order, and its head is also the one to evict.
 */
#pragma once

#include "dataplane/stack/packet.h"
#include "dataplane/stack/stack.h"

#include <glib.h>

struct link;

enum neighbor_state {
	NEIGHBOR_INCOMPLETE,
	NEIGHBOR_FAILED,
	NEIGHBOR_DELAY, /* from here on, the MAC is known and in the FIB */
	NEIGHBOR_PROBE,
	NEIGHBOR_REACHABLE,
	NEIGHBOR_STATIC,
	NEIGHBOR_STATES,
};

enum verdict {
	VERDICT_UNSURE,
	VERDICT_ANSWERS,
	VERDICT_SILENT,
};

struct neighbor_table {
	GHashTable *entries;
	uint64_t salt;
	size_t held_bytes;
	uint64_t wait_us[NEIGHBOR_STATES];
	uint64_t scan_due_us;
	uint32_t scan; /* counts the scans for gateways */
};

/* What a message says about its sender. */
struct neighbor_news {
	const struct mac_addr *mac; /* NULL if it gives none */
	bool creates;               /* the sender wants to talk to us */
	bool confirms;              /* it answers a question of ours */
	bool overrides;             /* it may replace a known MAC */
};

void neighbor_table_init(struct stack *stack, const struct stack_config *config);
void neighbor_table_free(struct stack *stack);
void neighbor_set_timers(struct stack *stack, uint64_t reachable_us, uint64_t retransmit_us);

void neighbor_learn(struct stack *stack, struct link *link, const struct ip_addr *address,
                    struct neighbor_news news);

/* Sends a packet now, or holds it until the neighbour answers. `origin` is where it came from. */
void neighbor_send(struct stack *stack, struct link *link, const struct ip_addr *address,
                   struct span packet, uint16_t origin);

/*
 * Keeps asking a gateway on a link that is up, `interval_us` after each answer, for as long as it
 * is called. Only an answer to us counts, not a question: the link may work one way alone. `mac` is
 * zero while it is not known.
 */
enum verdict neighbor_watch(struct stack *stack, struct link *link, const struct ip_addr *gateway,
                            uint64_t interval_us, struct mac_addr *mac);

/* Forgets all but the static neighbours. */
void neighbor_flush(struct stack *stack, struct link *link);

void neighbor_tick(struct stack *stack);
