/*
 * Watches say whether a gateway works, to the FIB for local repair and to braid-cp.
 *
 * A gateway works while it answers ARP or ND and, if its watch has checks, while one of those
 * addresses answers pings. They are sent straight to the gateway's MAC, whatever the routes say,
 * and their replies are known by a secret in the payload, on whichever link they return. Routes
 * with different checks have different watches of one gateway, and fail apart.
 *
 *   PENDING -answer-> UP -silence, or no carrier-> FAILED -answer-> HELD -hold-down-> UP
 *   PENDING, HELD -silence-> FAILED
 *
 * Only a watch with checks is ever HELD, and for twice as long after each failure that comes soon
 * after the last.
 */
#pragma once

#include "common/channel/message.h"
#include "dataplane/stack/check.h"

#include <glib.h>

struct watch {
	struct channel_watch settings;
	enum gateway_state state;
	enum gateway_fault fault; /* the last, if there has been one */
	bool stale;               /* not set again since the mark */
	uint32_t failures;
	unsigned penalty; /* doublings of the hold-down */
	uint64_t since_us;
	uint64_t report_us; /* when braid-cp is next told */
	struct check check;
};

struct watch_table {
	GHashTable *by_key;
	uint64_t ran_us;
	uint64_t due_us;
	bool unreported;
};

void watch_table_init(struct stack *stack);
void watch_table_free(struct stack *stack);

/* Has the watches looked at soon, as something that they depend on has changed. */
void watch_wake(struct stack *stack);

/* Call it as the link goes down, which may be over before the next tick. */
void watch_link_down(struct stack *stack, uint16_t interface);

/* Returns when to call it next. */
uint64_t watch_tick(struct stack *stack);

/* Returns whether the packet answers a check. */
bool watch_take_reply(struct stack *stack, const struct packet *packet);
