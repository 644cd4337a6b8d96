/*
 * Where a DPDK driver does not behave as its capabilities say. Whatever can be found out by trying
 * is not listed, and neither is a driver without any such habit. docs/internals/drivers.md has the
 * reasons.
 */
#pragma once

#include <stdbool.h>

struct driver {
	const char *name;
	bool spreads_unasked;     /* over its receive queues, though it reports no RSS */
	bool power_of_two_queues; /* or it fails, but only at the start */
	bool two_rx_rings;        /* for each queue, and it fills both */
	bool no_rule;             /* it would refuse the flow rule, or get it wrong */
	bool registers_vlans;     /* other tags are dropped, even with the VLAN filter off */
	bool lists_multicast;     /* it may report success for all-multicast, and not do it */
	bool misses_by_queue;     /* a full ring shows in q_errors, and not in imissed */
	bool runs_timers;         /* on the lcore that started the port */
};

/* Takes the driver_name that a port reports. Never NULL. */
const struct driver *driver_find(const char *name);
