/*
 * Limits what a worker hands to the management thread.
 *
 * Each class of exception has its own allowance on each interface, and one sender may use only a
 * quarter of that. So a flood crowds out no other class, no other link and, unless it forges its
 * source, no other sender.
 */
#pragma once

#include "dataplane/forward/counters.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum policer_class {
	POLICER_NEIGHBOR_BROADCAST, /* ARP and ND to everyone */
	POLICER_NEIGHBOR_UNICAST,   /* ARP and ND to us, which keep known neighbours alive */
	POLICER_LOCAL,
	POLICER_LOCAL_TCP, /* speeds up until it is policed, and must not take BFD with it */
	POLICER_CHECK,     /* replies to the pings that check gateways */
	POLICER_MULTICAST,
	POLICER_VRRP,       /* a backup that misses three advertisements takes over */
	POLICER_OTHER_TYPE, /* LLDP and the like */
	POLICER_TRANSIT,    /* options and fragmentation */
	POLICER_UNRESOLVED,
	POLICER_ERROR, /* worth at most an ICMP error */
	POLICER_CLASSES,
};

#define POLICER_SENDERS 256

/* One for each worker. A zeroed one is ready. */
struct policer {
	uint64_t link_due_us[FIB_MAX_INTERFACES][POLICER_CLASSES];
	uint64_t sender_due_us[POLICER_CLASSES][POLICER_SENDERS];
	uint64_t drops[POLICER_CLASSES];
};

/*
 * Whether to pass on an exception other than a protocol frame; a refusal is counted in `drops`.
 * `frame` and `length` are those of its first segment.
 */
bool policer_admit(struct policer *policer, uint16_t interface, enum forward_exception reason,
                   const uint8_t *frame, size_t length, uint64_t now_us);

/* Whether an exception that was admitted should not wait behind the others. */
bool policer_is_urgent(const uint8_t *frame, size_t length);

/* The name of a counter in `drops`: "drop_policed_local", ... */
const char *policer_drop_name(enum policer_class class);
